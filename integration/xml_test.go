package integration_test

import (
	"encoding/binary"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"unicode/utf16"

	h "pghss/integration/harness"
)

// updateDocument writes a PUR's document for alice's MMTel data, with attributes for each element that encloses the data.
func updateDocument(sequence int, root, instance, serviceData, data string) string {
	return fmt.Sprintf(`<Sh-Data%s><RepositoryData%s><ServiceIndication>%s</ServiceIndication><SequenceNumber>%d</SequenceNumber>`+
		`<ServiceData%s>%s</ServiceData></RepositoryData></Sh-Data>`, root, instance, mmtel, sequence, serviceData, data)
}

func sendDocument(as *h.AS, document string) h.Received {
	return as.Do(as.PUR(alice).Set(h.UserData.Text(document)))
}

func TestGuaranteeServiceDataComesBackByteForByte(t *testing.T) {
	db, node, as := serving(t)
	subscriber := watching(node, watcher, mmtel)
	for i, data := range []string{
		"",
		" \t\n",
		"plain text",
		"PGJhc2U2NC8+Cg==",
		"\r\n  <a>\r\n\t<b  z = '1'\n y=\"2\" ></b ><c/><c />\r</a>\n ",
		"<!-- </ServiceData> --><a><?target </ServiceData> ?></a><!---->",
		"<a><![CDATA[ </ServiceData> & < ]]]]><![CDATA[> ]]></a>",
		`<a b="&#x41;&quot;>" c='"'>&#65;&amp;amp;&lt;&gt;&apos;></a>`,
		`<ss:simservs xmlns:ss="urn:a" xmlns="urn:b" xmlns:unused="urn:c"><ss:x ss:y="1" xml:lang="en"/><z xmlns=""/></ss:simservs>`,
		"<a/>text<b/>",
		"<ServiceData><ServiceData>inner</ServiceData></ServiceData>",
		"<RepositoryData><SequenceNumber>9</SequenceNumber></RepositoryData>",
		"<naïve>e\u0301 é 日本語 😀 \u00a0\u0085\u2028\ufeff</naïve>",
		`<a>'); DELETE FROM subscribers; -- \x00 \\ $1 %s {"a",NULL}</a>`,
		"NULL",
	} {
		want := h.Version(mmtel, i+1, data)
		as.Update(alice, want).Expect(h.Success)
		as.Pull(alice, mmtel).ExpectData(want)
		subscriber.ExpectPNR(alice, want)
		subscriber.Do(subscriber.SNR(alice, mmtel).Add(sendData)).ExpectData(want)
		db.Expect(data, "SELECT service_data FROM repository_data WHERE sequence_number = $1", i+1)
	}
}

func TestGuaranteeServiceDataKeepsItsInheritedPrefixes(t *testing.T) {
	_, node, as := serving(t)
	subscriber := watching(node, watcher, mmtel)
	const data = `<p:rule q:id="1"/>`
	for i, c := range []struct{ root, instance, serviceData, p, q string }{
		{` xmlns:p="urn:p" xmlns:q="urn:q"`, "", "", "urn:p", "urn:q"},
		{"", ` xmlns:p="urn:p2"`, ` xmlns:q='urn:q?a&amp;b'`, "urn:p2", "urn:q?a&b"},
		{` xmlns:p="urn:outer" xmlns:q="urn:q"`, ` xmlns:p="urn:inner"`, "", "urn:inner", "urn:q"},
	} {
		sendDocument(as, updateDocument(i+1, c.root, c.instance, c.serviceData, data)).Expect(h.Success)
		for _, message := range []h.Received{
			as.Pull(alice, mmtel), subscriber.NextPNR().Received, subscriber.Do(subscriber.SNR(alice, mmtel).Add(sendData)),
		} {
			var got struct {
				Rule struct {
					XMLName    xml.Name
					Attributes []xml.Attr `xml:",any,attr"`
				} `xml:"RepositoryData>ServiceData>rule"`
			}
			message.ExpectData(h.Version(mmtel, i+1, data)).Decode(&got)
			if got.Rule.XMLName.Space != c.p || got.Rule.Attributes[0].Name.Space != c.q {
				t.Errorf("p and q should stand for %s and %s, in %s", c.p, c.q, message)
			}
		}
	}
}

func TestGuaranteeServiceDataKeepsItsDefaultNamespace(t *testing.T) {
	db, node, as := serving(t, "--api-token", "a-token-for-the-namespace-test")
	subscriber := watching(node, watcher, mmtel)
	const data = "<a/>"
	expect := func(sequence int, space string) {
		t.Helper()
		for _, message := range []h.Received{
			as.Pull(alice, mmtel), subscriber.NextPNR().Received, subscriber.Do(subscriber.SNR(alice, mmtel).Add(sendData)),
		} {
			var got struct {
				A struct{ XMLName xml.Name } `xml:"RepositoryData>ServiceData>a"`
			}
			if message.ExpectData(h.Version(mmtel, sequence, data)).Decode(&got); got.A.XMLName.Space != space {
				t.Errorf("a should be in the namespace %q, in %s", space, message)
			}
		}
		db.Expect(space, `SELECT DISTINCT (xpath('namespace-uri(/ServiceData/*)', xml))[1]::text FROM repository_documents
			WHERE service_data = $1`, data)
	}
	for i, c := range []struct{ root, serviceData, space string }{
		{` xmlns="urn:sh"`, "", ""},
		{` xmlns="urn:sh"`, ` xmlns="urn:y"`, "urn:y"},
		{` xmlns="urn:sh"`, ` xmlns=""`, ""},
		{"", ` xmlns="urn:x"`, "urn:x"},
	} {
		sendDocument(as, updateDocument(i+1, c.root, "", c.serviceData, data)).Expect(h.Success)
		expect(i+1, c.space)
	}

	t.Log("the API shows it, and takes it")
	url := "http://" + node.HTTP + "/v1/public-identities/" + alice + "/repository-data/" + mmtel
	call := func(method, body, want string) {
		t.Helper()
		request, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
		if err != nil {
			t.Fatal(err)
		}
		request.Header = http.Header{"Authorization": {"Bearer a-token-for-the-namespace-test"}, "Content-Type": {"application/json"}}
		request.Close = true
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		var got struct{ Namespaces map[string]string }
		if err := json.NewDecoder(response.Body).Decode(&got); err != nil || got.Namespaces["xml-default"] != want {
			t.Fatalf("%s gives %s with the namespaces %v, and the error %v", method, response.Status, got.Namespaces, err)
		}
	}
	call(http.MethodGet, "", "urn:x")
	call(http.MethodPut, `{"service_data": "<a/>", "namespaces": {"xml-default": "urn:api"}}`, "urn:api")
	expect(5, "urn:api")

	t.Log("so do export and import")
	export := h.Run(t, "export", "--database-url", db.URL).Stdout
	db.Import(strings.NewReplacer("urn:api", "urn:import", "sequence_number: 5\n", "sequence_number: 6\n").Replace(export))
	expect(6, "urn:import")
}

func TestUpdateAcceptsOtherEncodingsAndAnswersInUTF8(t *testing.T) {
	_, _, as := serving(t)
	declared := func(encoding string) string { return `<?xml version="1.0" encoding="` + encoding + `"?>` }
	wide := func(order binary.AppendByteOrder, text string) string {
		var b []byte
		for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
			b = order.AppendUint16(b, unit)
		}
		return string(b)
	}
	document := func(sequence int, data string) string { return updateDocument(sequence, "", "", "", data) }
	const text = "<a>é😀</a>"
	for i, c := range []struct{ sent, want string }{
		{document(1, text), text},
		{"\ufeff" + declared("utf-8") + document(2, text), text},
		{declared("UTF-8") + document(3, text) + "\n\x00", text},
		{wide(binary.LittleEndian, declared("UTF-16")+document(4, text)), text},
		{wide(binary.BigEndian, document(5, text)), text},
		{wide(binary.LittleEndian, document(6, text)+"\x00"), text},
		{declared("ISO-8859-1") + document(7, "<a>\xe9</a>"), "<a>é</a>"},
		{declared("windows-1252") + document(8, "<a>\x80</a>"), "<a>€</a>"},
		{declared("Shift_JIS") + document(9, "<a>\x93\xfa</a>"), "<a>日</a>"},
	} {
		sendDocument(as, c.sent).Expect(h.Success)
		as.Pull(alice, mmtel).ExpectData(h.Version(mmtel, i+1, c.want))
	}
}

func TestUpdateAcceptsAnySpellingOfTheEnvelope(t *testing.T) {
	_, _, as := serving(t)
	sendDocument(as, `<?xml version='1.0' standalone='yes'?>
<!-- from the telephony server -->
<Sh-Data xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="ShDataType.xsd">
  <RepositoryData>
    <ServiceIndication><![CDATA[MMTEL]]>&#45;Services</ServiceIndication>
    <SequenceNumber> 01 </SequenceNumber>
    <ServiceData/>
  </RepositoryData>
</Sh-Data>
`).Expect(h.Success)
	as.Pull(alice, mmtel).ExpectData(h.Version(mmtel, 1, ""))

	awkward := version(`a<b>&"c" ]]> é`, 0)
	as.Update(alice, awkward).Expect(h.Success)
	as.Pull(alice, awkward.Indication).ExpectData(awkward)
}

func TestUpdateRefusesBadUserData(t *testing.T) {
	_, _, as := serving(t)
	holding := func(data string) string { return updateDocument(1, "", "", "", data) }
	good := holding("<a/>")
	for _, document := range []string{
		"not XML",
		"<Sh-Data/>",
		"<Sh-Data><Sh-IMS-Data><PSIActivation>1</PSIActivation></Sh-IMS-Data></Sh-Data>",
		good[:len(good)-1],
		good + good,
		"<!DOCTYPE Sh-Data>" + good,
		`<!DOCTYPE Sh-Data [<!ENTITY e "x">]>` + holding("&e;"),
		`<?xml version="1.0" encoding="no-such-encoding"?>` + good,
		strings.ReplaceAll(good, "Sh-Data", "Other"),
		strings.Replace(good, ">1<", ">-1<", 1),
		strings.Replace(good, ">1<", ">one<", 1),
		strings.Replace(good, "<SequenceNumber>1</SequenceNumber>", "", 1),
		strings.Replace(good, "<ServiceIndication>"+mmtel+"</ServiceIndication>", "", 1),
		holding("<a>"),
		holding("<a></b>"),
		holding("&nbsp;"),
		holding("<undeclared:a/>"),
		holding(`<a b="1" b="2"/>`),
		holding("\xff"),
		holding("a\x00b"),
		holding("&#0;"),
		holding(`<?xml version="1.0"?><a/>`),
		holding(strings.Repeat("<a>", 5000) + strings.Repeat("</a>", 5000)),
	} {
		answer := sendDocument(as, document)
		if answer.Result() != h.InvalidAVPValue {
			t.Fatalf("%.300q gave %s", document, answer.Result())
		}
		answer.ExpectFailed(h.InvalidAVPValue, h.UserData)
	}
	as.Pull(alice, mmtel).ExpectData(version(mmtel, 0))
	sendDocument(as, good).Expect(h.Success)
}
