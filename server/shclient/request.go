// Package shclient is the application server's side of Sh (TS 29.328 and TS 29.329), for any vendor's HSS.
//
// An [AS] builds a [Request], a [Client] sends it and returns the [Answer], and a [Printer] shows that to a person or
// a script. None of the three needs the next. [Watch] puts them together to follow notifications.
package shclient

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"pghss/server/diameter"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// AS is the application server that the client acts as.
type AS struct {
	Host  string
	Realm string // by default, Host without its first label
	// Features are those on offer. With none, requests have no Supported-Features, as in Release 6.
	Features shproto.Features
	Priority *uint32 // the DRMP of every request
}

func (as AS) realm() string {
	_, domain, _ := strings.Cut(as.Host, ".")
	return cmp.Or(as.Realm, domain, as.Host)
}

// Request is a UDR, PUR or SNR without its session and route. It may be sent any number of times.
type Request struct {
	Command uint32
	User    User
	Needs   shproto.Features // the features that it was built with
	AVPs    diameter.AVPs    // what follows Supported-Features
}

func (as AS) request(command uint32, user User, needs shproto.Features, avps diameter.AVPs) Request {
	avps = appendOptional(append(user.avps(), avps...), diameter.DRMP, as.Priority)
	return Request{Command: command, User: user, Needs: needs, AVPs: avps}
}

// Query names data by the access keys of TS 29.328 table 7.6.1 that a UDR and an SNR share. Service indications,
// identity sets and DSAI tags each imply their reference.
type Query struct {
	User               User
	References         []shdata.Reference
	ServiceIndications []string
	IdentitySets       []shdata.IdentitySet
	DSAITags           []string
	ServerName         string // by default sip:<AS.Host>, where a reference needs one
}

// Check reports a key that q lacks.
func (q Query) Check() error {
	switch q = q.normal(); {
	case len(q.References) == 0:
		return errors.New("name the data: a reference such as IMSUserState, or a service indication with -s")
	case q.has(shdata.RefRepositoryData) && len(q.ServiceIndications) == 0:
		return errors.New("RepositoryData needs a service indication: add -s NAME")
	case slices.Contains(q.ServiceIndications, ""):
		return errors.New("a service indication is empty")
	case q.has(shdata.RefDSAI) && len(q.DSAITags) == 0:
		return errors.New("DSAI needs a tag: add --dsai-tag TAG")
	}
	return nil
}

// normal adds the implied references and drops repeats, which would call for Notif-Eff to no purpose.
func (q Query) normal() Query {
	references := slices.Clip(q.References)
	if len(q.ServiceIndications) > 0 {
		references = append(references, shdata.RefRepositoryData)
	}
	if len(q.IdentitySets) > 0 {
		references = append(references, shdata.RefIMSPublicIdentity)
	}
	if len(q.DSAITags) > 0 {
		references = append(references, shdata.RefDSAI)
	}
	q.References, q.IdentitySets = distinct(references), distinct(q.IdentitySets)
	q.ServiceIndications, q.DSAITags = distinct(q.ServiceIndications), distinct(q.DSAITags)
	return q
}

func (q Query) has(references ...shdata.Reference) bool {
	return slices.ContainsFunc(references, func(r shdata.Reference) bool { return slices.Contains(q.References, r) })
}

// needs applies TS 29.329 table 7.1.1.
func (q Query) needs() shproto.Features {
	if len(q.References) > 1 || len(q.ServiceIndications) > 1 || len(q.IdentitySets) > 1 {
		return shproto.NotifEff
	}
	return 0
}

// split returns queries that together name q's data, and of which none needs Notif-Eff.
func (q Query) split() []Query {
	var parts []Query
	for _, reference := range q.normal().References {
		part := Query{User: q.User, References: []shdata.Reference{reference}}
		if part.has(shdata.RefInitialFilterCriteria, shdata.RefDSAI) {
			part.ServerName = q.ServerName
		}
		switch {
		case reference == shdata.RefRepositoryData:
			for _, indication := range distinct(q.ServiceIndications) {
				part.ServiceIndications = []string{indication}
				parts = append(parts, part)
			}
		case reference == shdata.RefIMSPublicIdentity && len(q.IdentitySets) > 0:
			for _, set := range distinct(q.IdentitySets) {
				part.IdentitySets = []shdata.IdentitySet{set}
				parts = append(parts, part)
			}
		case reference == shdata.RefDSAI:
			part.DSAITags = q.DSAITags
			fallthrough
		default:
			parts = append(parts, part)
		}
	}
	return parts
}

// String names the data, as in "RepositoryData MMTEL-Services".
func (q Query) String() string {
	var words []string
	for _, reference := range q.normal().References {
		words = append(words, reference.String())
	}
	for _, set := range q.IdentitySets {
		words = append(words, set.String())
	}
	return strings.Join(slices.Concat(words, q.ServiceIndications, q.DSAITags), " ")
}

func (as AS) keys(q Query) diameter.AVPs {
	if q.ServerName == "" && q.has(shdata.RefInitialFilterCriteria, shdata.RefDSAI) {
		q.ServerName = "sip:" + as.Host
	}
	avps := appendText(nil, shproto.ServerName, q.ServerName)
	avps = appendText(avps, shproto.ServiceIndication, q.ServiceIndications...)
	avps = appendNumbers(avps, shproto.DataReference, q.References...)
	avps = appendNumbers(avps, shproto.IdentitySet, q.IdentitySets...)
	return appendText(avps, shproto.DSAITag, q.DSAITags...)
}

// AllNodes is every bit of Requested-Nodes.
const AllNodes = shproto.NodeMME | shproto.NodeSGSN | shproto.NodeAAAServerTWAN | shproto.NodeAMF

// Pull is the content of a UDR (TS 29.328 table 6.1.1.1). Numbers are those of package shproto.
type Pull struct {
	Query
	// Domain is PS by default where Nodes are given or a reference needs a domain.
	Domain *uint32
	// Nodes is AllNodes by default in the PS domain, unless the AS is of Release 6. Zero leaves the AVP out.
	Nodes           *uint32
	CurrentLocation bool
	ServingNodeOnly bool
	LocalTimeZone   *uint32
	Flags           uint32
	SessionPriority *uint32
	PrePaging       bool
	// CallReferenceNumber and ASNumber make up Call-Reference-Info.
	CallReferenceNumber []byte
	ASNumber            []byte
}

// Pull builds a UDR.
func (as AS) Pull(p Pull) Request {
	p.Query = p.normal()
	if p.Domain == nil && (p.Nodes != nil || p.has(shdata.RefLocationInformation, shdata.RefUserState)) {
		p.Domain = new(uint32(shproto.PSDomain))
	}
	if p.Nodes == nil && p.Domain != nil && *p.Domain == shproto.PSDomain && as.Features != 0 {
		p.Nodes = new(uint32(AllNodes))
	}

	avps := appendOptional(as.keys(p.Query), shproto.RequestedDomain, p.Domain)
	if p.CurrentLocation {
		avps = append(avps, shproto.CurrentLocation.Uint32(shproto.InitiateActiveLocationRetrieval))
	} else if p.has(shdata.RefLocationInformation) {
		avps = append(avps, shproto.CurrentLocation.Uint32(shproto.DoNotNeedInitiateActiveLocationRetrieval))
	}
	avps = appendOptional(avps, shproto.SessionPriority, p.SessionPriority)
	if p.Nodes != nil && *p.Nodes != 0 {
		avps = append(avps, shproto.RequestedNodes.Uint32(*p.Nodes))
	}
	if p.ServingNodeOnly {
		avps = append(avps, shproto.ServingNodeIndication.Uint32(shproto.OnlyServingNodesRequired))
	}
	if p.PrePaging {
		avps = append(avps, shproto.PrePagingSupported.Uint32(shproto.PrePagingIsSupported))
	}
	avps = appendOptional(avps, shproto.LocalTimeZoneIndication, p.LocalTimeZone)
	if p.Flags != 0 {
		avps = append(avps, shproto.UDRFlags.Uint32(p.Flags))
	}
	if len(p.CallReferenceNumber) > 0 {
		avps = append(avps, shproto.CallReferenceInfo.Group(
			shproto.CallReferenceNumber.Bytes(p.CallReferenceNumber), shproto.ASNumber.Bytes(p.ASNumber)))
	}
	return as.request(shproto.CommandUserData, p.User, p.needs(), avps)
}

// Subscription is the content of an SNR (TS 29.328 table 6.1.3.1).
type Subscription struct {
	Query
	Expiry   time.Time // zero asks for no limit
	SendData bool
	OneTime  bool // implied by UEReachabilityForIP
}

// Subscribe builds an SNR that starts or renews a subscription.
func (as AS) Subscribe(s Subscription) Request {
	var avps diameter.AVPs
	if s.SendData {
		avps = append(avps, shproto.SendDataIndication.Uint32(shproto.UserDataRequested))
	}
	if !s.Expiry.IsZero() {
		avps = append(avps, shproto.ExpiryTime.Time(s.Expiry))
	}
	if s.OneTime || s.has(shdata.RefUEReachabilityForIP) {
		avps = append(avps, shproto.OneTimeNotification.Uint32(shproto.OneTimeNotificationRequested))
	}
	return as.snr(s.Query, shproto.Subscribe, avps)
}

// Unsubscribe builds an SNR that ends a subscription.
func (as AS) Unsubscribe(q Query) Request { return as.snr(q, shproto.Unsubscribe, nil) }

func (as AS) snr(q Query, requestType uint32, options diameter.AVPs) Request {
	// Identity-Set is optional in a UDR, but not here.
	if q = q.normal(); q.has(shdata.RefIMSPublicIdentity) && len(q.IdentitySets) == 0 {
		q.IdentitySets = []shdata.IdentitySet{shdata.AllIdentities}
	}
	avps := append(as.keys(q), shproto.SubsReqType.Uint32(requestType))
	return as.request(shproto.CommandSubscribeNotifications, q.User, q.needs(), append(avps, options...))
}

// appendText appends an AVP for each value that isn't empty.
func appendText(avps diameter.AVPs, def *diameter.Def, values ...string) diameter.AVPs {
	for _, value := range values {
		if value != "" {
			avps = append(avps, def.String(value))
		}
	}
	return avps
}

func appendNumbers[T ~int32](avps diameter.AVPs, def *diameter.Def, values ...T) diameter.AVPs {
	for _, value := range values {
		avps = append(avps, def.Uint32(uint32(value)))
	}
	return avps
}

func appendOptional(avps diameter.AVPs, def *diameter.Def, value *uint32) diameter.AVPs {
	if value == nil {
		return avps
	}
	return append(avps, def.Uint32(*value))
}

func distinct[T comparable](values []T) []T {
	var kept []T
	for _, value := range values {
		if !slices.Contains(kept, value) {
			kept = append(kept, value)
		}
	}
	return kept
}
