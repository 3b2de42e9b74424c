package operations

import (
	"context"
	"errors"
	"strings"

	"github.com/jackc/pgx/v5"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/identity"
	"pghss/server/internal/subscriber"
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

	return read(ctx, s, func(t *session) ([]Match, error) {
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
	return read(ctx, s, func(t *session) (string, error) {
		found, err := t.findPublic(ctx, identity)
		return found.Subscriber, err
	})
}

// user is an identity as it is stored, and whose it is.
type user struct {
	Identity, DataOwner string
	PrivateID           int64
	SubscriberID        int64
	Subscriber          string
}

// lookUp finds the identity that a Diameter request would. It returns pgx.ErrNoRows if there is none.
func (t *session) lookUp(ctx context.Context, name subscriber.Name) (user, error) {
	l := &subscriber.Lookup{Name: name, Parts: subscriber.RowPart}
	if err := subscriber.Load(ctx, t.Queries, []*subscriber.Lookup{l}, subscriber.ReadVersions); err != nil {
		return user{}, err
	}
	u := &l.User
	if !u.Found() || u.Row == nil { // A writer that holds no lock yet may see the subscriber go.
		return user{}, pgx.ErrNoRows
	}
	return user{u.Identity, u.DataOwner, u.PrivateID, u.SubscriberID, u.Row.Name}, nil
}

func (t *session) lookUpPublic(ctx context.Context, text string) (user, error) {
	name, err := subscriber.ParsePublic(text)
	if err != nil {
		return user{}, pgx.ErrNoRows
	}
	return t.lookUp(ctx, name)
}

func (t *session) lookUpPrivate(ctx context.Context, text string) (user, error) {
	return t.lookUp(ctx, subscriber.Exact(subscriber.IMPI|subscriber.IMSI, strings.TrimSpace(text)))
}

// findPublic finds a public identity. In a transaction that writes, it locks the subscriber.
func (t *session) findPublic(ctx context.Context, text string) (user, error) {
	found, err := t.steady(ctx, text, t.lookUpPublic)
	return found, orNotFound(err, "public identity", text)
}

// findPrivate is findPublic for a private identity or an IMSI.
func (t *session) findPrivate(ctx context.Context, text string) (user, error) {
	found, err := t.steady(ctx, text, t.lookUpPrivate)
	return found, orNotFound(err, "private identity or IMSI", text)
}

// steady returns a user that stays true for the transaction: a writer looks again once it has the subscriber's lock.
func (t *session) steady(ctx context.Context, text string, lookUp func(context.Context, string) (user, error)) (user, error) {
	found, err := lookUp(ctx, text)
	if err != nil || !t.writes {
		return found, err
	}
	if err := t.lockSubscriber(ctx, found.Subscriber); err != nil {
		return found, err
	}
	again, err := lookUp(ctx, text)
	if err == nil && again != found {
		err = db.ErrContended
	}
	return found, err
}
