package sh

import (
	"slices"

	"pghss/db/store"
	"pghss/server/internal/subscriber"
	"pghss/server/shdata"
)

// The values of serving_nodes.kind.
const (
	vlr        = "vlr"
	sgsn       = "sgsn"
	mme        = "mme"
	amf        = "amf"
	amfNon3GPP = "amf_non_3gpp"
	twan       = "twan"
)

// node returns what is stored of one kind of serving node for the query's device, or nil.
func (q *query) node(kind string) *store.ServingNodeReadRow {
	device := q.device()
	for _, row := range q.User.Nodes {
		if row.ServingNode.PrivateIdentityID == device.ID && row.ServingNode.Kind == kind {
			return row
		}
	}
	return nil
}

// The empty state is that of a node that has reported none (7.6.7).
var (
	csUserStates = map[string]shdata.CSUserState{
		"camel_busy": shdata.CSCAMELBusy, "assumed_idle": shdata.CSAssumedIdle,
		"network_determined_not_reachable": shdata.CSNetworkDeterminedNotReachable, "": shdata.CSNotProvided,
	}
	psUserStates = map[string]shdata.PSUserState{
		"detached":                           shdata.PSDetached,
		"attached_not_reachable_for_paging":  shdata.PSAttachedNotReachableForPaging,
		"attached_reachable_for_paging":      shdata.PSAttachedReachableForPaging,
		"connected_not_reachable_for_paging": shdata.PSConnectedNotReachableForPaging,
		"connected_reachable_for_paging":     shdata.PSConnectedReachableForPaging,
		"network_determined_not_reachable":   shdata.PSNetworkDeterminedNotReachable,
		"":                                   shdata.PSNotProvided,
	}
)

// renderUserState leaves out the element of a node that isn't stored. TWAN has no user state.
func renderUserState(q *query, _ string, d *shdata.Document) (available bool) {
	psElements := map[string]**shdata.PSUserState{sgsn: &d.PSUserState, mme: &d.EPSUserState, amf: &d.FiveGSUserState}
	for _, kind := range q.location.nodes {
		row := q.node(kind)
		if row == nil || kind == twan {
			continue
		}
		if state := subscriber.Value(row.ServingNode.State); kind == vlr {
			d.CSUserState = new(csUserStates[state])
		} else {
			*psElements[kind] = new(psUserStates[state])
		}
		available = true
	}
	return available
}

// ratTypes are the values of TS 29.212 5.3.31.
var ratTypes = map[string]shdata.RATType{
	"wlan": 0, "virtual": 1, "utran": 1000, "geran": 1001, "gan": 1002, "hspa_evolution": 1003, "eutran": 1004,
	"eutran_nb_iot": 1005, "nr": 1006, "lte_m": 1007,
}

func ratType(n *store.ServingNode) *shdata.RATType {
	if n.RATType == nil {
		return nil
	}
	return new(ratTypes[*n.RATType])
}

// renderTADS follows step 4a of 6.1.1.1 and Annex E, with what each node last reported in place of a query to it.
func renderTADS(q *query, _ string, d *shdata.Document) bool {
	var registered []*store.ServingNode
	for _, kind := range []string{mme, sgsn, amf, amfNon3GPP} {
		if row := q.node(kind); row != nil && subscriber.Value(row.ServingNode.State) != "detached" {
			registered = append(registered, &row.ServingNode)
		}
	}
	if slices.ContainsFunc(registered, func(n *store.ServingNode) bool { return n.GnGp }) {
		registered = slices.DeleteFunc(registered, func(n *store.ServingNode) bool { return n.Kind == mme })
	}

	d.TADS = &shdata.TADS{VoiceOverPS: shdata.VoiceOverPSNotSupported}
	if len(registered) == 0 {
		return true
	}
	// The node that saw the UE last decides. Without times, that is known only if there is one, and matters only if they disagree.
	latest := slices.MaxFunc(registered, func(a, b *store.ServingNode) int {
		return subscriber.Value(a.LastActivityAt).Compare(subscriber.Value(b.LastActivityAt))
	})
	unordered := slices.ContainsFunc(registered, func(n *store.ServingNode) bool {
		return n != latest && (n.LastActivityAt == nil || n.LastActivityAt.Equal(*latest.LastActivityAt))
	})
	silent := slices.ContainsFunc(registered, func(n *store.ServingNode) bool { return n.IMSVoiceOverPs == nil })
	disagree := slices.ContainsFunc(registered, func(n *store.ServingNode) bool {
		return subscriber.Value(n.IMSVoiceOverPs) != subscriber.Value(latest.IMSVoiceOverPs)
	})
	if silent || disagree && unordered {
		d.TADS.VoiceOverPS = shdata.VoiceOverPSUnknown
		return true
	}
	if *latest.IMSVoiceOverPs {
		d.TADS.VoiceOverPS = shdata.VoiceOverPSSupported
	}
	if !unordered {
		d.TADS.RATType, d.TADS.LastUEActivityAt = ratType(latest), subscriber.Value(latest.LastActivityAt).UTC()
		// Only an AMF reports an access type.
		if access, ok := map[string]shdata.AccessType{amf: shdata.Access3GPP, amfNon3GPP: shdata.AccessNon3GPP}[latest.Kind]; ok {
			d.TADS.AccessType = &access
		}
	}
	return true
}

// renderCSRN always has an answer: by step 4b of 6.1.1.1, the empty element says that no number could be had.
func renderCSRN(q *query, _ string, d *shdata.Document) bool {
	d.CSRN = new("")
	if row := q.node(vlr); row != nil {
		d.CSRN = new(subscriber.Value(row.ServingNode.RoamingNumber))
	}
	return true
}
