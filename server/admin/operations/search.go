package operations

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/identity"
)

// Match is a subscriber that a search found.
type Match struct {
	Subscriber string `json:"subscriber"`
	Kind       string `json:"kind" enum:"name,public_identity,private_identity,imsi,msisdn,external_identifier"`
	Value      string `json:"value" doc:"What matched, as it is stored."`
}

// Search finds subscribers by a whole name, identity or number. One text can match several, as an IMSI and an MSISDN.
func (s *Service) Search(ctx context.Context, text string) ([]Match, error) {
	text = strings.TrimSpace(text)
	params, uri := store.AdminSearchParams{Text: text}, text
	if local, domain, ok := strings.Cut(text, "@"); ok {
		params.External = local + "@" + strings.ToLower(domain)
	}
	if public, err := identity.Parse(text); err == nil {
		for _, name := range []string{public.Canonical, public.Tel} {
			if digits, ok := strings.CutPrefix(name, "tel:+"); ok {
				params.MSISDN = digits
			}
		}
	} else if digits, err := identity.ParseMSISDN(text); err == nil {
		params.MSISDN, uri = digits, "tel:+"+digits
	} else if !strings.Contains(text, ":") {
		uri = "sip:" + text
	}

	return read(ctx, s, func(t *transaction) ([]Match, error) {
		rows, err := t.AdminSearch(ctx, params)
		if err != nil {
			return nil, err
		}
		matches := []Match{}
		for _, row := range rows {
			matches = append(matches, Match(row))
		}
		public, err := t.lookUpPublic(ctx, uri)
		if errors.Is(err, pgx.ErrNoRows) {
			return matches, nil
		}
		return append(matches, Match{public.Subscriber, "public_identity", public.Identity}), err
	})
}

// Owner returns the name of the subscriber that has a public identity.
func (s *Service) Owner(ctx context.Context, identity string) (string, error) {
	return read(ctx, s, func(t *transaction) (string, error) {
		found, err := t.findPublic(ctx, identity)
		return found.Subscriber, err
	})
}

type (
	publicIdentity  = store.AdminPublicIdentityFindRow
	privateIdentity = store.AdminPrivateIdentityFindRow
)

// lookUpPublic finds the identity that Sh would: a distinct one, the tel URI of its number, or else a wildcard that
// covers it. A wildcard is also found by its own text.
func (t *transaction) lookUpPublic(ctx context.Context, text string) (publicIdentity, error) {
	text = strings.TrimSpace(text)
	var wildcard, distinct []string
	if parsed, err := identity.ParseWildcard(text); err == nil {
		wildcard = []string{parsed.Canonical}
	}
	if parsed, err := identity.Parse(text); err == nil {
		distinct = slices.DeleteFunc([]string{parsed.Canonical, parsed.Tel}, func(name string) bool { return name == "" })
	}
	found, err := t.AdminPublicIdentityFind(ctx, slices.Concat(wildcard, distinct))
	if !errors.Is(err, pgx.ErrNoRows) {
		return found, err
	}
	for _, name := range distinct {
		candidates, err := t.WildcardFind(ctx, identity.Prefixes(name))
		if err != nil {
			return found, err
		}
		for _, stored := range candidates {
			if parsed, err := identity.ParseWildcard(stored); err == nil && parsed.Match(name) {
				return t.AdminPublicIdentityFind(ctx, []string{stored})
			}
		}
	}
	return found, pgx.ErrNoRows
}

// findPublic finds a public identity. In a transaction that writes, it locks the subscriber.
func (t *transaction) findPublic(ctx context.Context, text string) (publicIdentity, error) {
	found, err := steady(ctx, t, func() (publicIdentity, string, error) {
		row, err := t.lookUpPublic(ctx, text)
		return row, row.Subscriber, err
	})
	return found, orNotFound(err, "public identity", text)
}

// findPrivate is findPublic for a private identity or an IMSI.
func (t *transaction) findPrivate(ctx context.Context, text string) (privateIdentity, error) {
	found, err := steady(ctx, t, func() (privateIdentity, string, error) {
		row, err := t.AdminPrivateIdentityFind(ctx, strings.TrimSpace(text))
		return row, row.Subscriber, err
	})
	return found, orNotFound(err, "private identity or IMSI", text)
}

// steady returns a row that stays true for the transaction: a writer looks again once it has the subscriber's lock.
func steady[R comparable](ctx context.Context, t *transaction, find func() (row R, subscriber string, err error)) (R, error) {
	row, subscriber, err := find()
	if err != nil || !t.writes {
		return row, err
	}
	if err := t.lockSubscriber(ctx, subscriber); err != nil {
		return row, err
	}
	again, _, err := find()
	if err == nil && again != row {
		err = db.ErrContended
	}
	return row, err
}
