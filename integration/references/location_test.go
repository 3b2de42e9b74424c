package references_test

import (
	"fmt"
	"slices"
	"testing"

	h "pghss/integration/harness"
)

// The octets below follow TS 29.002 17.7 and TS 23.032 6.1, 6.2 and 7.3.2.
//
//	PLMN      MCC2 MCC1, MNC3 (or f) MCC3, MNC2 MNC1: 262-01 is 62f210, and 312-456 is 136254
//	address   91 (international, E.164), then TBCD
//	position  10 (point with a circle), sign and floor(2^23 |latitude| / 90), floor(2^24 longitude / 360) in two's
//	          complement, and the least K for which 10 (1.1^K - 1) metres covers the uncertainty
//	CSG       05 (unused bits), then 27 bits from the left
const (
	csPath   = "CSLocationInformation"
	psPath   = "PSLocationInformation"
	epsPath  = "+4/EPSLocationInformation"
	twanPath = "+5/TWANLocationInformation"
	amfPath  = "+7/Sh-5GSLocationInformation"
	age      = "AgeOfLocationInformation=7"
)

// roamerNodes has what each of the roamer's nodes gives: its address, the rest, and what must be asked for.
var roamerNodes = []struct {
	path          string
	keys          []h.AVP
	address, rest []string
	zone, rat     []string
}{
	{
		csPath, []h.AVP{cs},
		[]string{"VLRNumber/Address=91947102000010", "MSCNumber/Address=91947102000020f3"},
		[]string{"CellGlobalId=62f21012345678", "GeographicalInformation=1040000008000014", "+1/UserCSGInformation/CSGId=052468ace0", age},
		zone("+3/", "+8", 1), nil,
	},
	{
		psPath, []h.AVP{ps, requestedNodes.Uint(sgsn)},
		[]string{"SGSNNumber/Address=91947102000040"},
		[]string{
			"ServiceAreaId=136254fffe0102", "RoutingAreaId=136254fffeab", "GeographicalInformation=10b0000080000000",
			"+1/UserCSGInformation/CSGId=0500000020", "+2/VisitedPLMNID=312456", age,
		},
		zone("+2/", "-20", 0), []string{"+2/RATtype=1000"},
	},
	{
		epsPath, []h.AVP{ps, requestedNodes.Uint(mme)},
		[]string{"MMEName=mme.example.org"},
		[]string{
			"E-UTRANCellGlobalId=00f1100fedcba9", "TrackingAreaId=00f110abcd", "GeographicalInformation=1039f49fcb645a23",
			"UserCSGInformation/CSGId=05ffffffe0", "+1/VisitedPLMNID=00101", age,
		},
		zone("+1/", "+23", 0), []string{"+2/RATtype=1004"},
	},
	{
		amfPath, []h.AVP{ps, requestedNodes.Uint(amf)},
		[]string{"AMFAddress=amf.example.org", "SMSFAddress=smsf.example.org"},
		[]string{"NRCellGlobalId=312456012345678", "TrackingAreaId=136254123456", "GeographicalInformation=107fffff8000007f", "VisitedPLMNID=312456", age},
		zone("", "+0", 2), []string{"RATtype=1006"},
	},
	{
		twanPath, []h.AVP{ps, requestedNodes.Uint(twan)},
		nil,
		[]string{"TWAN-SSID=Tom & Jerry", "TWAN-BSSID=00-00-5E-00-53-01", "TWAN-PLMNID=26201", "TWANOperatorName=wifi.example.org", "LogicalAccessID=line-7"},
		zone("", "+4", 0), nil,
	},
}

// zone is in quarters of an hour (TS 29.272 7.3.163).
func zone(extension, quarters string, daylightSaving int) []string {
	return in(extension+"LocalTimeZone", "TimeZone="+quarters, fmt.Sprint("DaylightSavingTime=", daylightSaving))
}

func locate(as *h.AS, name string, avps ...h.AVP) h.Received {
	return pull(as, name, append([]h.AVP{ref(14), stored}, avps...)...)
}

// TS 29.328 7.6.6, 7.2B, 7.19 and 7.20.
func locationOfEachNode(t *testing.T, s hss) {
	for _, n := range roamerNodes {
		t.Run(n.path, func(t *testing.T) {
			with := func(avps ...h.AVP) h.Received { return locate(s.efficient, roamer, slices.Concat(n.keys, avps)...) }
			only := func(parts ...[]string) []string { return in(n.path, slices.Concat(parts...)...) }
			expect(t, with(), only(n.address, n.rest)...)
			expect(t, with(localTimeZoneIndication.Uint(0)), only(n.zone)...)
			expect(t, with(localTimeZoneIndication.Uint(1)), only(n.address, n.rest, n.zone)...)
			expect(t, with(udrFlags.Uint(2)), only(n.address, n.rest, n.rat)...)
			expect(t, with(udrFlags.Uint(0xfffffffc)), only(n.address, n.rest)...)
			expect(t, with(servingNodeIndication.Uint(0)), only(n.address)...)
			expect(t, with(servingNodeIndication.Uint(0), localTimeZoneIndication.Uint(0)), only(n.address, n.zone)...)
			// No node is paged, so the answer is the same, with no CurrentLocationRetrieved.
			expect(t, pull(s.efficient, roamer, slices.Concat(n.keys, []h.AVP{ref(14), currentLocation.Uint(1)})...), only(n.address, n.rest)...)
		})
	}
}

func locationGivesTheFinestArea(t *testing.T, s hss) {
	const coarse, fallback = "sip:coarse@ims.example.org", "sip:fallback@ims.example.org"
	expect(t, locate(s.plain, coarse, cs), in(csPath, "LocationAreaId=62f2100001", age)...)
	expect(t, locate(s.plain, coarse, ps), in(psPath, "CellGlobalId=62f21000010000", "+2/VisitedPLMNID=26201", age)...)
	expect(t, locate(s.plain, coarse, ps, requestedNodes.Uint(amf)), in(amfPath, "E-UTRANCellGlobalId=62f21000000101", "VisitedPLMNID=26201", age)...)

	// A VLR's 4G cell needs Location-Information-EPS-Supported (table 7.20/1).
	vlr := in(csPath, "VLRNumber/Address=91947102000010")
	expect(t, locate(s.plain, fallback, cs), vlr...)
	expect(t, locate(s.plain, fallback, cs, udrFlags.Uint(1)), append(vlr, in(csPath, "+2/E-UTRANCellGlobalId=62f21000000101", "+2/TrackingAreaId=62f2100007", age)...)...)
}

func locationOptions(t *testing.T, s hss) {
	whole := func(paths ...string) []string {
		var facts []string
		for _, n := range roamerNodes {
			if slices.Contains(paths, n.path) {
				facts = append(facts, in(n.path, slices.Concat(n.address, n.rest)...)...)
			}
		}
		return facts
	}
	expect(t, locate(s.plain, roamer, ps), whole(psPath)...)
	expect(t, locate(s.plain, roamer, ps, requestedNodes.Uint(mme|twan)), whole(epsPath, twanPath)...)
	expect(t, locate(s.plain, roamer, ps, requestedNodes.Uint(mme|sgsn|twan|amf)), whole(psPath, epsPath, twanPath, amfPath)...)
	expect(t, locate(s.plain, roamer, cs, requestedNodes.Uint(mme)), whole(csPath)...) // note 7 of table 7.6.1
	for _, bad := range []h.AVP{requestedDomain.Uint(2), currentLocation.Uint(2), servingNodeIndication.Uint(1), localTimeZoneIndication.Uint(2)} {
		// Note 2 of TS 29.329 table 6.3.1 asks for a rejection only if the M bit is set.
		bad.Mandatory = true
		request := s.plain.Request(h.UserDataCommand, user(roamer)).Add(keyed(14)...).Set(bad)
		expectFailed(t, s.plain.Do(request), h.InvalidAVPValue, bad.Code)
	}
}

func TestLocationHasItsTrueAge(t *testing.T) {
	s := start(t)
	for _, c := range []struct{ change, want string }{
		{"located_at = now() - interval '90 minutes'", "90"},
		{"state = 'camel_busy'", "90"},
		{"located_at = now() - interval '1 year'", "32767"}, // the most that table D.1 allows
		{"visited_plmn = '26202'", "0"},
		{"located_at = now() + interval '1 hour'", "0"},
		{"located_at = NULL", ""},
	} {
		s.db.Exec("UPDATE serving_nodes SET " + c.change + " WHERE kind = 'vlr'")
		var got struct {
			Age string `xml:"CSLocationInformation>AgeOfLocationInformation"`
		}
		if locate(s.plain, roamer, cs).Decode(&got); got.Age != c.want {
			t.Errorf("after %s the age is %q, want %q", c.change, got.Age, c.want)
		}
	}
}
