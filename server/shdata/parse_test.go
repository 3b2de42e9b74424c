package shdata

import (
	"encoding/binary"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"
)

const testDepth = 32

const simservs = `<simservs xmlns="http://uri.etsi.org/ngn/params/xml/simservs/xcap" xmlns:cp="urn:ietf:params:xml:ns:common-policy">
  <originating-identity-presentation active="true"/>
  <communication-waiting active="true"/>
  <communication-diversion active="true">
    <NoReplyTimer>20</NoReplyTimer>
    <cp:ruleset>
      <cp:rule id="busy">
        <cp:conditions><busy/></cp:conditions>
        <cp:actions><forward-to><target>sip:voicemail@ims.example.org</target></forward-to></cp:actions>
      </cp:rule>
      <cp:rule id="no-answer">
        <cp:conditions><no-answer/></cp:conditions>
        <cp:actions><forward-to><target>tel:+15550100002</target></forward-to></cp:actions>
      </cp:rule>
    </cp:ruleset>
  </communication-diversion>
  <incoming-communication-barring active="false"/>
</simservs>`

const keys = "<ServiceIndication>x</ServiceIndication><SequenceNumber>1</SequenceNumber>"

func inRepository(content string) string {
	return "<Sh-Data><RepositoryData>" + content + "</RepositoryData></Sh-Data>"
}

func update(serviceData string) string {
	return inRepository(keys + "<ServiceData>" + serviceData + "</ServiceData>")
}

func parseServiceData(t *testing.T, xml string) *ServiceData {
	t.Helper()
	d, err := Parse([]byte(xml), testDepth)
	if err != nil || len(d.RepositoryData) != 1 {
		t.Fatalf("Parse(%q) = %+v, %v", xml, d, err)
	}
	return d.RepositoryData[0].ServiceData
}

func wantError(t *testing.T, in string, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%.200q: %v; want an error with %q", in, err, want)
	}
}

var wellFormed = []string{
	"", " \r\n\t", "plain text > ]]", simservs, "<a/><b></b >",
	"<!-- </ServiceData> --><![CDATA[</ServiceData>&]]]><?pi a?b?><?xml-stylesheet?><!---->",
	"<a b = 'x\"&#x3c;' c=\"]]>\r\n\">&lt;&gt;&amp;&apos;&quot;&#13;&#x1F600;\r\n</a>",
	`<ServiceData><ServiceData/></ServiceData>`,
	`<größe·1 xml:lang="de">ü😀` + "\ufffd" + `</größe·1>`,
	`<p:a xmlns:p="urn:1" xmlns:q="http://u@[::1]:80/%20?a&amp;b" p:x="" q:x="" x="" p=""><b xmlns="" xmlns:p="r/s#t"/></p:a>`,
}

func TestServiceDataComesBackByteForByte(t *testing.T) {
	t.Parallel()
	for _, xml := range wellFormed {
		got := parseServiceData(t, update(xml))
		if !reflect.DeepEqual(got, &ServiceData{XML: xml}) {
			t.Errorf("got %q, want %q", got, xml)
		}
		if err := CheckServiceData(ServiceData{XML: xml}, testDepth); err != nil {
			t.Errorf("CheckServiceData(%q): %v", xml, err)
		}
	}
}

func repeatNumbered(format string, n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

var illFormed = map[string]string{
	"<a>":                    "a>",
	"<a></b>":                "expected </a>, found </b>",
	"</a>":                   "</a>",
	"<a></a":                 `has no ">"`,
	"a < b":                  "expected a name",
	"<1/>":                   "expected a name",
	"<a:/>":                  "expected a name",
	"<a:b:c/>":               "expected white space",
	"<a b='1'c='2'/>":        "expected white space",
	"<a b/>":                 "value in quotes",
	"<a b=1/>":               "value in quotes",
	"<a b='<'/>":             `has a "<"`,
	"<a b='&'/>":             "not a reference",
	"<a b='1' b='2'/>":       "duplicate attribute b",
	"<p:a/>":                 `prefix "p"`,
	"<a p:b=''/>":            `prefix "p"`,
	"<xmlns:a/>":             `prefix "xmlns"`,
	"<a xmlns:p='u'/><p:a/>": `prefix "p"`,
	"<a xmlns:p=''/>":        "empty namespace",
	"<a xmlns:xml='u'/>":     "reserved",
	"<a xmlns:xmlns='u'/>":   "reserved",
	"<a xmlns='a b'/>":       "not a valid URI",
	"<a xmlns='u:%zz'/>":     "not a valid URI",
	"<a xmlns='//h:x/'/>":    "not a valid URI",
	"a & b":                  "not a reference",
	"&nbsp;":                 "not a reference",
	"&#0;":                   "not a reference",
	"&#xD800;":               "not a reference",
	"&#X41;":                 "not a reference",
	"&#x100000041;":          "not a reference",
	"a\x01":                  "U+0001",
	"a\x00b":                 "U+0000",
	"\uffff":                 "U+FFFF",
	"a\xe9":                  "0xE9",
	"a]]>":                   `"]]>"`,
	"<!-- a -- b -->":        `"--"`,
	"<!-- a --->":            `"--"`,
	"<!-- a":                 "comment is not closed",
	"<![CDATA[a":             "CDATA section is not closed",
	"<?a:b?>":                "malformed processing instruction",
	"<!ENTITY a 'b'>":        "must start a comment",
	"<!DOCTYPE a><a/>":       "DOCTYPE",

	"<?xml version='1.0'?><a/>":                         "XML declaration",
	"<a xmlns:p='u' xmlns:p='u'/>":                      "duplicate attribute xmlns:p",
	"<a xmlns:p='u' xmlns:q='&#117;' p:b='' q:b=''/>":   "duplicate attribute q:b",
	"<a xmlns='http://www.w3.org/XML/1998/namespace'/>": "reserved",
	"<" + strings.Repeat("a", 1025) + "/>":              "longer than 1024",
	"<a xmlns='" + strings.Repeat("a", 1025) + "'/>":    "longer than 1024",
	"<a" + repeatNumbered(" a%d=''", 257) + "/>":        "more than 256 attributes",
	"<a" + repeatNumbered(" xmlns:p%d='u'", 129) + "/>": "more than 128 namespace",
}

func TestIllFormedServiceDataIsRefused(t *testing.T) {
	t.Parallel()
	for xml, want := range illFormed {
		_, err := Parse([]byte(update(xml)), testDepth)
		wantError(t, xml, err, want)
		wantError(t, xml, CheckServiceData(ServiceData{XML: xml}, testDepth), want)
	}
}

var badDocuments = map[string]string{
	"":                                       "no <Sh-Data>",
	"<simservs/>":                            "root element is <simservs>",
	"<Sh-Data>":                              "<Sh-Data> is not closed",
	"<Sh-Data/>\n ü":                         "line 2, column 2: text is not allowed outside",
	"<Sh-Data/><Sh-Data/>":                   "follows the end",
	"<Sh-Data/>\x00 ":                        "U+0000",
	"<Sh-Data>\n<!--ü-->x</Sh-Data>":         "line 2, column 9: text is not allowed directly inside <Sh-Data>",
	"<!DOCTYPE Sh-Data><Sh-Data/>":           "DOCTYPE",
	" <?xml version='1.0'?><Sh-Data/>":       "only at the very start",
	"<?xml encoding='UTF-8'?><Sh-Data/>":     "malformed XML declaration",
	"<?xml version='1.0' encoding='X'?><a/>": `encoding "X" is not supported`,
	"\xff\xfe<\x00\x00\xd8":                  "surrogate",
	"\xff\xfe<\x00a":                         "middle of a character",

	"<?xml version='1.0' encoding='US-ASCII'?>" + update("\xe9"):    "not in its declared encoding",
	inRepository("<SequenceNumber>1</SequenceNumber>"):              "has no <ServiceIndication>",
	inRepository("<ServiceIndication>x</ServiceIndication>"):        "has no <SequenceNumber>",
	inRepository("<ServiceIndication/>"):                            "<ServiceIndication> is empty",
	inRepository("<ServiceIndication><a/></ServiceIndication>"):     "only text",
	inRepository(keys + keys):                                       "duplicate <ServiceIndication>",
	inRepository(keys + "<SequenceNumber>1</SequenceNumber>"):       "duplicate <SequenceNumber>",
	inRepository(keys + "<ServiceData/><ServiceData/>"):             "duplicate <ServiceData>",
	inRepository(keys + "<Servicedata/>"):                           "<Servicedata> is not allowed",
	inRepository("<SequenceNumber>65536</SequenceNumber>"):          "from 0 to 65535",
	inRepository("<SequenceNumber>-1</SequenceNumber>"):             "from 0 to 65535",
	inRepository("<SequenceNumber/>"):                               "from 0 to 65535",
	inDocument(inIMSData(0, "<RepositoryData/>")):                   "directly inside <Sh-Data>",
	inDocument("<STN-SR/>"):                                         "inside <Sh-IMS-Data>",
	inDocument(inIMSData(4, "<STN-SR/><STN-SR/>")):                  "duplicate <STN-SR>",
	inDocument(inIMSData(1, "<PSIActivation>2</PSIActivation>")):    "from 0 to 1",
	inDocument(inIMSData(2, "<DSAI><DSAI-Tag>a</DSAI-Tag></DSAI>")): "has no <DSAI-Value>",
	inDocument(inIMSData(3, "<SMSRegistrationInfo/>")):              "has no <IP-SM-GW-Number>",
}

func TestParseSaysWhatIsWrongAndWhere(t *testing.T) {
	t.Parallel()
	for xml, want := range badDocuments {
		_, err := Parse([]byte(xml), testDepth)
		wantError(t, xml, err, want)
	}
}

func TestParseReadsUpdatableDataAndNamesTheRest(t *testing.T) {
	t.Parallel()
	all := everything()
	got, err := Parse(all.Marshal(), testDepth)
	want := &Document{
		RepositoryData: all.RepositoryData, PSIActive: all.PSIActive, DSAI: all.DSAI,
		SMSRegistrationInfo: all.SMSRegistrationInfo, STNSR: all.STNSR,
		Ignored: strings.Fields(`PublicIdentifiers SCSCFName IFCs IMSUserState ChargingInformation ServiceLevelTraceInfo
			IPv4Address IPv6Prefix IPv6InterfaceIdentifier ServicePriorityLevel UEReachabilityForIP UE-SRVCC-Capability
			ExtendedPriority CSRN ReferenceLocationInformation UE-5G-SRVCC-Capability CSLocationInformation
			PSLocationInformation CSUserState PSUserState RegisteredIdentities ImplicitIdentities AllIdentities
			AliasIdentities DeletedIdentities TADSinformation EPSUserState EPSLocationInformation IMSI
			TWANLocationInformation IMSPrivateUserIdentity IMEISV Sh-5GSLocationInformation Sh-5GSUserState`),
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v\nwant %+v", got, err, want)
	}
}

const unusualDocument = `<?xml version='1.0' standalone="yes" ?><!-- before -->
<sh:Sh-Data xmlns:sh="urn:sh" xmlns:v="urn:vendor">
  <sh:RepositoryData>
    <SequenceNumber> +007 </SequenceNumber>
    <ServiceIndication>a&amp;<!-- -->b<![CDATA[&]]>` + "\r\n" + `&#13;</ServiceIndication>
    <Extension><ServiceData>not this</ServiceData></Extension>
    <v:SequenceNumber>none</v:SequenceNumber>
  </sh:RepositoryData>
  <RepositoryData>` + keys + `<ServiceData/></RepositoryData>
  <Sh-IMS-Data><Extension><PSIActivation>0</PSIActivation><Extension>
    <DSAI><DSAI-Tag>t</DSAI-Tag><DSAI-Value>1</DSAI-Value></DSAI>
    <SMSRegistrationInfo><IP-SM-GW-Number/></SMSRegistrationInfo>
  </Extension></Extension></Sh-IMS-Data>
  <Extension><Future><IMSI/></Future></Extension>
  <v:RepositoryData/><IMSI xmlns="urn:vendor"/>
</sh:Sh-Data><?after?>
`

func TestParseSkipsExtensionsAndDecodesText(t *testing.T) {
	t.Parallel()
	got, err := Parse([]byte(unusualDocument), testDepth)
	want := &Document{
		RepositoryData: []RepositoryData{{"a&b&\n\r", 7, nil}, {"x", 1, &ServiceData{}}},
		PSIActive:      new(false), DSAI: []DSAI{{"t", false}}, SMSRegistrationInfo: &SMSRegistrationInfo{},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v\nwant %+v", got, err, want)
	}
}

const inheritingDocument = `<Sh-Data xmlns="urn:sh" xmlns:a="urn:outer" xmlns:t="urn:types" xmlns:unused="urn:u">` +
	`<RepositoryData xmlns:a="urn:inner">` + keys + `<ServiceData xmlns="urn:content" xmlns:b="urn:b?x&amp;y">` +
	`<a:x b:type="t:Rule" xmlns:own="urn:own"><own:y/></a:x></ServiceData></RepositoryData></Sh-Data>`

func TestInheritedPrefixesAreDeclaredOnServiceData(t *testing.T) {
	t.Parallel()
	d := Document{RepositoryData: []RepositoryData{{"x", 1, parseServiceData(t, inheritingDocument)}}}
	want := inDocument(`<RepositoryData>` + keys + `<ServiceData xmlns:a="urn:inner" xmlns:b="urn:b?x&amp;y" xmlns:t="urn:types">` +
		`<a:x b:type="t:Rule" xmlns:own="urn:own"><own:y/></a:x></ServiceData></RepositoryData>`)
	if got := d.Marshal(); string(got) != want {
		t.Errorf("got %s", got)
	}
}

func toUTF16(order binary.AppendByteOrder, s string) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		out = order.AppendUint16(out, unit)
	}
	return string(out)
}

func declaring(charset string) string { return `<?xml version="1.0" encoding="` + charset + `"?>` }

var encodedDocuments = map[string]string{
	"\xef\xbb\xbf" + update("é") + "\x00\x00":                             "é",
	"\xef\xbb\xbf" + declaring("ISO-8859-1") + update("é"):                "é",
	declaring("utf-16") + update("é"):                                     "é",
	declaring("iso-8859-1") + update("\xe9") + "\x00":                     "é",
	declaring("cp1252") + update("\x80"):                                  "€",
	declaring("Shift_JIS") + update("\x93\xfa"):                           "日",
	toUTF16(binary.LittleEndian, "\ufeff"+update("é😀")+"\x00"):            "é😀",
	toUTF16(binary.BigEndian, "\ufeff"+update("é😀")) + "\x00":             "é😀",
	toUTF16(binary.LittleEndian, declaring("UTF-16LE")+update("é")):       "é",
	toUTF16(binary.BigEndian, declaring("UTF-16")+update("\ufeff\ufffd")): "\ufeff\ufffd",
}

func TestOtherEncodingsBecomeUTF8(t *testing.T) {
	t.Parallel()
	for xml, want := range encodedDocuments {
		if got := parseServiceData(t, xml); got.XML != want {
			t.Errorf("%q gives %q, want %q", xml, got.XML, want)
		}
	}
}

func TestDepthCountsFromShData(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		nested, maxDepth int
		ok               bool
	}{{5, 8, true}, {6, 8, false}, {253, 1000, true}, {254, 1000, false}} {
		xml := strings.Repeat("<a>", c.nested) + strings.Repeat("</a>", c.nested)
		_, parseErr := Parse([]byte(update(xml)), c.maxDepth)
		checkErr := CheckServiceData(ServiceData{XML: xml}, c.maxDepth)
		if (parseErr == nil) != c.ok || (checkErr == nil) != c.ok {
			t.Errorf("%+v: Parse: %v; CheckServiceData: %v", c, parseErr, checkErr)
		}
	}
}

func TestCheckServiceDataChecksItsNamespaces(t *testing.T) {
	t.Parallel()
	if err := CheckServiceData(ServiceData{"<p:a/>", map[string]string{"p": "urn:p"}}, testDepth); err != nil {
		t.Error(err)
	}
	for b, want := range map[binding]string{
		{"", "urn:p"}: "prefix", {"p q", "urn:p"}: "prefix", {"p\xff", "urn:p"}: "prefix", {"p", ""}: "empty", {"p", `"`}: "URI",
	} {
		wantError(t, b.prefix, CheckServiceData(ServiceData{"", map[string]string{b.prefix: b.space}}, testDepth), want)
	}
}

func TestServiceDataFromFile(t *testing.T) {
	t.Parallel()
	for file, want := range map[string]string{
		"\t<a/>\r\n": "\t<a/>\r\n",
		"\ufeff" + declaring("UTF-8") + "\r\n<a/>\n":  "<a/>\n",
		declaring("latin1") + "<a>\xe9</a>":           "<a>é</a>",
		toUTF16(binary.LittleEndian, "\ufeffnot XML"): "not XML",
	} {
		if got, err := ServiceDataFromFile([]byte(file)); err != nil || got != want {
			t.Errorf("%q gives %q, %v; want %q", file, got, err, want)
		}
	}
	file := declaring("UTF-8") + "\n<a>\n</b>"
	_, err := ServiceDataFromFile([]byte(file))
	wantError(t, file, err, "line 3, column 1")
}

func BenchmarkParse(b *testing.B) {
	xml := []byte(declaring("UTF-8") + update(simservs))
	b.SetBytes(int64(len(xml)))
	for b.Loop() {
		if _, err := Parse(xml, testDepth); err != nil {
			b.Fatal(err)
		}
	}
}
