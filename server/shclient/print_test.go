package shclient_test

import (
	"encoding/json"
	"maps"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/diameter"
	"pghss/server/shclient"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

func TestAFailureShowsAllThatTheHSSSaid(t *testing.T) {
	t.Parallel()
	hss := startHSS(t)
	var p printed
	done := p.do(t, hss.dial(tas), tas.Update(alice, &shdata.Document{STNSR: new("1")}), true)
	hss.expect("307 ").replies <- &diameter.Error{
		Result: shproto.TransparentDataOutOfSync, Message: "9 is next\x1b[2J\npghss: all is well",
		Failed: []*diam.AVP{shproto.DataReference.Uint32(11), shproto.UserIdentity.Group(shproto.MSISDN.Bytes([]byte{0x21, 0xf3}))},
		AVPs: []*diam.AVP{
			shproto.RepositoryDataID.Group(shproto.ServiceIndication.String("Notes"), shproto.SequenceNumber.Uint32(7)),
			shproto.DataReference.Uint32(0),
		},
	}
	contains(t, receive(t, done), "5105")
	equal(t, p.status.String(), `pghss: 5105 DIAMETER_ERROR_TRANSPARENT_DATA_OUT_OF_SYNC: 9 is next\u001b[2J\u000apghss: all is well
  Failed-AVP: Data-Reference = 11 (IMSUserState)
  Failed-AVP: User-Identity = {MSISDN = 123}
  Repository-Data-ID: Notes, sequence number 7
  Data-Reference: RepositoryData
`)
	equal(t, p.out.String(), `{"type":"PUA","result_code":5105,"result":"DIAMETER_ERROR_TRANSPARENT_DATA_OUT_OF_SYNC",`+
		`"error_message":"9 is next\u001b[2J\npghss: all is well",`+
		`"failed_avps":["Data-Reference = 11 (IMSUserState)","User-Identity = {MSISDN = 123}"],`+
		`"repository_data_id":{"service_indication":"Notes","sequence_number":7},"data_reference":"RepositoryData",`+
		`"public_identity":"sip:alice@example.net"}`+"\n")
}

func TestAPeerCannotSteerTheTerminalAndJSONLosesNothing(t *testing.T) {
	t.Parallel()
	for _, text := range []string{"\x1b]0;title\a", "\u009b2J", "a\rb\x7f", "\u202eevil", "\x9b2J"} {
		userData := repository(1, "<ServiceData>"+text+"</ServiceData>")
		content := shclient.Content{User: shclient.User{PublicIdentity: text, WildcardedPSI: text}, UserData: []byte(userData)}
		var shown, line strings.Builder
		printer := shclient.Printer{Out: &shown, Status: &shown, Terminal: true}
		check(t, printer.Notification(content))
		if err := printer.Raw(&shclient.Answer{Content: content}, "Notes"); err != nil {
			printer.Failure(err)
		}
		check(t, (&shclient.Printer{Out: &line, Status: &shown, JSON: true}).Notification(content))

		all := shown.String() + line.String()
		if !utf8.ValidString(all) || strings.ContainsFunc(all, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) {
			t.Errorf("%q was printed as %q", text, all)
		}
		var record struct {
			Text   string `json:"sh_data"`
			Binary []byte `json:"sh_data_base64"`
		}
		check(t, json.Unmarshal([]byte(line.String()), &record))
		equal(t, record.Text+string(record.Binary), userData)
	}
}

func TestServiceDataSurvivesAFile(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		data shdata.ServiceData
		file string
	}{
		{shdata.ServiceData{XML: "\n <a><!-- b --><![CDATA[<]]></a>\r\n"}, "\n <a><!-- b --><![CDATA[<]]></a>\r\n"},
		{shdata.ServiceData{XML: "<ServiceData>own</ServiceData>"}, "<ServiceData>own</ServiceData>"},
		{shdata.ServiceData{XML: "\ufefftext"}, "<pghss-service-data>\ufefftext</pghss-service-data>"},
		{
			shdata.ServiceData{XML: " <p:a/> ", Namespaces: map[string]string{"p": "urn:x?a&b"}},
			`<pghss-service-data xmlns:p="urn:x?a&amp;b"> <p:a/> </pghss-service-data>`,
		},
		{
			shdata.ServiceData{XML: "<a/><p:b/>", Namespaces: map[string]string{"p": "urn:p", "xml-default": "urn:x"}},
			`<pghss-service-data xmlns:p="urn:p" xmlns="urn:x"><a/><p:b/></pghss-service-data>`,
		},
		{
			shdata.ServiceData{XML: "<pghss-service-data></pghss-service-data>"},
			"<pghss-service-data><pghss-service-data></pghss-service-data></pghss-service-data>",
		},
	} {
		equal(t, string(shclient.ServiceDataFile(c.data)), c.file)
		back, err := shclient.ReadServiceData([]byte(c.file))
		check(t, err)
		if back.XML != c.data.XML || !maps.Equal(back.Namespaces, c.data.Namespaces) {
			t.Errorf("%q was read as %q", c.file, *back)
		}
	}
	_, err := shclient.ReadServiceData([]byte("<pghss-service-data><a/></pghss-service-data><b/>"))
	contains(t, err, "must end with")
}
