package plan

import (
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"pghss/db/store"
	"pghss/server/internal/provision/document"
)

// assembler turns stored rows back into subscribers. Identities come in the order in which they were created.
type assembler struct {
	stored   *state
	profiles map[int64]string

	privates   map[int64][]*privateRow  // By the subscriber's id.
	publics    map[int64][]*publicRow   // Likewise.
	externals  map[int64][]*externalRow // By the private identity's id.
	priorities map[int64][]*priorityRow // By the public identity's id.
	documents  map[rowKey][]document.RepositoryData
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

func fetchNamed(ctx context.Context, q *store.Queries, names []string, selection Selection) ([]document.Subscriber, error) {
	stored, err := loadNamed(ctx, q, names, selection.Secrets)
	if err != nil || len(stored.idOf) == 0 {
		return []document.Subscriber{}, err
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
	subscribers := make([]document.Subscriber, len(stored.idOf))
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
	a.documents = map[rowKey][]document.RepositoryData{}
	for _, row := range found {
		d := document.RepositoryData{
			ServiceIndication: row.ServiceIndication,
			SequenceNumber:    document.Some(int64(row.SequenceNumber)),
			ServiceData:       document.Some(row.ServiceData),
		}
		if err := unmarshalColumn(row.Namespaces, &d.Namespaces); err != nil {
			return err
		}
		if len(d.Namespaces.Value) == 0 {
			d.Namespaces = document.Optional[map[string]string]{}
		}
		owner := rowKey{subscriber: row.SubscriberID, text: row.DataOwner}
		a.documents[owner] = append(a.documents[owner], d)
	}
	return nil
}

func (a *assembler) subscriber(id int64) document.Subscriber {
	row := a.stored.subscribers.byKey[rowKey{subscriber: id}]
	s := document.Subscriber{
		Name:                  row.Name,
		SCSCFName:             document.FromColumn(row.SCSCFName),
		SCSCFCandidates:       document.FromArray(row.SCSCFCandidates),
		MandatoryCapabilities: document.FromArray(row.MandatoryCapabilities),
		OptionalCapabilities:  document.FromArray(row.OptionalCapabilities),
		VisitedNetworks:       document.FromArray(row.VisitedNetworks),
		Charging: document.UnlessDefault(document.Charging{
			PrimaryEvent:        document.FromColumn(row.ChargingPrimaryEvent),
			SecondaryEvent:      document.FromColumn(row.ChargingSecondaryEvent),
			PrimaryCollection:   document.FromColumn(row.ChargingPrimaryCollection),
			SecondaryCollection: document.FromColumn(row.ChargingSecondaryCollection),
		}, document.Charging{}),
	}
	for _, private := range a.privates[row.ID] {
		document.AppendTo(&s.PrivateIdentities, a.private(private))
	}
	for _, public := range a.publics[row.ID] {
		document.AppendTo(&s.PublicIdentities, a.public(public))
	}
	return s
}

func (a *assembler) private(row *privateRow) document.PrivateIdentity {
	p := document.PrivateIdentity{
		Identity:                row.Identity,
		IMSI:                    document.FromColumn(row.IMSI),
		MSISDN:                  document.FromColumn(row.MSISDN),
		AdditionalMSISDN:        document.FromColumn(row.AdditionalMSISDN),
		IMEISV:                  document.FromColumn(row.IMEISV),
		STNSR:                   document.FromColumn(row.StnSr),
		SRVCCCapable:            document.FromColumn(row.SRVCCCapable),
		SRVCC5GCapable:          document.FromColumn(row.SRVCC5gCapable),
		SMSCentre:               document.FromColumn(row.SMSCentre),
		IPSMGW:                  document.FromColumn(row.IPSmGw),
		IPSMGWHost:              document.FromColumn(row.IPSmGwHost),
		IPSMGWRealm:             document.FromColumn(row.IPSmGwRealm),
		PreconfiguredIPSMGW:     document.FromColumn(row.PreconfiguredIPSmGw),
		IPv4Address:             asText(row.Ipv4Address),
		IPv6Prefix:              asText(row.Ipv6Prefix),
		IPv6InterfaceIdentifier: asText(row.Ipv6InterfaceIdentifier),
		ReferenceLocation: document.UnlessDefault(document.ReferenceLocation{
			AccessType:  document.FromColumn(row.ReferenceAccessType),
			AccessInfo:  document.FromColumn(row.ReferenceAccessInfo),
			AccessValue: document.FromColumn(row.ReferenceAccessValue),
		}, document.ReferenceLocation{}),
	}
	for _, external := range a.externals[row.ID] {
		document.AppendTo(&p.ExternalIdentifiers, external.Identifier)
	}
	if c, found := a.stored.credentials.get(rowKey{subscriber: row.SubscriberID, private: row.ID}); found {
		digits := func(octets []byte) document.Optional[string] {
			return document.UnlessDefault(hex.EncodeToString(octets), "")
		}
		p.Auth = document.Some(document.Auth{
			K: digits(c.K), OP: digits(c.Op), OPc: digits(c.Opc), AMF: digits(c.Amf),
			SQN: document.Some(c.Sqn), Password: document.FromColumn(c.Password),
		})
	}
	for i, target := range document.ServingNodes(&p) {
		if n, found := a.stored.node(row.Identity, document.ServingNodeKinds[i]); found {
			*target = document.Some(n.asGiven())
		}
	}
	return p
}

func asText[T fmt.Stringer](column *T) document.Optional[string] {
	if column == nil {
		return document.Optional[string]{}
	}
	return document.Some((*column).String())
}

// asGiven leaves out the columns that mean nothing for this kind of node.
func (r *nodeRow) asGiven() document.ServingNode {
	n := r.ServingNode
	n.GnGp = document.UnlessDefault(n.GnGp.Value, false)
	fields := reflect.ValueOf(&n).Elem()
	for i, key := range document.KeysOf(fields.Type()).Names {
		if !slices.Contains(document.ServingNodeKeys[r.Kind], key) {
			fields.Field(i).SetZero()
		}
	}
	if n.VisitedPLMN.Valid || n.Latitude.Valid || n.SSID.Valid || n.BSSID.Valid {
		n.LocatedAt.Given = true // Left out, it would become the time of the import.
	}
	return n
}

func (a *assembler) public(row *publicRow) document.PublicIdentity {
	p := document.PublicIdentity{
		Identity:              row.Identity,
		Type:                  document.UnlessDefault(row.Type, document.PublicUser),
		Barred:                document.UnlessDefault(row.Barred, false),
		ImplicitSet:           document.FromColumn(row.ImplicitSet),
		AliasSet:              document.FromColumn(row.AliasSet),
		PSIActive:             document.UnlessDefault(row.PSIActive, true),
		PSIServerName:         document.FromColumn(row.PSIServerName),
		ServiceLevelTraceInfo: document.FromColumn(row.ServiceLevelTraceInfo),
	}
	if row.ServiceProfileID != nil {
		p.ServiceProfile = document.Some(a.profiles[*row.ServiceProfileID])
	}
	if row.ServicePriorityLevel != nil {
		p.ServicePriorityLevel = document.Some(int64(*row.ServicePriorityLevel))
	}
	paired := []string{}
	for _, private := range a.privates[row.SubscriberID] {
		pair, found := a.stored.pairs.get(rowKey{subscriber: row.SubscriberID, public: row.ID, private: private.ID})
		if !found {
			continue
		}
		if paired = append(paired, private.Identity); pair.RegistrationState != document.NotRegistered {
			document.SetState(&p.Registrations, private.Identity, pair.RegistrationState)
		}
	}
	if len(paired) < len(a.privates[row.SubscriberID]) {
		p.PrivateIdentities = document.Some(paired)
	}
	for _, dsai := range a.stored.dsaiOf[row.ID] {
		document.SetState(&p.DSAI, dsai.Tag, dsai.State)
	}
	for _, priority := range a.priorities[row.ID] {
		document.AppendTo(&p.ExtendedPriority, document.ExtendedPriority{Namespace: priority.Namespace, Level: priority.Level})
	}
	// The documents of an alias set go under its first identity.
	if owner := (rowKey{subscriber: row.SubscriberID, text: document.DataOwner(&p)}); a.documents[owner] != nil {
		p.RepositoryData = document.Some(a.documents[owner])
		delete(a.documents, owner)
	}
	return p
}
