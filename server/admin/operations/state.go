package operations

import (
	"cmp"
	"context"

	"pghss/db/store"
	"pghss/server/provision"
)

// ImplicitSet is the registration state of the public identities that register together.
type ImplicitSet struct {
	Subscriber    string                   `json:"subscriber"`
	SCSCFName     string                   `json:"scscf_name,omitempty"`
	Registrations []provision.Registration `json:"registrations" nullable:"false"`
}

// Registration returns the state of the implicit set that holds a public identity.
func (s *Service) Registration(ctx context.Context, identity string) (Tagged[ImplicitSet], error) {
	return read(ctx, s, func(t *session) (Tagged[ImplicitSet], error) {
		public, err := t.findPublic(ctx, identity)
		if err != nil {
			return Tagged[ImplicitSet]{}, err
		}
		_, set, err := t.loadImplicitSet(ctx, public)
		return set, err
	})
}

// ChangeRegistration applies the JSON of a provision.RegistrationChange.
func (s *Service) ChangeRegistration(ctx context.Context, change Change, identity string, body []byte) (Tagged[ImplicitSet], error) {
	given, err := provision.ReadRegistrationChange(body)
	if err != nil {
		return Tagged[ImplicitSet]{}, classify(ctx, err)
	}
	return write(ctx, s, change.Actor, func(t *session) (set Tagged[ImplicitSet], err error) {
		public, err := t.findPublic(ctx, identity)
		if err != nil {
			return set, err
		}
		subscriber, set, err := t.loadImplicitSet(ctx, public)
		if err = cmp.Or(err, change.Check(set.Tag)); err != nil {
			return set, err
		}
		if err := subscriber.Register(public.Identity, given); err != nil {
			return set, err
		}
		if err := t.saveSubscriber(ctx, subscriber); err != nil {
			return set, err
		}
		_, set, err = t.loadImplicitSet(ctx, public)
		return set, err
	})
}

func (t *session) loadImplicitSet(ctx context.Context, public user) (*provision.Subscriber, Tagged[ImplicitSet], error) {
	s, err := t.loadSubscriber(ctx, public.Subscriber)
	if err != nil {
		return nil, Tagged[ImplicitSet]{}, err
	}
	set, err := tagged(ImplicitSet{s.Name, s.SCSCFName.Value, s.Registrations(public.Identity)}, "")
	return s, set, err
}

// NodeKey names a serving node by a private identity or IMSI, and a kind such as mme.
type NodeKey struct{ Identity, Kind string }

type servingNode = Tagged[provision.ServingNode]

// ServingNode returns what one access network knows of a device.
func (s *Service) ServingNode(ctx context.Context, key NodeKey) (Tagged[provision.ServingNode], error) {
	return read(ctx, s, func(t *session) (servingNode, error) {
		n, err := t.findNode(ctx, key)
		if err == nil && n.Tag == "" {
			err = notFound("serving node", key.Kind)
		}
		return n.servingNode, err
	})
}

// PutServingNode creates or replaces a node from its JSON.
func (s *Service) PutServingNode(ctx context.Context, change Change, key NodeKey, body []byte) (Tagged[provision.ServingNode], error) {
	return s.changeNode(ctx, change, key, func(servingNode) (*provision.ServingNode, error) {
		return provision.ReadServingNode(body, key.Kind, provision.ServingNode{})
	})
}

// PatchServingNode changes only the keys that the JSON gives.
func (s *Service) PatchServingNode(ctx context.Context, change Change, key NodeKey, body []byte) (Tagged[provision.ServingNode], error) {
	return s.changeNode(ctx, change, key, func(stored servingNode) (*provision.ServingNode, error) {
		return provision.ReadServingNode(body, key.Kind, stored.Value)
	})
}

// DeleteServingNode forgets a node.
func (s *Service) DeleteServingNode(ctx context.Context, change Change, key NodeKey) error {
	_, err := s.changeNode(ctx, change, key, func(stored servingNode) (*provision.ServingNode, error) {
		if stored.Tag == "" {
			return nil, notFound("serving node", key.Kind)
		}
		return nil, nil
	})
	return err
}

// ReportReachable says that the UE has become reachable through a node, which notifies the ASs that wait for that.
func (s *Service) ReportReachable(ctx context.Context, actor string, key NodeKey) error {
	if !provision.Reachable(key.Kind) {
		return failf(Invalid, "only an mme, sgsn, amf or amf_non_3gpp reports that a UE is reachable")
	}
	return s.do(ctx, actor, func(t *session) error {
		private, err := t.findPrivate(ctx, key.Identity)
		if err != nil {
			return err
		}
		return t.AdminNodeReachable(ctx, store.AdminNodeReachableParams{
			SubscriberID: private.SubscriberID, PrivateIdentityID: private.PrivateID, Kind: key.Kind,
		})
	})
}

// changeNode stores what edit makes of a node. Nil deletes it.
func (s *Service) changeNode(ctx context.Context, change Change, key NodeKey, edit func(servingNode) (*provision.ServingNode, error)) (servingNode, error) {
	return write(ctx, s, change.Actor, func(t *session) (servingNode, error) {
		before, err := t.findNode(ctx, key)
		if err != nil {
			return servingNode{}, err
		}
		wanted, err := edit(before.servingNode)
		if err = cmp.Or(err, change.Check(before.Tag)); err != nil {
			return servingNode{}, err
		}
		*before.field = provision.Optional[provision.ServingNode]{Given: true}
		if wanted != nil {
			*before.field = provision.Some(*wanted)
		}
		if err := t.saveSubscriber(ctx, before.subscriber); err != nil {
			return servingNode{}, err
		}
		after, err := t.loadNode(ctx, before.private, key.Kind)
		after.Created = before.Tag == ""
		return after.servingNode, err
	})
}

// nodePlace is a serving node's field in its subscriber.
type nodePlace struct {
	servingNode
	private    user
	subscriber *provision.Subscriber
	field      *provision.Optional[provision.ServingNode]
}

func (t *session) findNode(ctx context.Context, key NodeKey) (nodePlace, error) {
	private, err := t.findPrivate(ctx, key.Identity)
	if err != nil {
		return nodePlace{}, err
	}
	return t.loadNode(ctx, private, key.Kind)
}

func (t *session) loadNode(ctx context.Context, private user, kind string) (n nodePlace, err error) {
	n.private = private
	if n.subscriber, err = t.loadSubscriber(ctx, private.Subscriber); err != nil {
		return n, err
	}
	if n.field = n.subscriber.ServingNode(private.Identity, kind); n.field == nil {
		return n, failf(NotFound, "the kinds of serving node are %s", provision.NodeKinds())
	}
	if n.field.Valid {
		n.servingNode, err = tagged(n.field.Value, "")
	}
	return n, err
}

// loadSubscriber fetches one that the transaction has found.
func (t *session) loadSubscriber(ctx context.Context, name string) (*provision.Subscriber, error) {
	found, err := provision.FetchSubscribers(ctx, t.tx, provision.Selection{Keys: []string{name}})
	if err != nil {
		return nil, err
	}
	return &found[0], nil
}

// saveSubscriber writes back a subscriber that was loaded under its lock, and changed by checked values.
func (t *session) saveSubscriber(ctx context.Context, s *provision.Subscriber) error {
	_, err := t.apply(ctx, &provision.Object{Subscriber: s})
	return err
}
