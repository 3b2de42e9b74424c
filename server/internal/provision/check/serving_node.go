package check

import (
	"reflect"
	"slices"
	"strings"

	"pghss/server/internal/provision/document"
)

var (
	circuitState = oneOf("camel_busy", "assumed_idle", "network_determined_not_reachable")
	packetState  = oneOf("detached", "attached_not_reachable_for_paging", "attached_reachable_for_paging",
		"connected_not_reachable_for_paging", "connected_reachable_for_paging", "network_determined_not_reachable")
	ratType = oneOf("wlan", "virtual", "utran", "geran", "gan", "hspa_evolution", "eutran", "eutran_nb_iot", "nr", "lte_m")
)

// ServingNode checks each given key on its own, and that it applies to this kind of node.
func ServingNode(n *document.ServingNode, at document.Field, kind string) {
	fields := reflect.ValueOf(n).Elem()
	for i, key := range document.KeysOf(fields.Type()).Names {
		if !fields.Field(i).Addr().Interface().(document.AnyOptional).IsZero() && !slices.Contains(document.ServingNodeKeys[kind], key) {
			at.Key(key).Fail("doesn't apply to %s, whose keys are %s", kind, strings.Join(document.ServingNodeKeys[kind], ", "))
		}
	}
	state, trackingAreaBits := packetState, 16
	switch kind {
	case "vlr":
		state = circuitState
	case "amf":
		trackingAreaBits = 24
	}
	optionalValue(at, "name", &n.Name, Word)
	optionalValue(at, "number", &n.Number, E164)
	optionalValue(at, "msc_number", &n.MSCNumber, E164)
	optionalValue(at, "smsf_name", &n.SMSFName, Word)
	optionalValue(at, "state", &n.State, state)
	optionalValue(at, "visited_plmn", &n.VisitedPLMN, plmn)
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
	optionalValue(at, "ssid", &n.SSID, Verbatim)
	optionalValue(at, "bssid", &n.BSSID, Word)
	optionalValue(at, "operator_name", &n.OperatorName, Name)
	optionalValue(at, "logical_access_id", &n.LogicalAccessID, Name)
	between(at, "utc_offset_minutes", n.UTCOffsetMinutes, -12*60, 14*60)
	if n.UTCOffsetMinutes.Value%15 != 0 {
		at.Key("utc_offset_minutes").Fail("must be a multiple of 15")
	}
	between(at, "daylight_saving_hours", n.DaylightSavingHours, 0, 2)
	optionalValue(at, "rat_type", &n.RATType, ratType)
	optionalValue(at, "roaming_number", &n.RoamingNumber, E164)
	for key, t := range document.ServingNodeTimes(n) {
		if year := t.Value.UTC().Year(); t.Valid && (year < 1970 || year > 9998) {
			at.Key(key).Fail("must be in the years 1970 to 9998")
		}
	}
}

// MergedServingNode checks the rules that span several keys, which only the row that will be stored can be held to.
func MergedServingNode(n *document.ServingNode, at document.Field, kind string) {
	if !n.VisitedPLMN.Valid && (n.LocationAreaCode.Valid || n.TrackingAreaCode.Valid || n.CellID.Valid || n.NRCellID.Valid) {
		at.Key("visited_plmn").Fail("is required with an area or a cell")
	}
	if !n.LocationAreaCode.Valid && (n.RoutingAreaCode.Valid || n.ServiceAreaCode.Valid) {
		at.Key("location_area_code").Fail("is required with a routing area or a service area")
	}
	if n.CellID.Valid && (kind == "vlr" || kind == "sgsn") {
		switch {
		case n.LocationAreaCode.Valid && n.TrackingAreaCode.Valid:
			at.Key("cell_id").Fail("cannot be in both a location area and a tracking area; set one of them to null")
		case n.LocationAreaCode.Valid:
			between(at, "cell_id", n.CellID, 0, 1<<16-1)
		case !n.TrackingAreaCode.Valid:
			at.Key("location_area_code").Fail("is required with cell_id")
		}
	}
	if n.Latitude.Valid != n.Longitude.Valid || n.Latitude.Valid != n.UncertaintyMetres.Valid {
		at.Fail("needs all of latitude, longitude and uncertainty_metres, or none")
	}
	if n.UTCOffsetMinutes.Valid != n.DaylightSavingHours.Valid {
		at.Fail("needs both utc_offset_minutes and daylight_saving_hours, or neither")
	}
}
