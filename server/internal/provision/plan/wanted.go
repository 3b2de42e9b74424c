package plan

import (
	"cmp"
	"net/netip"

	"pghss/server/internal/provision/document"
	"pghss/server/keyring"
)

// newIDs are the keys for rows that are not stored yet. A pool that is empty yields zeros, which do for a comparison.
type newIDs struct{ subscribers, privates, publics idPool }

type idPool []int64

// orNext returns id, or a new one if that is zero.
func (p *idPool) orNext(id int64) int64 {
	if id == 0 && len(*p) > 0 {
		id, *p = (*p)[0], (*p)[1:]
	}
	return id
}

// planner works out the rows that checked subscribers should have, given those that are stored.
type planner struct {
	stored, wanted *state
	ids            newIDs
	profiles       map[string]int64
	// dated are the nodes whose located_at the document gives.
	dated []nodeRow

	keys keyring.Ring
	// keyFault says why a given secret could not be compared with the stored one. The plan is then void.
	keyFault error
}

func (p *planner) addSubscriber(s *document.Subscriber) {
	id := p.ids.subscribers.orNext(p.stored.idOf[s.Name])
	old, _ := p.stored.subscribers.get(rowKey{subscriber: id})
	charging := &s.Charging.Value
	p.wanted.addSubscriber(subscriberRow{
		ID:                          id,
		Name:                        s.Name,
		SCSCFName:                   document.GivenOr(s.SCSCFName, old.SCSCFName),
		ChargingPrimaryEvent:        document.Pointer(charging.PrimaryEvent),
		ChargingSecondaryEvent:      document.Pointer(charging.SecondaryEvent),
		ChargingPrimaryCollection:   document.Pointer(charging.PrimaryCollection),
		ChargingSecondaryCollection: document.Pointer(charging.SecondaryCollection),
		MandatoryCapabilities:       s.MandatoryCapabilities.Value,
		OptionalCapabilities:        s.OptionalCapabilities.Value,
		SCSCFCandidates:             s.SCSCFCandidates.Value,
		VisitedNetworks:             s.VisitedNetworks.Value,
	})
	privates := make([]privateRow, len(s.PrivateIdentities.Value))
	for i := range privates {
		privates[i] = p.addPrivate(id, &s.PrivateIdentities.Value[i])
	}
	for i := range s.PublicIdentities.Value {
		p.addPublic(id, &s.PublicIdentities.Value[i], privates)
	}
}

// addPrivate starts from the stored device whoever has it, so a SIM that moves takes its keys and its state along.
func (p *planner) addPrivate(subscriber int64, d *document.PrivateIdentity) privateRow {
	old := p.stored.devices[d.Identity]
	own, _ := p.stored.privates.get(rowKey{subscriber: subscriber, text: d.Identity})
	if d.IPSMGW.IsNull() {
		old.IPSmGwHost, old.IPSmGwRealm = nil, nil
	}
	location := &d.ReferenceLocation.Value
	row := privateRow{
		SubscriberID:            subscriber,
		ID:                      p.ids.privates.orNext(own.ID),
		Identity:                d.Identity,
		IMSI:                    document.Pointer(d.IMSI),
		MSISDN:                  document.Pointer(d.MSISDN),
		AdditionalMSISDN:        document.Pointer(d.AdditionalMSISDN),
		IMEISV:                  document.Pointer(d.IMEISV),
		StnSr:                   document.GivenOr(d.STNSR, old.StnSr),
		SRVCCCapable:            document.Pointer(d.SRVCCCapable),
		SRVCC5gCapable:          document.Pointer(d.SRVCC5GCapable),
		SMSCentre:               document.Pointer(d.SMSCentre),
		IPSmGw:                  document.GivenOr(d.IPSMGW, old.IPSmGw),
		IPSmGwHost:              document.GivenOr(d.IPSMGWHost, old.IPSmGwHost),
		IPSmGwRealm:             document.GivenOr(d.IPSMGWRealm, old.IPSmGwRealm),
		PreconfiguredIPSmGw:     document.Pointer(d.PreconfiguredIPSMGW),
		Ipv4Address:             converted(d.IPv4Address, netip.MustParseAddr),
		Ipv6Prefix:              converted(d.IPv6Prefix, netip.MustParsePrefix),
		Ipv6InterfaceIdentifier: converted(d.IPv6InterfaceIdentifier, netip.MustParseAddr),
		ReferenceAccessType:     document.Pointer(location.AccessType),
		ReferenceAccessInfo:     document.Pointer(location.AccessInfo),
		ReferenceAccessValue:    document.Pointer(location.AccessValue),
	}
	p.wanted.addPrivate(row)
	for _, identifier := range d.ExternalIdentifiers.Value {
		p.wanted.addExternal(externalRow{SubscriberID: subscriber, Identifier: identifier, PrivateIdentityID: row.ID})
	}

	if c, found := p.stored.credentials.get(rowKey{subscriber: old.SubscriberID, private: old.ID}); remains(d.Auth, found) {
		c.SubscriberID, c.PrivateIdentityID = subscriber, row.ID
		p.wanted.addCredentials(p.credentials(d.Identity, &d.Auth.Value, c))
	}
	for i, given := range document.ServingNodes(d) {
		if n, found := p.stored.node(d.Identity, document.ServingNodeKinds[i]); remains(*given, found) {
			n = nodeRow{document.MergeServingNode(given.Value, n.ServingNode), subscriber, row.ID, document.ServingNodeKinds[i]}
			p.wanted.addNode(n)
			if given.Value.LocatedAt.Given {
				p.dated = append(p.dated, n)
			}
		}
	}
	return row
}

// remains reports whether a row that changes only where given will be there.
func remains[T any](given document.Optional[T], stored bool) bool {
	return given.Valid || stored && !given.Given
}

func converted[T, U any](o document.Optional[T], convert func(T) U) *U {
	if !o.Valid {
		return nil
	}
	return new(convert(o.Value))
}

func narrow(n int64) int32 { return int32(n) }

func (p *planner) addPublic(subscriber int64, d *document.PublicIdentity, privates []privateRow) {
	old, _ := p.stored.publics.get(rowKey{subscriber: subscriber, text: d.Identity})
	id := p.ids.publics.orNext(old.ID)
	p.wanted.addPublic(publicRow{
		SubscriberID:          subscriber,
		ID:                    id,
		Identity:              d.Identity,
		Type:                  document.ValueOr(d.Type, document.PublicUser),
		Barred:                d.Barred.Value,
		ImplicitSet:           document.Pointer(d.ImplicitSet),
		AliasSet:              document.Pointer(d.AliasSet),
		ServiceProfileID:      converted(d.ServiceProfile, func(name string) int64 { return p.profiles[name] }),
		PSIActive:             document.ValueOr(d.PSIActive, d.PSIActive.Given || old.ID == 0 || old.PSIActive),
		PSIServerName:         document.Pointer(d.PSIServerName),
		ServicePriorityLevel:  converted(d.ServicePriorityLevel, narrow),
		ServiceLevelTraceInfo: document.Pointer(d.ServiceLevelTraceInfo),
	})
	for _, priority := range d.ExtendedPriority.Value {
		p.wanted.addPriority(priorityRow{
			SubscriberID: subscriber, PublicIdentityID: id, Namespace: priority.Namespace, Level: priority.Level,
		})
	}

	for i := range privates {
		if !document.PairedWith(d, privates[i].Identity) {
			continue
		}
		pair, _ := p.stored.pairs.get(rowKey{subscriber: subscriber, public: id, private: privates[i].ID})
		if given := d.Registrations.Value[privates[i].Identity]; given.Given || d.Registrations.IsNull() {
			pair.RegistrationState = given.Value
		}
		p.wanted.addPair(pairRow{
			SubscriberID: subscriber, PublicIdentityID: id, PrivateIdentityID: privates[i].ID,
			RegistrationState: cmp.Or(pair.RegistrationState, document.NotRegistered),
		})
	}

	for _, row := range p.stored.dsaiOf[old.ID] {
		if !d.DSAI.IsNull() && !d.DSAI.Value[row.Tag].Given {
			p.wanted.addDSAI(row)
		}
	}
	for tag, given := range d.DSAI.Value {
		if given.Valid {
			p.wanted.addDSAI(dsaiRow{SubscriberID: subscriber, PublicIdentityID: id, Tag: tag, State: given.Value})
		}
	}
}
