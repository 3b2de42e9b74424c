package sh

import (
	"slices"
	"strings"
	"unicode/utf8"

	"pghss/server/diameter"
	"pghss/server/identity"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// A keyReader reads a reference's part of the access key from a UDR or an SNR. It returns one key for each instance
// asked for, in the form of sh_subscriptions.access_key.
type keyReader func(keySource) ([]string, error)

type keySource struct {
	diameter.AVPs
	query        *query
	maxInstances int
}

var noKey = []string{""}

const maxKeyBytes = 512

// validKey reports whether text can be stored, indexed and returned in XML unchanged.
func validKey(text string) bool {
	return text != "" && len(text) <= maxKeyBytes && utf8.ValidString(text) &&
		!strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r == 0xFFFE || r == 0xFFFF })
}

// repeated returns the instances of an AVP. needsNotifEff says that without that feature there may be only one.
func (s keySource) repeated(def *diameter.Def, needsNotifEff bool) (diameter.AVPs, error) {
	all := s.All(def)
	if len(all) > 1 && needsNotifEff && !s.query.features.Has(shproto.NotifEff) {
		return nil, diameter.TooMany(all[1], "send one %s, or list Notif-Eff in Supported-Features", def.Name)
	}
	if len(all) > s.maxInstances {
		return nil, diameter.TooMany(all[s.maxInstances], "send at most %d of %s in one request", s.maxInstances, def.Name)
	}
	return all, nil
}

// texts returns the distinct values of an AVP that must occur.
func (s keySource) texts(def *diameter.Def, needsNotifEff bool) ([]string, error) {
	all, err := s.repeated(def, needsNotifEff)
	if err != nil {
		return nil, err
	}
	if len(all) == 0 {
		return nil, diameter.Missing(def)
	}
	keys := make([]string, 0, len(all))
	for _, a := range all {
		key := diameter.StringOf(a)
		if !validKey(key) {
			return nil, diameter.Invalid(a, "%s must be 1 to %d bytes of UTF-8 text", def.Name, maxKeyBytes)
		}
		if !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	return keys, nil
}

func serviceIndicationKey(s keySource) ([]string, error) {
	return s.texts(shproto.ServiceIndication, true)
}

// identitySetKey follows 7.6.2: no Identity-Set means all identities.
func identitySetKey(s keySource) ([]string, error) {
	all, err := s.repeated(shproto.IdentitySet, true)
	if len(all) == 0 {
		return []string{shdata.AllIdentities.String()}, err
	}
	var keys []string
	for _, a := range all {
		n, _ := diameter.Uint32Of(a)
		if key := shdata.IdentitySet(n).String(); !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	return keys, nil
}

func serverNameKey(s keySource) ([]string, error) {
	a := s.Find(shproto.ServerName)
	if a == nil {
		return nil, diameter.Missing(shproto.ServerName)
	}
	name, err := identity.Parse(diameter.StringOf(a))
	if err != nil {
		return nil, diameter.Invalid(a, "Server-Name must be the SIP URI of the AS: %v", err)
	}
	return []string{name.Canonical}, nil
}

// dsaiKey reads the tags. Server-Name is part of the key too, but all the criteria of a tag share one (7.6.11).
func dsaiKey(s keySource) ([]string, error) {
	tags, err := s.texts(shproto.DSAITag, false)
	if err != nil {
		return nil, err
	}
	names, err := serverNameKey(s)
	if err != nil {
		return nil, err
	}
	s.query.serverName = names[0]
	return tags, nil
}

// locationOptions narrow a request for location or user state.
type locationOptions struct {
	// nodes are the kinds of serving node asked about.
	nodes []string
	// addresses, place and timeZone are the parts of a location that are wanted.
	addresses, place, timeZone bool
	// flags is UDR-Flags.
	flags uint32
}

// domainKey follows 7.6.6: in the PS domain, no Requested-Nodes means the SGSN.
func domainKey(s keySource) ([]string, error) {
	domains := s.All(shproto.RequestedDomain) // Release 6 allows both at once.
	if len(domains) == 0 {
		return nil, diameter.Missing(shproto.RequestedDomain)
	}
	psNodes := []string{mme, sgsn, twan, amf} // by bit, as in TS 29.329 table 6.3.7A/1
	requested, _ := s.Uint32(shproto.RequestedNodes)
	if requested&(1<<len(psNodes)-1) == 0 {
		requested = shproto.NodeSGSN
	}
	var nodes []string
	for _, a := range domains {
		if domain, _ := diameter.Uint32Of(a); domain == shproto.CSDomain {
			nodes = append(nodes, vlr)
			continue
		}
		for bit, kind := range psNodes {
			if requested&(1<<bit) != 0 {
				nodes = append(nodes, kind)
			}
		}
	}
	s.query.location.nodes = nodes
	return noKey, nil
}

func locationKey(s keySource) ([]string, error) {
	if _, err := domainKey(s); err != nil {
		return nil, err
	}
	current, ok := s.Uint32(shproto.CurrentLocation)
	if !ok {
		return nil, diameter.Missing(shproto.CurrentLocation)
	}
	// Note 6 of table 7.6.1: Serving-Node-Indication doesn't go with an active retrieval.
	onlyNodes := s.Find(shproto.ServingNodeIndication) != nil && current == shproto.DoNotNeedInitiateActiveLocationRetrieval
	zone, wantsZone := s.Uint32(shproto.LocalTimeZoneIndication)
	onlyZone := wantsZone && zone == shproto.OnlyLocalTimeZoneRequested

	options := &s.query.location
	options.addresses, options.place, options.timeZone = onlyNodes || !onlyZone, !onlyNodes && !onlyZone, wantsZone
	options.flags, _ = s.Uint32(shproto.UDRFlags)
	return noKey, nil
}

// oneTimeKey follows table 6.1.3.1: a subscription to reachability must say that it is for one notification.
func oneTimeKey(s keySource) ([]string, error) {
	if action, _ := s.Uint32(shproto.SubsReqType); action == shproto.Subscribe && s.Find(shproto.OneTimeNotification) == nil {
		return nil, diameter.Missing(shproto.OneTimeNotification)
	}
	return noKey, nil
}
