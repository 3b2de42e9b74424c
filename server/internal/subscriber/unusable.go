package subscriber

import (
	"context"

	"pghss/db/store"
	"pghss/server/identity"
)

// UnusableWildcards returns the stored wildcards that look-up skips, each with the reason. The database refuses new
// ones, so only a database that was filled under schema 13 has any.
func UnusableWildcards(ctx context.Context, tx *store.Queries) (map[string]error, error) {
	stored, err := tx.WildcardList(ctx)
	unusable := map[string]error{}
	for _, wildcard := range stored {
		if _, err := identity.ParseWildcard(wildcard); err != nil {
			unusable[wildcard] = err
		}
	}
	return unusable, err
}
