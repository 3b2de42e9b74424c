package provision

import (
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"pghss/db/store"
)

// assembler turns stored rows back into subscribers. Identities come in the order in which they were created.
type assembler struct {
	stored   *state
	profiles map[int64]string

	privates   map[int64][]*privateRow  // By the subscriber's id.
	publics    map[int64][]*publicRow   // Likewise.
	externals  map[int64][]*externalRow // By the private identity's id.
	priorities map[int64][]*priorityRow // By the public identity's id.
	documents  map[rowKey][]RepositoryData
}

func newAssembler(stored *state) *assembler {
	return &assembler{
		stored:     stored,
		profiles:   map[int64]string{},
		privates:   grouped(&stored.privates, func(r *privateRow) (int64, int64) { return r.SubscriberID, r.ID }),
		publics:    grouped(&stored.publics, func(r *publicRow) (int64, int64) { return r.SubscriberID, r.ID }),
		externals:  grouped(&stored.externals, func(r *externalRow) (int64, string) { return r.PrivateIdentityID, r.Identifier }),
		priorities: grouped(&stored.priorities, func(r *priorityRow) (int64, string) { return r.PublicIdentityID, r.Namespace }),
	}
}

func fetchNamed(ctx context.Context, q *store.Queries, names []string, selection Selection) ([]Subscriber, error) {
	stored, err := loadNamed(ctx, q, names, selection.Secrets)
	if err != nil || len(stored.idOf) == 0 {
		return []Subscriber{}, err
	}
	if err := stored.openCredentials(selection.SecretKeys); err != nil {
		return nil, err
	}
	a := newAssembler(stored)
	if err := a.loadProfiles(ctx, q); err != nil {
		return nil, err
	}
	if err := a.loadDocuments(ctx, q); err != nil {
		return nil, err
	}
	subscribers := make([]Subscriber, len(stored.idOf))
	for i, name := range slices.Sorted(maps.Keys(stored.idOf)) {
		subscribers[i] = a.subscriber(stored.idOf[name])
	}
	return subscribers, nil
}

// grouped sorts rows into the group and the rank that place gives them.
func grouped[R any, K cmp.Ordered](table *rows[R], place func(*R) (int64, K)) map[int64][]*R {
	groups := map[int64][]*R{}
	for _, row := range table.byKey {
		group, _ := place(row)
		groups[group] = append(groups[group], row)
	}
	for _, group := range groups {
		slices.SortFunc(group, func(x, y *R) int {
			_, first := place(x)
			_, second := place(y)
			return cmp.Compare(first, second)
		})
	}
	return groups
}

func (a *assembler) loadProfiles(ctx context.Context, q *store.Queries) error {
	for _, row := range a.stored.publics.byKey {
		if row.ServiceProfileID != nil {
			a.profiles[*row.ServiceProfileID] = ""
		}
	}
	found, err := q.ProvisionProfileNames(ctx, slices.Collect(maps.Keys(a.profiles)))
	for _, row := range found {
		a.profiles[row.ID] = row.Name
	}
	return err
}

func (a *assembler) loadDocuments(ctx context.Context, q *store.Queries) error {
	found, err := q.ProvisionRepositoryList(ctx, slices.Collect(maps.Values(a.stored.idOf)))
	if err != nil {
		return err
	}
	slices.SortFunc(found, func(x, y store.ProvisionRepositoryListRow) int {
		return cmp.Compare(x.ServiceIndication, y.ServiceIndication)
	})
	a.documents = map[rowKey][]RepositoryData{}
	for _, row := range found {
		d := RepositoryData{
			ServiceIndication: row.ServiceIndication,
			SequenceNumber:    Some(int64(row.SequenceNumber)),
			ServiceData:       Some(row.ServiceData),
		}
		if err := unmarshalColumn(row.Namespaces, &d.Namespaces); err != nil {
			return err
		}
		if len(d.Namespaces.Value) == 0 {
			d.Namespaces = Optional[map[string]string]{}
		}
		owner := rowKey{subscriber: row.SubscriberID, text: row.DataOwner}
		a.documents[owner] = append(a.documents[owner], d)
	}
	return nil
}

func (a *assembler) subscriber(id int64) Subscriber {
	row := a.stored.subscribers.byKey[rowKey{subscriber: id}]
	s := Subscriber{
		Name:                  row.Name,
		SCSCFName:             fromColumn(row.SCSCFName),
		SCSCFCandidates:       fromArray(row.SCSCFCandidates),
		MandatoryCapabilities: fromArray(row.MandatoryCapabilities),
		OptionalCapabilities:  fromArray(row.OptionalCapabilities),
		VisitedNetworks:       fromArray(row.VisitedNetworks),
		Charging: unless(Charging{
			PrimaryEvent:        fromColumn(row.ChargingPrimaryEvent),
			SecondaryEvent:      fromColumn(row.ChargingSecondaryEvent),
			PrimaryCollection:   fromColumn(row.ChargingPrimaryCollection),
			SecondaryCollection: fromColumn(row.ChargingSecondaryCollection),
		}, Charging{}),
	}
	for _, private := range a.privates[row.ID] {
		appendTo(&s.PrivateIdentities, a.private(private))
	}
	for _, public := range a.publics[row.ID] {
		appendTo(&s.PublicIdentities, a.public(public))
	}
	return s
}

func (a *assembler) private(row *privateRow) PrivateIdentity {
	p := PrivateIdentity{
		Identity:                row.Identity,
		IMSI:                    fromColumn(row.IMSI),
		MSISDN:                  fromColumn(row.MSISDN),
		AdditionalMSISDN:        fromColumn(row.AdditionalMSISDN),
		IMEISV:                  fromColumn(row.IMEISV),
		STNSR:                   fromColumn(row.StnSr),
		SRVCCCapable:            fromColumn(row.SRVCCCapable),
		SRVCC5GCapable:          fromColumn(row.SRVCC5gCapable),
		SMSCentre:               fromColumn(row.SMSCentre),
		IPSMGW:                  fromColumn(row.IPSmGw),
		IPSMGWHost:              fromColumn(row.IPSmGwHost),
		IPSMGWRealm:             fromColumn(row.IPSmGwRealm),
		PreconfiguredIPSMGW:     fromColumn(row.PreconfiguredIPSmGw),
		IPv4Address:             asText(row.Ipv4Address),
		IPv6Prefix:              asText(row.Ipv6Prefix),
		IPv6InterfaceIdentifier: asText(row.Ipv6InterfaceIdentifier),
		ReferenceLocation: unless(ReferenceLocation{
			AccessType:  fromColumn(row.ReferenceAccessType),
			AccessInfo:  fromColumn(row.ReferenceAccessInfo),
			AccessValue: fromColumn(row.ReferenceAccessValue),
		}, ReferenceLocation{}),
	}
	for _, external := range a.externals[row.ID] {
		appendTo(&p.ExternalIdentifiers, external.Identifier)
	}
	if c, found := a.stored.credentials.get(rowKey{subscriber: row.SubscriberID, private: row.ID}); found {
		digits := func(octets []byte) Optional[string] { return unless(hex.EncodeToString(octets), "") }
		p.Auth = Some(Auth{
			K: digits(c.K), OP: digits(c.Op), OPc: digits(c.Opc), AMF: digits(c.Amf),
			SQN: Some(c.Sqn), Password: fromColumn(c.Password),
		})
	}
	for i, target := range p.servingNodes() {
		if n, found := a.stored.node(row.Identity, nodeKinds[i]); found {
			*target = Some(n.asGiven())
		}
	}
	return p
}

func asText[T fmt.Stringer](column *T) Optional[string] {
	if column == nil {
		return Optional[string]{}
	}
	return Some((*column).String())
}

// asGiven leaves out the columns that mean nothing for this kind of node.
func (r *nodeRow) asGiven() ServingNode {
	n := r.ServingNode
	n.GnGp = unless(n.GnGp.Value, false)
	fields := reflect.ValueOf(&n).Elem()
	for i, key := range keysOf(fields.Type()).names {
		if !slices.Contains(nodeKeys[r.Kind], key) {
			fields.Field(i).SetZero()
		}
	}
	if n.VisitedPLMN.Valid || n.Latitude.Valid || n.SSID.Valid || n.BSSID.Valid {
		n.LocatedAt.Given = true // Left out, it would become the time of the import.
	}
	return n
}

func (a *assembler) public(row *publicRow) PublicIdentity {
	p := PublicIdentity{
		Identity:              row.Identity,
		Type:                  unless(row.Type, publicUser),
		Barred:                unless(row.Barred, false),
		ImplicitSet:           fromColumn(row.ImplicitSet),
		AliasSet:              fromColumn(row.AliasSet),
		PSIActive:             unless(row.PSIActive, true),
		PSIServerName:         fromColumn(row.PSIServerName),
		ServiceLevelTraceInfo: fromColumn(row.ServiceLevelTraceInfo),
	}
	if row.ServiceProfileID != nil {
		p.ServiceProfile = Some(a.profiles[*row.ServiceProfileID])
	}
	if row.ServicePriorityLevel != nil {
		p.ServicePriorityLevel = Some(int64(*row.ServicePriorityLevel))
	}
	paired := []string{}
	for _, private := range a.privates[row.SubscriberID] {
		pair, found := a.stored.pairs.get(rowKey{subscriber: row.SubscriberID, public: row.ID, private: private.ID})
		if !found {
			continue
		}
		if paired = append(paired, private.Identity); pair.RegistrationState != notRegistered {
			setState(&p.Registrations, private.Identity, pair.RegistrationState)
		}
	}
	if len(paired) < len(a.privates[row.SubscriberID]) {
		p.PrivateIdentities = Some(paired)
	}
	for _, dsai := range a.stored.dsaiOf[row.ID] {
		setState(&p.DSAI, dsai.Tag, dsai.State)
	}
	for _, priority := range a.priorities[row.ID] {
		appendTo(&p.ExtendedPriority, ExtendedPriority{priority.Namespace, priority.Level})
	}
	// The documents of an alias set go under its first identity.
	if owner := (rowKey{subscriber: row.SubscriberID, text: p.dataOwner()}); a.documents[owner] != nil {
		p.RepositoryData = Some(a.documents[owner])
		delete(a.documents, owner)
	}
	return p
}

func setState(states *Optional[map[string]Optional[string]], key, state string) {
	if !states.Valid {
		*states = Some(map[string]Optional[string]{})
	}
	states.Value[key] = Some(state)
}
