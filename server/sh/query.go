package sh

import (
	"context"
	"slices"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/subscriber"
	"pghss/server/peers"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// query is what a request asks about one user, and once loaded, what the database knows.
type query struct {
	subscriber.Lookup
	features shproto.Features
	// privateIdentity is User-Name: an IMPI or an IMSI. It may be empty.
	privateIdentity string
	items           []item
	// namesFailure says that a refusal must name the reference that it is for (table 6.1.2.2).
	namesFailure bool

	// serverName is the canonical Server-Name of a request for DSAI.
	serverName string
	location   locationOptions

	// subscribedBy, if set, is the AS whose subscriptions to the user are wanted too.
	subscribedBy  string
	subscriptions []*store.ShSubscription
}

func lookupsOf(queries []*query) []*subscriber.Lookup {
	lookups := make([]*subscriber.Lookup, len(queries))
	for i, q := range queries {
		lookups[i] = &q.Lookup
	}
	return lookups
}

// plan says what the Lookup must read, once the items are known.
func (q *query) plan() {
	if q.privateIdentity != "" || q.Name.Kinds&(msisdn|external) != 0 {
		q.Parts = subscriber.DeviceParts
	}
	for _, it := range q.items {
		r := references[it.ref]
		q.Parts |= r.reads
		if r.device != noDevice {
			q.Parts |= subscriber.DeviceParts
		}
		if r.device == oneDevice {
			q.Parts |= subscriber.DeviceDataPart
		}
		if it.ref == shdata.RefRepositoryData {
			q.ServiceIndications = append(q.ServiceIndications, it.key)
		}
	}
}

// item is one instance of data: a Data-Reference and the rest of its access key.
type item struct {
	ref shdata.Reference
	key string
}

// rules are what differs between the operations in the steps that they share.
type rules struct {
	op Operation
	// severalReferences is the feature that allows more than one Data-Reference.
	severalReferences shproto.Features
	featureName       string
	forbidden         diameter.Result
	permitted         func(*peers.Peer) []int32
}

var (
	pullRules = rules{Pull, shproto.NotifEff, "Notif-Eff", shproto.UserDataCannotBeRead,
		func(p *peers.Peer) []int32 { return p.Pulls }}
	updateRules = rules{Update, shproto.UpdateEffEnhance, "Update-Eff-Enhance", shproto.UserDataCannotBeModified,
		func(p *peers.Peer) []int32 { return p.Updates }}
	subscribeRules = rules{Subscribe, shproto.NotifEff, "Notif-Eff", shproto.UserDataCannotBeNotified,
		func(p *peers.Peer) []int32 { return p.Subscribes }}
)

// begin does step 1 of every procedure, and reads what all requests have. It returns the requested references, once
// each, and the AS.
func (s *Service) begin(ctx context.Context, req *diameter.Request, r rules, q *query) ([]shdata.Reference, *peers.Peer, error) {
	var err error
	if q.features, err = shproto.SharedFeatures(req.AVPs); err != nil {
		return nil, nil, err
	}
	refs := make([]shdata.Reference, 0, 8)
	for _, a := range req.AVPs {
		if !shproto.DataReference.Is(a) {
			continue
		}
		if len(refs) > 0 && !q.features.Has(r.severalReferences) {
			return nil, nil, diameter.TooMany(a, "send one Data-Reference, or list %s in Supported-Features", r.featureName)
		}
		if n, _ := diameter.Uint32Of(a); !slices.Contains(refs, shdata.Reference(n)) {
			refs = append(refs, shdata.Reference(n))
		}
	}

	q.namesFailure = r.op == Update && len(refs) > 1

	peer, err := s.peers.Find(ctx, req.Origin, peers.MaxAge)
	if err != nil {
		return nil, nil, err
	}
	for _, ref := range refs {
		if !Allows(ref, r.op) {
			return nil, nil, q.blameReference(diameter.Errorf(r.forbidden, "no AS may %s %s (TS 29.328 table 7.6.1)", r.op, ref), ref)
		}
		if !slices.Contains(r.permitted(peer), int32(ref)) {
			return nil, nil, q.blameReference(diameter.Errorf(r.forbidden,
				"%s has no permission to %s %s; see permissions in peers", req.Origin, r.op, ref), ref)
		}
	}

	q.privateIdentity = req.String(diameter.UserName)
	q.Name, err = readUserIdentity(req.AVPs)
	return refs, peer, err
}

func (q *query) blameReference(refusal *diameter.Error, ref shdata.Reference) error {
	if q.namesFailure {
		refusal.AVPs = append(refusal.AVPs, shproto.DataReference.Uint32(uint32(ref)))
	}
	return refusal
}

// readQuery begins a UDR or an SNR, whose access keys are AVPs.
func (s *Service) readQuery(ctx context.Context, req *diameter.Request, r rules, q *query) (*peers.Peer, error) {
	refs, as, err := s.begin(ctx, req, r, q)
	if err != nil {
		return nil, err
	}
	q.items = make([]item, 0, len(refs))
	for _, ref := range refs {
		keys := noKey
		if read := references[ref].key; read != nil {
			if keys, err = read(keySource{req.AVPs, q, s.config.MaxInstances}); err != nil {
				return nil, err
			}
		}
		for _, key := range keys {
			q.items = append(q.items, item{ref, key})
		}
	}
	q.plan()
	return as, nil
}

// checkUser does steps 2, 2a and 3 of every procedure, on a loaded query.
func (q *query) checkUser() error {
	if !q.User.Found() {
		return diameter.Errorf(shproto.UserUnknown, "%s is not provisioned in this HSS", q.Name.Canonical)
	}
	if q.privateIdentity != "" && len(q.devices()) == 0 {
		return diameter.Errorf(shproto.IdentitiesDontMatch,
			"User-Name %q is neither a private identity nor an IMSI of %s", q.privateIdentity, q.User.Identity)
	}
	for _, it := range q.items {
		if references[it.ref].users&q.User.Kind == 0 {
			return q.blameReference(diameter.Errorf(shproto.OperationNotAllowed,
				"%s is no access key for %s (TS 29.328 table 7.6.1)", phrase(q.User.Kind), it.ref), it.ref)
		}
	}
	return nil
}

// checkItem does what follows step 3 for one instance of data.
func (q *query) checkItem(it item, op Operation) error {
	r := references[it.ref]
	if r.device == oneDevice && len(q.devices()) > 1 {
		err := diameter.Missing(diameter.UserName)
		err.Message = q.User.Identity + " has several private identities: name one in User-Name for " + it.ref.String()
		return err
	}
	if r.check != nil {
		return r.check(q, it.key, op)
	}
	return nil
}

// check does all the steps of a UDR or an SNR that depend only on the user.
func (q *query) check(op Operation) error {
	if err := q.checkUser(); err != nil {
		return err
	}
	for _, it := range q.items {
		if err := q.checkItem(it, op); err != nil {
			return err
		}
	}
	return nil
}

// asksFor counts the instances of a reference.
func (q *query) asksFor(ref shdata.Reference) int {
	n := 0
	for _, it := range q.items {
		if it.ref == ref {
			n++
		}
	}
	return n
}

// render puts the requested data into d, and reports whether any of it is available. identitySets is how many of those
// the AS must tell apart.
func (q *query) render(d *shdata.Document, identitySets int) (available bool) {
	for _, it := range q.items {
		if render := references[it.ref].render; render != nil && render(q, it.key, d) {
			available = true
		}
	}
	if identitySets == 1 {
		unnameIdentitySet(d)
	}
	return available
}

// answer returns the AVPs that every successful answer has: the wildcard that the user matched, if the AS doesn't know it.
func (q *query) answer() diameter.AVPs {
	avps := make(diameter.AVPs, 0, 2)
	if def := wildcardAVP(q.User.Kind); def != nil && q.Name.Wildcard == "" {
		avps = append(avps, def.String(q.User.Identity))
	}
	return avps
}
