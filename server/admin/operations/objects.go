package operations

import (
	"context"
	"errors"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"pghss/db"
	"pghss/server/provision"
)

// Collection is the provisioning objects of one kind. What it returns never holds secrets.
type Collection[T any] struct {
	service *Service
	noun    string

	canonical func(key string) string
	key       func(*T) string
	fetch     func(context.Context, pgx.Tx, provision.Selection) ([]T, error)
	read      func(body []byte, key string) (*provision.Object, error)
	lock      func(t *session, ctx context.Context, key string) error
	remove    func(t *session, ctx context.Context, key string) error

	// hidden, if set, returns the version of what fetch leaves out.
	hidden func(t *session, ctx context.Context, key string) (string, error)
	// admit, if set, has the last word on a change, before its commit.
	admit func(given *provision.Object, before, after *T) error
}

// Subscribers are kept by name.
func (s *Service) Subscribers() *Collection[provision.Subscriber] {
	return &Collection[provision.Subscriber]{
		service: s, noun: "subscriber", canonical: strings.TrimSpace,
		key:   func(s *provision.Subscriber) string { return s.Name },
		fetch: provision.FetchSubscribers, read: provision.ReadSubscriber,
		lock: (*session).lockSubscriber, remove: (*session).AdminSubscriberDelete,
		hidden: (*session).AdminCredentialsVersion, admit: s.admitDocuments,
	}
}

// ServiceProfiles are kept by name.
func (s *Service) ServiceProfiles() *Collection[provision.ServiceProfile] {
	return &Collection[provision.ServiceProfile]{
		service: s, noun: "service profile", canonical: strings.TrimSpace,
		key:   func(p *provision.ServiceProfile) string { return p.Name },
		fetch: provision.FetchServiceProfiles, read: provision.ReadServiceProfile,
		lock: (*session).AdminProfileLock, remove: (*session).removeProfile,
	}
}

// Peers are kept by Origin-Host, in any case.
func (s *Service) Peers() *Collection[provision.Peer] {
	return &Collection[provision.Peer]{
		service: s, noun: "peer", canonical: canonicalHost,
		key:   func(p *provision.Peer) string { return p.OriginHost },
		fetch: provision.FetchPeers, read: provision.ReadPeer,
		lock: (*session).AdminPeerLock, remove: (*session).AdminPeerDelete,
	}
}

func canonicalHost(host string) string { return strings.ToLower(strings.TrimSpace(host)) }

// List returns a page, in the order of the keys' bytes.
func (c *Collection[T]) List(ctx context.Context, paging Paging) (Page[T], error) {
	return read(ctx, c.service, func(t *session) (Page[T], error) {
		found, err := c.fetch(ctx, t.tx, provision.Selection{After: paging.After, Limit: int(paging.most())})
		return pageOf(paging, found, func(o T) (T, string) { return o, c.key(&o) }), err
	})
}

// Get returns one object.
func (c *Collection[T]) Get(ctx context.Context, key string) (Tagged[T], error) {
	key = c.canonical(key)
	return read(ctx, c.service, func(t *session) (Tagged[T], error) {
		stored, err := c.load(ctx, t, key)
		if err == nil && stored.Tag == "" {
			err = notFound(c.noun, key)
		}
		return stored, err
	})
}

// Put creates or replaces an object from its JSON, as an import does, and returns what is then stored.
func (c *Collection[T]) Put(ctx context.Context, change Change, key string, body []byte) (Tagged[T], error) {
	key = c.canonical(key)
	given, err := c.read(body, key)
	if err != nil {
		return Tagged[T]{}, classify(ctx, err)
	}
	return c.store(ctx, change, key, given)
}

func (c *Collection[T]) store(ctx context.Context, change Change, key string, given *provision.Object) (Tagged[T], error) {
	return write(ctx, c.service, change.Actor, func(t *session) (after Tagged[T], err error) {
		before, err := c.hold(ctx, t, key)
		if err != nil {
			return after, err
		}
		if err := change.Check(before.Tag); err != nil {
			return after, err
		}
		created, err := t.apply(ctx, given)
		if err != nil {
			return after, err
		}
		if created != (before.Tag == "") { // An import has made it since the condition was checked.
			return after, db.ErrContended
		}
		if after, err = c.load(ctx, t, key); err == nil && c.admit != nil {
			err = c.admit(given, &before.Value, &after.Value)
		}
		if after.Created = created; len(t.warnings) > 0 {
			after.Warning = failFields(Invalid, t.warnings).Message
		}
		return after, err
	})
}

// Delete removes an object. A subscriber's history stays.
func (c *Collection[T]) Delete(ctx context.Context, change Change, key string) error {
	key = c.canonical(key)
	return c.service.do(ctx, change.Actor, func(t *session) error {
		stored, err := c.hold(ctx, t, key)
		if err != nil {
			return err
		}
		if stored.Tag == "" {
			return notFound(c.noun, key)
		}
		if err := change.Check(stored.Tag); err != nil {
			return err
		}
		return c.remove(t, ctx, key)
	})
}

// EraseSubscriber deletes a subscriber with all records of it, or the records of one that has been deleted.
func (s *Service) EraseSubscriber(ctx context.Context, change Change, name string) error {
	c := s.Subscribers()
	name = c.canonical(name)
	return s.do(ctx, change.Actor, func(t *session) error {
		stored, err := c.hold(ctx, t, name)
		if err != nil {
			return err
		}
		if err := change.Check(stored.Tag); err != nil {
			return err
		}
		erased, err := t.AdminSubscriberErase(ctx, name)
		if err == nil && !erased {
			return notFound(c.noun, name)
		}
		return err
	})
}

// hold returns an object that no one else can change before the commit.
func (c *Collection[T]) hold(ctx context.Context, t *session, key string) (Tagged[T], error) {
	if err := t.AdminKeyLock(ctx, c.noun+" "+key); err != nil {
		return Tagged[T]{}, err
	}
	if err := c.lock(t, ctx, key); err != nil {
		return Tagged[T]{}, err
	}
	return c.load(ctx, t, key)
}

func (c *Collection[T]) load(ctx context.Context, t *session, key string) (Tagged[T], error) {
	found, err := c.fetch(ctx, t.tx, provision.Selection{Keys: []string{key}})
	if err != nil || len(found) == 0 {
		return Tagged[T]{}, err
	}
	var hidden string
	if c.hidden != nil {
		if hidden, err = c.hidden(t, ctx, key); err != nil {
			return Tagged[T]{}, err
		}
	}
	return tagged(found[0], hidden)
}

func (t *session) removeProfile(ctx context.Context, name string) error {
	err := t.AdminProfileDelete(ctx, name)
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok && failure.Code == "23503" { // foreign_key_violation
		return failf(Conflict, "public identities use the service profile %q; give them another first", name)
	}
	return err
}
