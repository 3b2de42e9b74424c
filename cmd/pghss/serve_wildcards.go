package main

import (
	"context"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/rs/zerolog"

	"pghss/db/store"
	"pghss/server/identity"
)

// warnOfUnusableWildcards logs the stored wildcards that look-up skips. The database refuses new ones, so a check at
// the start finds them all.
func warnOfUnusableWildcards(ctx context.Context, pool *pgxpool.Pool, log zerolog.Logger) {
	stored, err := store.New(pool).WildcardList(ctx)
	if err != nil {
		log.Warn().Err(err).Msg("cannot check the stored wildcards")
	}
	for _, wildcard := range stored {
		if _, err := identity.ParseWildcard(wildcard); err != nil {
			log.Warn().Str("wildcard", wildcard).Err(err).
				Msg("a stored wildcard matches no identity until it is corrected; SELECT * FROM unusable_values() lists such values")
		}
	}
}
