package shdata

import (
	"encoding/json"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"pghss/server/shdata/shdatatest"
)

const shortestCriteria = `<InitialFilterCriteria><Priority>1</Priority>` +
	`<ApplicationServer><ServerName>sip:tas</ServerName></ApplicationServer></InitialFilterCriteria>`

// everything sets every field. testdata/everything.xml is its XML, written from table D.2.
func everything() *Document {
	location := &Location{
		CellGlobalID: "APEQAAEAAg==", ServiceAreaID: "APEQAAEAAw==", LocationAreaID: "APEQAAE=",
		LocationNumber: "BBMhQw==", RoutingAreaID: "APEQAAEE", EUTRANCellGlobalID: "APEQAAABAQ==",
		NRCellGlobalID: "00101000000101", TrackingAreaID: "APEQAAE=",
		GeographicalInformation: "EEAAAEAAAAA=", GeodeticInformation: "AxBAAABAAAAAAA==",
		VLRNumber: "kfE=", MSCNumber: "kfI=", SGSNNumber: "kfM=", MMEName: "mme1", AMFAddress: "amf1", SMSFAddress: "smsf1",
		CurrentLocationRetrieved: true, AgeMinutes: new(40000), CSGID: "BQAAACA=", VisitedPLMN: "00101",
		LocalTimeZone: &LocalTimeZone{"+8", 2}, RATType: new(RATType(1004)),
	}
	return &Document{
		PublicIdentifiers: &Identities{
			Identities: []string{"sip:alice@example.org"}, MSISDNs: []string{"15550100001"},
			IdentityType: new(PublicUserIdentity), WildcardedPSI: "sip:room!.*!@example.org", WildcardedIMPU: "tel:+1555!.*!",
			ExtendedMSISDNs: []ExtendedMSISDN{{"15550100002", true}},
			Enhanced:        []EnhancedIdentity{{"sip:factory@example.org", DistinctPSI}},
		},
		RegisteredIdentities: &Identities{Identities: []string{"tel:+1"}},
		ImplicitIdentities:   &Identities{Identities: []string{"tel:+2"}},
		AllIdentities:        &Identities{Identities: []string{"tel:+3"}},
		AliasIdentities:      &Identities{Identities: []string{"tel:+4"}},
		DeletedIdentities:    &Identities{Identities: []string{"tel:+5"}},
		RepositoryData: []RepositoryData{
			{"MMTEL", 65535, &ServiceData{`<a:x b:y="1"/>`, map[string]string{"b": "urn:b", "a": "urn:a"}}},
		},
		SCSCFName: new("sip:scscf.example.org"), IFCs: &IFCs{[]string{shortestCriteria}},
		IMSUserState:        new(RegisteredUnregServices),
		ChargingInformation: &ChargingInformation{"aaa://ocs1", "aaa://ocs2", "aaa://cdf1", "aaa://cdf2"},
		PSIActive:           new(true), DSAI: []DSAI{{"mmtel", true}}, ServiceLevelTraceInfo: new("<trace/>"),
		IPv4Address: new("192.0.2.1"), IPv6Prefix: new("2001:db8::/64"), IPv6InterfaceIdentifier: new("::1"),
		ServicePriorityLevel: new(0), UEReachabilityForIP: &UEReachability{true, true, true, true},
		SMSRegistrationInfo: &SMSRegistrationInfo{"15550180000", "15550190000"},
		STNSR:               new("15550199999"), SRVCCCapable: new(true), SRVCC5GCapable: new(false),
		ExtendedPriority: []ExtendedPriority{{"wps", "2"}}, CSRN: new("15550170000"),
		ReferenceLocation: &ReferenceLocation{"ADSL", "dsl-location", "line 7"},
		CSLocation:        location, PSLocation: location, EPSLocation: location, FiveGSLocation: location,
		TWANLocation: &TWANLocation{
			"cafe", "00-10-A4-23-19-C0", "00102", [][]byte{[]byte("DE")}, "wlan.example.org", &LocalTimeZone{"-20", 0}, "port 3",
		},
		CSUserState: new(CSAssumedIdle), PSUserState: new(PSDetached),
		EPSUserState: new(PSConnectedReachableForPaging), FiveGSUserState: new(PSNotProvided),
		TADS: &TADS{VoiceOverPSSupported, new(RATType(0)), time.Date(2024, 5, 6, 7, 8, 9, 0, time.UTC), new(AccessNon3GPP)},
		IMSI: new("001010000000001"), PrivateIdentities: []string{"a@example.org", "b@example.org"},
		IMEISV:  new("3500000000000101"),
		Emptied: []Reference{RefDSAI},
	}
}

func readEverything(t testing.TB) []byte {
	t.Helper()
	xml, err := os.ReadFile("testdata/everything.xml")
	if err != nil {
		t.Fatal(err)
	}
	return xml
}

func inDocument(content string) string {
	return `<?xml version="1.0" encoding="UTF-8"?><Sh-Data>` + content + `</Sh-Data>`
}

func inExtensions(n int, content string) string {
	return strings.Repeat("<Extension>", n) + content + strings.Repeat("</Extension>", n)
}

func inIMSData(extensions int, content string) string {
	return "<Sh-IMS-Data>" + inExtensions(extensions, content) + "</Sh-IMS-Data>"
}

func throughJSON(t *testing.T, d *Document) *Document {
	t.Helper()
	stored, err := json.Marshal(d)
	if err != nil {
		t.Fatal(err)
	}
	back := new(Document)
	if err := json.Unmarshal(stored, back); err != nil {
		t.Fatal(err)
	}
	return back
}

func TestMarshalWritesEveryFieldInTheSchemasOrder(t *testing.T) {
	t.Parallel()
	got := everything().Marshal()
	if want := regexp.MustCompile(`\r?\n *`).ReplaceAll(readEverything(t), nil); string(got) != string(want) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	shdatatest.Validate(t, got)
}

func TestEachFieldAloneIsValidMergesAndSurvivesJSON(t *testing.T) {
	t.Parallel()
	var docs [][]byte
	for field, value := range reflect.ValueOf(everything()).Elem().Fields() {
		if field.Name == "Ignored" {
			continue
		}
		var alone, merged Document
		reflect.ValueOf(&alone).Elem().FieldByIndex(field.Index).Set(value)
		merged.Merge(&alone)
		merged.Merge(&Document{})
		if back := throughJSON(t, &merged); alone.IsEmpty() || !reflect.DeepEqual(back, &alone) {
			t.Errorf("%s is lost: %s", field.Name, back.Marshal())
		}
		docs = append(docs, alone.Marshal())
	}
	shdatatest.Validate(t, docs...)
}

func TestMarksForUnavailableAndRemovedData(t *testing.T) {
	t.Parallel()
	emptied := func(r ...Reference) Document { return Document{Emptied: r} }
	const repository = "<RepositoryData><ServiceIndication>x</ServiceIndication><SequenceNumber>0</SequenceNumber>"
	var docs [][]byte
	for _, c := range []struct {
		doc  Document
		want string
	}{
		{Document{}, ""},
		{Document{Ignored: []string{"IMSI"}, Emptied: []Reference{RefMSISDN}}, ""},
		{Document{RepositoryData: []RepositoryData{{"x", 0, nil}}}, repository + "</RepositoryData>"},
		{Document{RepositoryData: []RepositoryData{{"x", 0, &ServiceData{}}}}, repository + "<ServiceData></ServiceData></RepositoryData>"},
		{Document{PublicIdentifiers: &Identities{}}, "<PublicIdentifiers></PublicIdentifiers>"},
		{Document{SCSCFName: new(""), IFCs: &IFCs{}}, inIMSData(0, "<SCSCFName></SCSCFName><IFCs></IFCs>")},
		{Document{CSLocation: &Location{}}, "<CSLocationInformation></CSLocationInformation>"},
		{Document{PSLocation: &Location{}}, "<PSLocationInformation></PSLocationInformation>"},
		{Document{EPSLocation: &Location{}}, inExtensions(4, "<EPSLocationInformation></EPSLocationInformation>")},
		{Document{IPv4Address: new("")}, inIMSData(3, "<IPv4Address></IPv4Address>")},
		{
			Document{SMSRegistrationInfo: &SMSRegistrationInfo{}},
			inIMSData(3, "<SMSRegistrationInfo><IP-SM-GW-Number></IP-SM-GW-Number></SMSRegistrationInfo>"),
		},
		{Document{STNSR: new(""), CSRN: new("")}, inIMSData(4, "<STN-SR></STN-SR><CSRN></CSRN>")},
		{Document{IMSI: new("")}, inExtensions(5, "<IMSI></IMSI>")},
		{emptied(RefPSIActivation), inIMSData(1, "")},
		{emptied(RefDSAI), inIMSData(2, "")},
		{emptied(RefServicePriorityLevel), inIMSData(3, "")},
		{emptied(RefExtendedPriority), inIMSData(4, "")},
		{emptied(RefUESRVCCCapability), inIMSData(4, "")},
		{emptied(RefUE5GSRVCCCapability), inIMSData(7, "")},
		{emptied(RefIMSPrivateUserIdentity, RefDSAI), inIMSData(2, "") + inExtensions(5, "")},
	} {
		got := throughJSON(t, &c.doc).Marshal()
		if string(got) != inDocument(c.want) || c.doc.IsEmpty() != (c.want == "") {
			t.Errorf("got %s, empty %v; want %s", got, c.doc.IsEmpty(), c.want)
		}
		docs = append(docs, got)
	}
	shdatatest.Validate(t, docs...)
}

func TestLocationHasOnlyItsMostPreciseArea(t *testing.T) {
	t.Parallel()
	d := Document{
		CSLocation: &Location{ServiceAreaID: "APEQAAEAAw==", LocationAreaID: "APEQAAE="},
		PSLocation: &Location{LocationAreaID: "APEQAAE=", AgeMinutes: new(-1)},
	}
	want := inDocument("<CSLocationInformation><ServiceAreaId>APEQAAEAAw==</ServiceAreaId></CSLocationInformation>" +
		"<PSLocationInformation><LocationAreaId>APEQAAE=</LocationAreaId>" +
		"<AgeOfLocationInformation>0</AgeOfLocationInformation></PSLocationInformation>")
	if got := d.Marshal(); string(got) != want {
		t.Errorf("got %s", got)
	}
}

func TestMarshalKeepsTextAsText(t *testing.T) {
	t.Parallel()
	got := (&Document{IMSI: new("</a>&\"]]>\r\n\x00\xff\uffffü😀")}).Marshal()
	if want := inDocument(inExtensions(5, "<IMSI>&lt;/a&gt;&amp;&quot;]]&gt;&#13;\n\ufffd\ufffd\ufffdü😀</IMSI>")); string(got) != want {
		t.Errorf("got %q", got)
	}
	shdatatest.Validate(t, got)
}

func TestMergeAppendsListsAndLeavesItsInputsAlone(t *testing.T) {
	t.Parallel()
	part := func(s string, reachability UEReachability) *Document {
		return &Document{
			PublicIdentifiers: &Identities{Identities: []string{s}, WildcardedPSI: s}, IFCs: &IFCs{[]string{s}},
			PrivateIdentities: append(make([]string, 0, 2), s), IMSI: &s, UEReachabilityForIP: &reachability,
		}
	}
	a, b := part("a", UEReachability{MME: true}), part("b", UEReachability{SGSN: true})
	got := *a
	got.Merge(b)
	got.Merge(&Document{PublicIdentifiers: &Identities{MSISDNs: []string{"1"}}})
	got.Merge(nil)
	both := []string{"a", "b"}
	want := Document{
		PublicIdentifiers: &Identities{Identities: both, MSISDNs: []string{"1"}, WildcardedPSI: "b"}, IFCs: &IFCs{both},
		PrivateIdentities: both, IMSI: new("b"), UEReachabilityForIP: &UEReachability{MME: true, SGSN: true},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %s", got.Marshal())
	}
	if !reflect.DeepEqual(a, part("a", UEReachability{MME: true})) || a.PrivateIdentities[:2][1] != "" ||
		!reflect.DeepEqual(b, part("b", UEReachability{SGSN: true})) {
		t.Errorf("inputs changed to %s and %s", a.Marshal(), b.Marshal())
	}
}

func TestStoredJSONKeepsItsNames(t *testing.T) {
	t.Parallel()
	got, err := json.Marshal(Document{
		RepositoryData: []RepositoryData{{"x", 0, &ServiceData{"p:", map[string]string{"p": "urn:p"}}}},
		SCSCFName:      new(""), IFCs: &IFCs{}, PSIActive: new(false), Emptied: []Reference{RefDSAI}, Ignored: []string{"IMSI"},
	})
	const want = `{"repository_data":[{"service_indication":"x","sequence_number":0,` +
		`"service_data":{"xml":"p:","namespaces":{"p":"urn:p"}}}],"scscf_name":"","ifcs":{},"psi_active":false,"emptied":[19]}`
	if err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func BenchmarkMarshal(b *testing.B) {
	for name, d := range map[string]*Document{
		"repository": {RepositoryData: []RepositoryData{{"MMTEL-Services", 7, &ServiceData{XML: simservs}}}},
		"everything": everything(),
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				b.SetBytes(int64(len(d.Marshal())))
			}
		})
	}
}
