package sh

import (
	"cmp"
	"time"

	"pghss/db/store"
	"pghss/server/internal/subscriber"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// renderLocation gives the stored location at each requested node (7.6.6), or its element empty. It has no way to page
// the UE, so it never says CurrentLocationRetrieved.
func renderLocation(q *query, _ string, d *shdata.Document) (available bool) {
	elements := map[string]**shdata.Location{vlr: &d.CSLocation, sgsn: &d.PSLocation, mme: &d.EPSLocation, amf: &d.FiveGSLocation}
	for _, kind := range q.location.nodes {
		row := cmp.Or(q.node(kind), &store.ServingNodeReadRow{})
		if kind == twan {
			d.TWANLocation = q.location.ofTWAN(&row.ServingNode)
			l := d.TWANLocation
			available = available || l.LocalTimeZone != nil || cmp.Or(l.SSID, l.BSSID, l.PLMN, l.OperatorName, l.LogicalAccessID) != ""
			continue
		}
		location := q.location.of(&row.ServingNode, row.Now)
		*elements[kind] = &location
		available = available || location != shdata.Location{}
	}
	return available
}

func (o locationOptions) of(n *store.ServingNode, now time.Time) (l shdata.Location) {
	if o.place {
		l = o.placeAt(n)
		if l != (shdata.Location{}) && n.LocatedAt != nil {
			l.AgeMinutes = new(int(now.Sub(*n.LocatedAt) / time.Minute))
		}
		if n.Kind != vlr {
			l.VisitedPLMN = subscriber.Value(n.VisitedPLMN)
			if o.flags&shproto.RATTypeRequested != 0 {
				l.RATType = ratType(n)
			}
		}
	}
	if o.addresses {
		switch n.Kind {
		case vlr:
			l.VLRNumber, l.MSCNumber = addressString(n.Number), addressString(n.MscNumber)
		case sgsn:
			l.SGSNNumber = addressString(n.Number)
		case mme:
			l.MMEName = subscriber.Value(n.Name)
		case amf:
			l.AMFAddress, l.SMSFAddress = subscriber.Value(n.Name), subscriber.Value(n.SmsfName)
		}
	}
	l.LocalTimeZone = o.timeZoneAt(n)
	return l
}

// placeAt encodes the cell, the areas and the position.
func (o locationOptions) placeAt(n *store.ServingNode) (l shdata.Location) {
	plmn := subscriber.Value(n.VisitedPLMN)
	if n.LocationAreaCode != nil && (n.Kind == vlr || n.Kind == sgsn) {
		lac := int(*n.LocationAreaCode)
		switch { // The schema takes one of these, so it gets the most exact.
		case n.CellID != nil:
			l.CellGlobalID = encoded(shdata.CellGlobalID(plmn, lac, int(*n.CellID)))
		case n.ServiceAreaCode != nil:
			l.ServiceAreaID = encoded(shdata.ServiceAreaID(plmn, lac, int(*n.ServiceAreaCode)))
		default:
			l.LocationAreaID = encoded(shdata.LocationAreaID(plmn, lac))
		}
		if n.RoutingAreaCode != nil && n.Kind == sgsn {
			l.RoutingAreaID = encoded(shdata.RoutingAreaID(plmn, lac, int(*n.RoutingAreaCode)))
		}
	}
	// Table 7.20/1: a VLR's E-UTRAN location goes only to an AS that says it understands it.
	if n.Kind == mme || n.Kind == amf || n.Kind == vlr && n.TrackingAreaCode != nil && o.flags&shproto.LocationInformationEPSSupported != 0 {
		trackingAreaID := shdata.TrackingAreaID
		if n.Kind == amf {
			trackingAreaID = shdata.TrackingAreaID5GS
		}
		if n.TrackingAreaCode != nil {
			l.TrackingAreaID = encoded(trackingAreaID(plmn, int(*n.TrackingAreaCode)))
		}
		if n.CellID != nil {
			l.EUTRANCellGlobalID = encoded(shdata.EUTRANCellGlobalID(plmn, int(*n.CellID)))
		}
	}
	if n.NrCellID != nil && n.Kind == amf {
		l.NRCellGlobalID = encoded(shdata.NRCellGlobalID(plmn, *n.NrCellID))
	}
	if n.CSGID != nil && n.Kind != amf {
		l.CSGID = encoded(shdata.CSGID(int(*n.CSGID)))
	}
	if n.Latitude != nil {
		l.GeographicalInformation = encoded(shdata.GeographicalInformation(*n.Latitude, *n.Longitude, *n.UncertaintyMetres))
	}
	return l
}

func (o locationOptions) ofTWAN(n *store.ServingNode) *shdata.TWANLocation {
	l := &shdata.TWANLocation{LocalTimeZone: o.timeZoneAt(n)}
	if o.place {
		l.SSID, l.BSSID, l.PLMN = subscriber.Value(n.SSID), subscriber.Value(n.BSSID), subscriber.Value(n.VisitedPLMN)
		l.OperatorName, l.LogicalAccessID = subscriber.Value(n.OperatorName), subscriber.Value(n.LogicalAccessID)
	}
	return l
}

func (o locationOptions) timeZoneAt(n *store.ServingNode) *shdata.LocalTimeZone {
	if !o.timeZone || n.UTCOffsetMinutes == nil {
		return nil
	}
	return &shdata.LocalTimeZone{
		TimeZone:            encoded(shdata.TimeZone(time.Duration(*n.UTCOffsetMinutes) * time.Minute)),
		DaylightSavingHours: int(*n.DaylightSavingHours),
	}
}

func addressString(number *string) string {
	if number == nil {
		return ""
	}
	return encoded(shdata.AddressString(*number))
}

// encoded drops the error of an encoder. The constraints of serving_nodes admit only values in range, and should one
// slip through, its element is left out.
func encoded(text string, _ error) string { return text }
