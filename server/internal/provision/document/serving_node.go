package document

import (
	"reflect"
	"slices"
	"strings"
	"time"
)

// ServingNodeKinds are the values of serving_nodes.kind, in the order of ServingNodes.
var ServingNodeKinds = [...]string{"vlr", "sgsn", "mme", "amf", "amf_non_3gpp", "twan"}

// ServingNodes returns the fields of p that are serving nodes, in the order of ServingNodeKinds.
func ServingNodes(p *PrivateIdentity) [len(ServingNodeKinds)]*Optional[ServingNode] {
	return [...]*Optional[ServingNode]{&p.VLR, &p.SGSN, &p.MME, &p.AMF, &p.AMFNon3GPP, &p.TWAN}
}

const (
	everyNodeKeys  = " visited_plmn located_at utc_offset_minutes daylight_saving_hours"
	positionKeys   = " latitude longitude uncertainty_metres"
	packetNodeKeys = " state rat_type ims_voice_over_ps last_activity_at reachable_at"
	amfKeys        = "name smsf_name tracking_area_code cell_id nr_cell_id" + positionKeys + packetNodeKeys + everyNodeKeys
)

// ServingNodeKeys says which keys apply to each kind of node (TS 29.328 7.6.6, 7.6.7, 7.6.17, 7.6.18 and 7.6.22).
var ServingNodeKeys = map[string][]string{
	"vlr": strings.Fields("number msc_number roaming_number state location_area_code service_area_code" +
		" tracking_area_code cell_id csg_id" + positionKeys + everyNodeKeys),
	"sgsn": strings.Fields("number gn_gp location_area_code routing_area_code service_area_code cell_id csg_id" +
		positionKeys + packetNodeKeys + everyNodeKeys),
	"mme":          strings.Fields("name tracking_area_code cell_id csg_id" + positionKeys + packetNodeKeys + everyNodeKeys),
	"amf":          strings.Fields(amfKeys),
	"amf_non_3gpp": strings.Fields(amfKeys),
	"twan":         strings.Fields("ssid bssid operator_name logical_access_id" + everyNodeKeys),
}

// ServingNodeTimes returns the fields of n that are times, by their keys.
func ServingNodeTimes(n *ServingNode) map[string]*Optional[time.Time] {
	return map[string]*Optional[time.Time]{
		"located_at": &n.LocatedAt, "last_activity_at": &n.LastActivityAt, "reachable_at": &n.ReachableAt,
	}
}

// MergeServingNode returns the row that results from applying n to a stored one. Rows leave out their nulls, so ==
// compares them.
func MergeServingNode(n, stored ServingNode) ServingNode {
	given, row := reflect.ValueOf(&n).Elem(), reflect.ValueOf(&stored).Elem()
	for i := range given.NumField() {
		if value := given.Field(i).Addr().Interface().(AnyOptional); value.IsNull() {
			row.Field(i).SetZero()
		} else if !value.IsZero() {
			row.Field(i).Set(given.Field(i))
		}
	}
	stored.GnGp = Some(stored.GnGp.Value)
	for _, t := range ServingNodeTimes(&stored) {
		t.Value = t.Value.UTC().Truncate(time.Microsecond)
	}
	return stored
}

// ServingNode returns the field for a kind of node of a private identity, or nil if either is unknown.
func (s *Subscriber) ServingNode(private, kind string) *Optional[ServingNode] {
	i := slices.IndexFunc(s.PrivateIdentities.Value, func(p PrivateIdentity) bool { return p.Identity == private })
	k := slices.Index(ServingNodeKinds[:], kind)
	if i < 0 || k < 0 {
		return nil
	}
	return ServingNodes(&s.PrivateIdentities.Value[i])[k]
}

// Reachable reports whether a kind of node can say that a UE became reachable (TS 29.328 7.6.17).
func Reachable(kind string) bool { return slices.Contains(ServingNodeKeys[kind], "reachable_at") }

// NodeKinds lists the kinds of serving node, for a message.
func NodeKinds() string { return strings.Join(ServingNodeKinds[:], ", ") }
