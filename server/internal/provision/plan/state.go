package plan

import (
	"context"
	"encoding/json"

	"pghss/db/store"
	"pghss/server/internal/provision/document"
)

type (
	subscriberRow  = store.ProvisionSubscriberCopyParams
	privateRow     = store.ProvisionPrivateCopyParams
	credentialsRow = store.ProvisionCredentialsCopyParams
	externalRow    = store.ProvisionExternalCopyParams
	publicRow      = store.ProvisionPublicCopyParams
	pairRow        = store.ProvisionPairCopyParams
	priorityRow    = store.ProvisionPriorityCopyParams
)

type dsaiRow struct {
	SubscriberID     int64  `json:"subscriber_id"`
	PublicIdentityID int64  `json:"public_identity_id"`
	Tag              string `json:"tag"`
	State            string `json:"state"`
}

type nodeRow struct {
	document.ServingNode

	SubscriberID      int64  `json:"subscriber_id"`
	PrivateIdentityID int64  `json:"private_identity_id"`
	Kind              string `json:"kind"`
}

func (r *nodeRow) key() rowKey {
	return rowKey{subscriber: r.SubscriberID, private: r.PrivateIdentityID, text: r.Kind}
}

// state is the rows of some subscribers, as they are stored or as they should be. Repository data is not part of it,
// because triggers move that when identities change.
type state struct {
	subscribers rows[subscriberRow]
	privates    rows[privateRow]
	credentials rows[credentialsRow]
	externals   rows[externalRow]
	nodes       rows[nodeRow]
	publics     rows[publicRow]
	pairs       rows[pairRow]
	dsai        rows[dsaiRow]
	priorities  rows[priorityRow]

	idOf    map[string]int64      // By the subscriber's name.
	devices map[string]privateRow // By private identity, whichever subscriber has it.
	dsaiOf  map[int64][]dsaiRow   // By the public identity's id.
}

func newState() *state {
	return &state{idOf: map[string]int64{}, devices: map[string]privateRow{}, dsaiOf: map[int64][]dsaiRow{}}
}

func (s *state) addSubscriber(r subscriberRow) {
	s.subscribers.add(rowKey{subscriber: r.ID}, r)
	s.idOf[r.Name] = r.ID
}

func (s *state) addPrivate(r privateRow) {
	s.privates.add(rowKey{subscriber: r.SubscriberID, text: r.Identity}, r)
	s.devices[r.Identity] = r
}

func (s *state) addCredentials(r credentialsRow) {
	s.credentials.add(rowKey{subscriber: r.SubscriberID, private: r.PrivateIdentityID}, r)
}

func (s *state) addExternal(r externalRow) {
	s.externals.add(rowKey{subscriber: r.SubscriberID, text: r.Identifier}, r)
}

func (s *state) addNode(r nodeRow) {
	s.nodes.add(r.key(), r)
}

func (s *state) addPublic(r publicRow) {
	s.publics.add(rowKey{subscriber: r.SubscriberID, text: r.Identity}, r)
}

func (s *state) addPair(r pairRow) {
	s.pairs.add(rowKey{subscriber: r.SubscriberID, public: r.PublicIdentityID, private: r.PrivateIdentityID}, r)
}

func (s *state) addDSAI(r dsaiRow) {
	s.dsai.add(rowKey{subscriber: r.SubscriberID, public: r.PublicIdentityID, text: r.Tag}, r)
	s.dsaiOf[r.PublicIdentityID] = append(s.dsaiOf[r.PublicIdentityID], r)
}

func (s *state) addPriority(r priorityRow) {
	s.priorities.add(rowKey{subscriber: r.SubscriberID, public: r.PublicIdentityID, text: r.Namespace}, r)
}

// loadState reads what is stored of these subscribers.
func loadState(ctx context.Context, q *store.Queries, objects []*document.Object) (*state, error) {
	names := make([]string, len(objects))
	for i, o := range objects {
		names[i] = o.Subscriber.Name
	}
	return loadNamed(ctx, q, names, true)
}

func loadNamed(ctx context.Context, q *store.Queries, names []string, secrets bool) (*state, error) {
	subscribers, err := q.ProvisionSubscriberList(ctx, names)
	if err != nil {
		return nil, err
	}
	s := newState()
	if len(subscribers) == 0 {
		return s, nil
	}
	ids := make([]int64, len(subscribers))
	for i, r := range subscribers {
		ids[i] = r.ID
		s.addSubscriber(subscriberRow(r))
	}
	if secrets {
		load := loadStep(q.ProvisionCredentialsList, ids, func(r store.ProvisionCredentialsListRow) { s.addCredentials(credentialsRow(r)) })
		if err := load(ctx); err != nil {
			return nil, err
		}
	}
	return s, run(ctx,
		loadStep(q.ProvisionPrivateList, ids, func(r store.PrivateIdentity) { s.addPrivate(privateRow(r)) }),
		loadStep(q.ProvisionExternalList, ids, func(r store.ProvisionExternalListRow) { s.addExternal(externalRow(r)) }),
		loadStep(q.ProvisionPublicList, ids, func(r store.ProvisionPublicListRow) { s.addPublic(publicRow(r)) }),
		loadStep(q.ProvisionPairList, ids, func(r store.IdentityPair) { s.addPair(pairRow(r)) }),
		loadStep(q.ProvisionDSAIList, ids, func(r store.DSAI) { s.addDSAI(dsaiRow(r)) }),
		loadStep(q.ProvisionPriorityList, ids, func(r store.ExtendedPriority) { s.addPriority(priorityRow(r)) }),
		func(ctx context.Context) error { return s.loadNodes(ctx, q, ids) },
	)
}

func loadStep[R any](list func(context.Context, []int64) ([]R, error), ids []int64, add func(R)) step {
	return func(ctx context.Context) error {
		found, err := list(ctx, ids)
		for _, row := range found {
			add(row)
		}
		return err
	}
}

func (s *state) loadNodes(ctx context.Context, q *store.Queries, ids []int64) error {
	found, err := q.ProvisionNodeList(ctx, ids)
	if err != nil {
		return err
	}
	for _, encoded := range found {
		var row nodeRow
		if err := json.Unmarshal(encoded, &row); err != nil {
			return err
		}
		row.ServingNode = document.MergeServingNode(row.ServingNode, document.ServingNode{})
		s.addNode(row)
	}
	return nil
}

// node returns a stored serving node of a private identity.
func (s *state) node(private, kind string) (nodeRow, bool) {
	device := s.devices[private]
	return s.nodes.get(rowKey{subscriber: device.SubscriberID, private: device.ID, text: kind})
}
