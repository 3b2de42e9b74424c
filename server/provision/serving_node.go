package provision

import (
	"reflect"
	"slices"
	"strings"
	"time"
)

// nodeKinds are the values of serving_nodes.kind, in the order of servingNodes.
var nodeKinds = [...]string{"vlr", "sgsn", "mme", "amf", "amf_non_3gpp", "twan"}

func (p *PrivateIdentity) servingNodes() [len(nodeKinds)]*Optional[ServingNode] {
	return [...]*Optional[ServingNode]{&p.VLR, &p.SGSN, &p.MME, &p.AMF, &p.AMFNon3GPP, &p.TWAN}
}

const (
	everyNodeKeys  = " visited_plmn located_at utc_offset_minutes daylight_saving_hours"
	positionKeys   = " latitude longitude uncertainty_metres"
	packetNodeKeys = " state rat_type ims_voice_over_ps last_activity_at reachable_at"
	amfKeys        = "name smsf_name tracking_area_code cell_id nr_cell_id" + positionKeys + packetNodeKeys + everyNodeKeys
)

// nodeKeys says which keys apply to each kind of node (TS 29.328 7.6.6, 7.6.7, 7.6.17, 7.6.18 and 7.6.22).
var nodeKeys = map[string][]string{
	"vlr": strings.Fields("number msc_number roaming_number state location_area_code service_area_code" +
		" tracking_area_code cell_id csg_id" + positionKeys + everyNodeKeys),
	"sgsn": strings.Fields("number gn_gp location_area_code routing_area_code service_area_code cell_id csg_id" +
		positionKeys + packetNodeKeys + everyNodeKeys),
	"mme":          strings.Fields("name tracking_area_code cell_id csg_id" + positionKeys + packetNodeKeys + everyNodeKeys),
	"amf":          strings.Fields(amfKeys),
	"amf_non_3gpp": strings.Fields(amfKeys),
	"twan":         strings.Fields("ssid bssid operator_name logical_access_id" + everyNodeKeys),
}

var (
	circuitState = oneOf("camel_busy", "assumed_idle", "network_determined_not_reachable")
	packetState  = oneOf("detached", "attached_not_reachable_for_paging", "attached_reachable_for_paging",
		"connected_not_reachable_for_paging", "connected_reachable_for_paging", "network_determined_not_reachable")
	ratType = oneOf("wlan", "virtual", "utran", "geran", "gan", "hspa_evolution", "eutran", "eutran_nb_iot", "nr", "lte_m")
)

func (n *ServingNode) check(at field, kind string) {
	fields := reflect.ValueOf(n).Elem()
	for i, key := range keysOf(fields.Type()).names {
		if !fields.Field(i).Addr().Interface().(optional).IsZero() && !slices.Contains(nodeKeys[kind], key) {
			at.key(key).fail("doesn't apply to %s, whose keys are %s", kind, strings.Join(nodeKeys[kind], ", "))
		}
	}
	state, trackingAreaBits := packetState, 16
	switch kind {
	case "vlr":
		state = circuitState
	case "amf":
		trackingAreaBits = 24
	}
	at.text("name", &n.Name, word)
	at.text("number", &n.Number, e164)
	at.text("msc_number", &n.MSCNumber, e164)
	at.text("smsf_name", &n.SMSFName, word)
	at.text("state", &n.State, state)
	at.text("visited_plmn", &n.VisitedPLMN, plmn)
	between(at, "location_area_code", n.LocationAreaCode, 0, 1<<16-1)
	between(at, "routing_area_code", n.RoutingAreaCode, 0, 1<<8-1)
	between(at, "service_area_code", n.ServiceAreaCode, 0, 1<<16-1)
	between(at, "tracking_area_code", n.TrackingAreaCode, 0, 1<<trackingAreaBits-1)
	between(at, "cell_id", n.CellID, 0, 1<<28-1)
	between(at, "nr_cell_id", n.NRCellID, 0, 1<<36-1)
	between(at, "csg_id", n.CSGID, 0, 1<<27-1)
	between(at, "latitude", n.Latitude, -90, 90)
	between(at, "longitude", n.Longitude, -180, 180)
	between(at, "uncertainty_metres", n.UncertaintyMetres, 0, 1_800_000)
	at.text("ssid", &n.SSID, verbatim)
	at.text("bssid", &n.BSSID, word)
	at.text("operator_name", &n.OperatorName, name)
	at.text("logical_access_id", &n.LogicalAccessID, name)
	between(at, "utc_offset_minutes", n.UTCOffsetMinutes, -12*60, 14*60)
	if n.UTCOffsetMinutes.Value%15 != 0 {
		at.key("utc_offset_minutes").fail("must be a multiple of 15")
	}
	between(at, "daylight_saving_hours", n.DaylightSavingHours, 0, 2)
	at.text("rat_type", &n.RATType, ratType)
	at.text("roaming_number", &n.RoamingNumber, e164)
	for key, t := range n.times() {
		if year := t.Value.UTC().Year(); t.Valid && (year < 1970 || year > 9998) {
			at.key(key).fail("must be in the years 1970 to 9998")
		}
	}
}

func (n *ServingNode) times() map[string]*Optional[time.Time] {
	return map[string]*Optional[time.Time]{
		"located_at": &n.LocatedAt, "last_activity_at": &n.LastActivityAt, "reachable_at": &n.ReachableAt,
	}
}

// over returns the row that results from applying n to a stored one. Rows leave out their nulls, so == compares them.
func (n ServingNode) over(stored ServingNode) ServingNode {
	given, row := reflect.ValueOf(&n).Elem(), reflect.ValueOf(&stored).Elem()
	for i := range given.NumField() {
		if value := given.Field(i).Addr().Interface().(optional); value.IsNull() {
			row.Field(i).SetZero()
		} else if !value.IsZero() {
			row.Field(i).Set(given.Field(i))
		}
	}
	stored.GnGp = Some(stored.GnGp.Value)
	for _, t := range stored.times() {
		t.Value = t.Value.UTC().Truncate(time.Microsecond)
	}
	return stored
}

// checkWhole checks the rules that span several keys, which only the row that will be stored can be held to.
func (n *ServingNode) checkWhole(at field, kind string) {
	if !n.VisitedPLMN.Valid && (n.LocationAreaCode.Valid || n.TrackingAreaCode.Valid || n.CellID.Valid || n.NRCellID.Valid) {
		at.key("visited_plmn").fail("is required with an area or a cell")
	}
	if !n.LocationAreaCode.Valid && (n.RoutingAreaCode.Valid || n.ServiceAreaCode.Valid) {
		at.key("location_area_code").fail("is required with a routing area or a service area")
	}
	if n.CellID.Valid && (kind == "vlr" || kind == "sgsn") {
		switch {
		case n.LocationAreaCode.Valid && n.TrackingAreaCode.Valid:
			at.key("cell_id").fail("cannot be in both a location area and a tracking area; set one of them to null")
		case n.LocationAreaCode.Valid:
			between(at, "cell_id", n.CellID, 0, 1<<16-1)
		case !n.TrackingAreaCode.Valid:
			at.key("location_area_code").fail("is required with cell_id")
		}
	}
	if n.Latitude.Valid != n.Longitude.Valid || n.Latitude.Valid != n.UncertaintyMetres.Valid {
		at.fail("needs all of latitude, longitude and uncertainty_metres, or none")
	}
	if n.UTCOffsetMinutes.Valid != n.DaylightSavingHours.Valid {
		at.fail("needs both utc_offset_minutes and daylight_saving_hours, or neither")
	}
}
