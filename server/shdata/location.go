package shdata

// Location is where a VLR (CS), SGSN (PS), MME (EPS) or AMF (5GS) last saw the UE (TS 29.328 7.6.6). Strings hold
// the element's text, which the function of the same name makes. Marshal leaves out empty fields, and those that the
// schema doesn't have for the domain.
type Location struct {
	// The schema allows one of these three, so Marshal takes the first that is set. CS and PS.
	CellGlobalID   string `json:"cell_global_id,omitempty"`
	ServiceAreaID  string `json:"service_area_id,omitempty"`
	LocationAreaID string `json:"location_area_id,omitempty"`

	LocationNumber     string `json:"location_number,omitempty"`       // CS
	RoutingAreaID      string `json:"routing_area_id,omitempty"`       // PS
	EUTRANCellGlobalID string `json:"eutran_cell_global_id,omitempty"` // CS, EPS, 5GS
	NRCellGlobalID     string `json:"nr_cell_global_id,omitempty"`     // 5GS
	TrackingAreaID     string `json:"tracking_area_id,omitempty"`      // CS, EPS; 5GS from TrackingAreaID5GS

	GeographicalInformation string `json:"geographical_information,omitempty"`
	GeodeticInformation     string `json:"geodetic_information,omitempty"` // CS, PS, EPS

	VLRNumber   string `json:"vlr_number,omitempty"`   // CS, from AddressString
	MSCNumber   string `json:"msc_number,omitempty"`   // CS, from AddressString
	SGSNNumber  string `json:"sgsn_number,omitempty"`  // PS, from AddressString
	MMEName     string `json:"mme_name,omitempty"`     // EPS
	AMFAddress  string `json:"amf_address,omitempty"`  // 5GS
	SMSFAddress string `json:"smsf_address,omitempty"` // 5GS

	CurrentLocationRetrieved bool `json:"current_location_retrieved,omitempty"`
	// AgeMinutes is brought into the schema's range, 0 to 32767, by Marshal.
	AgeMinutes *int `json:"age_minutes,omitempty"`

	CSGID         string         `json:"csg_id,omitempty"`       // CS, PS, EPS
	VisitedPLMN   string         `json:"visited_plmn,omitempty"` // PS, EPS, 5GS: the digits of MCC and MNC
	LocalTimeZone *LocalTimeZone `json:"local_time_zone,omitempty"`
	RATType       *RATType       `json:"rat_type,omitempty"` // PS, EPS, 5GS
}

// TWANLocation is the UE's place in a trusted WLAN (TS 29.328 7.6.6.4).
type TWANLocation struct {
	SSID  string `json:"ssid,omitempty"`
	BSSID string `json:"bssid,omitempty"`
	PLMN  string `json:"plmn,omitempty"`
	// CivicAddresses are in the form of RFC 4776 3.1 without its first three octets. Marshal does the base64.
	CivicAddresses  [][]byte       `json:"civic_addresses,omitempty"`
	OperatorName    string         `json:"operator_name,omitempty"`
	LocalTimeZone   *LocalTimeZone `json:"local_time_zone,omitempty"`
	LogicalAccessID string         `json:"logical_access_id,omitempty"`
}

// LocalTimeZone is the time zone where the UE is (TS 29.272 7.3.163 and 7.3.164).
type LocalTimeZone struct {
	// TimeZone comes from the function of that name.
	TimeZone string `json:"time_zone"`
	// DaylightSavingHours, 0 to 2, is how much of TimeZone is summer time.
	DaylightSavingHours int `json:"daylight_saving_hours"`
}

const maxAgeMinutes = 32767

func (w *writer) csLocation(l *Location) {
	w.textIfSet("LocationNumber", l.LocationNumber)
	w.cellOrArea(l)
	w.position(l)
	w.isdnAddress("VLRNumber", l.VLRNumber)
	w.isdnAddress("MSCNumber", l.MSCNumber)
	w.freshness(l)
	w.extension(func() {
		w.csg(l)
		w.extension(func() {
			w.eutranCell(l)
			w.extension(func() { w.timeZone(l.LocalTimeZone) })
		})
	})
}

func (w *writer) psLocation(l *Location) {
	w.cellOrArea(l)
	w.textIfSet("RoutingAreaId", l.RoutingAreaID)
	w.position(l)
	w.isdnAddress("SGSNNumber", l.SGSNNumber)
	w.freshness(l)
	w.extension(func() {
		w.csg(l)
		w.extension(func() {
			w.visitedNetwork(l)
			optionalNumber(w, "RATtype", l.RATType)
		})
	})
}

func (w *writer) epsLocation(l *Location) {
	w.eutranCell(l)
	w.position(l)
	w.textIfSet("MMEName", l.MMEName)
	w.freshness(l)
	w.csg(l)
	w.extension(func() {
		w.visitedNetwork(l)
		w.extension(func() { optionalNumber(w, "RATtype", l.RATType) })
	})
}

func (w *writer) fiveGSLocation(l *Location) {
	w.textIfSet("NRCellGlobalId", l.NRCellGlobalID)
	w.eutranCell(l)
	w.textIfSet("GeographicalInformation", l.GeographicalInformation)
	w.textIfSet("AMFAddress", l.AMFAddress)
	w.textIfSet("SMSFAddress", l.SMSFAddress)
	w.freshness(l)
	w.visitedNetwork(l)
	optionalNumber(w, "RATtype", l.RATType)
}

func (w *writer) twanLocation(l *TWANLocation) {
	w.textIfSet("TWAN-SSID", l.SSID)
	w.textIfSet("TWAN-BSSID", l.BSSID)
	w.textIfSet("TWAN-PLMNID", l.PLMN)
	for _, address := range l.CivicAddresses {
		w.text("CivicAddress", encodeBase64(address))
	}
	w.textIfSet("TWANOperatorName", l.OperatorName)
	w.timeZone(l.LocalTimeZone)
	w.textIfSet("LogicalAccessID", l.LogicalAccessID)
}

func (w *writer) cellOrArea(l *Location) {
	switch {
	case l.CellGlobalID != "":
		w.text("CellGlobalId", l.CellGlobalID)
	case l.ServiceAreaID != "":
		w.text("ServiceAreaId", l.ServiceAreaID)
	default:
		w.textIfSet("LocationAreaId", l.LocationAreaID)
	}
}

func (w *writer) eutranCell(l *Location) {
	w.textIfSet("E-UTRANCellGlobalId", l.EUTRANCellGlobalID)
	w.textIfSet("TrackingAreaId", l.TrackingAreaID)
}

func (w *writer) position(l *Location) {
	w.textIfSet("GeographicalInformation", l.GeographicalInformation)
	w.textIfSet("GeodeticInformation", l.GeodeticInformation)
}

func (w *writer) isdnAddress(name, address string) {
	w.wrapper(name, func() { w.textIfSet("Address", address) })
}

func (w *writer) freshness(l *Location) {
	if l.CurrentLocationRetrieved {
		w.bit("CurrentLocationRetrieved", true)
	}
	if l.AgeMinutes != nil {
		w.number("AgeOfLocationInformation", min(max(*l.AgeMinutes, 0), maxAgeMinutes))
	}
}

func (w *writer) csg(l *Location) {
	w.wrapper("UserCSGInformation", func() { w.textIfSet("CSGId", l.CSGID) })
}

func (w *writer) visitedNetwork(l *Location) {
	w.textIfSet("VisitedPLMNID", l.VisitedPLMN)
	w.timeZone(l.LocalTimeZone)
}

func (w *writer) timeZone(zone *LocalTimeZone) {
	optional(w, "LocalTimeZone", zone, func(z *LocalTimeZone) {
		w.text("TimeZone", z.TimeZone)
		w.number("DaylightSavingTime", z.DaylightSavingHours)
	})
}
