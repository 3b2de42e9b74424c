package shdata

import (
	"strings"
	"testing"

	"pghss/server/shdata/shdatatest"
)

// defaultNamespaceCase has the start tags of an update, its content, and the start tag that the content comes back in.
type defaultNamespaceCase struct{ root, instance, serviceData, content, want string }

func (c defaultNamespaceCase) document() string {
	element := func(tag, content string) string {
		return "<" + tag + ">" + content + "</" + strings.Fields(tag)[0] + ">"
	}
	return element(c.root, element(c.instance, `<ServiceIndication xmlns="">x</ServiceIndication>`+
		`<SequenceNumber xmlns="">1</SequenceNumber>`+element(c.serviceData, c.content)))
}

const (
	plainRoot, prefixedRoot, defaultRoot = "Sh-Data", `sh:Sh-Data xmlns:sh="urn:sh"`, `Sh-Data xmlns="urn:sh"`
	plainInstance, plainData, dataInX    = "RepositoryData", "ServiceData", `ServiceData xmlns="urn:x"`
	dataInXSD                            = `ServiceData xmlns="http://www.w3.org/2001/XMLSchema"`
	typed                                = `<p:a xmlns:p="urn:p" xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:type=`
)

var defaultNamespaceCases = map[string]defaultNamespaceCase{
	"on ServiceData":            {plainRoot, plainInstance, dataInX, "<a/>", dataInX},
	"with references":           {plainRoot, plainInstance, `ServiceData xmlns='urn:x?a&#38;b'`, "<a/>", `ServiceData xmlns="urn:x?a&amp;b"`},
	"beside a prefix":           {plainRoot, plainInstance, dataInX + ` xmlns:p="urn:p"`, "<p:a><b/></p:a>", `ServiceData xmlns:p="urn:p" xmlns="urn:x"`},
	"used after an override":    {plainRoot, plainInstance, dataInX, `<a xmlns="urn:y"/><b/>`, dataInX},
	"used by xsi:type":          {plainRoot, plainInstance, dataInXSD, typed + `"anyType"/>`, dataInXSD},
	"on a prefixed root":        {prefixedRoot + ` xmlns="urn:x"`, "sh:RepositoryData", "sh:ServiceData", "<a/>", dataInX},
	"on a prefixed instance":    {prefixedRoot, `sh:RepositoryData xmlns="urn:x"`, "sh:ServiceData", "<a/>", dataInX},
	"on a prefixed ServiceData": {prefixedRoot, plainInstance, `sh:ServiceData xmlns="urn:x"`, "<a/>", dataInX},
	"on a foreign ServiceData":  {plainRoot, plainInstance, `v:ServiceData xmlns:v="urn:v" xmlns="urn:x"`, "<a/>", dataInX},
	"over the envelope's":       {defaultRoot, plainInstance, dataInX, "<a/>", dataInX},

	"the envelope's":            {defaultRoot, plainInstance, plainData, "<a/>", plainData},
	"the envelope's, repeated":  {defaultRoot, `RepositoryData xmlns="urn:sh"`, `ServiceData xmlns="urn:sh"`, "<a/>", plainData},
	"undeclared on ServiceData": {prefixedRoot + ` xmlns="urn:x"`, "sh:RepositoryData", `ServiceData xmlns=""`, "<a/>", plainData},
	"undeclared in the content": {plainRoot, plainInstance, dataInX, `<a xmlns=""><b/></a>`, plainData},
	"overridden":                {plainRoot, plainInstance, dataInX, `<a xmlns="urn:y"><b/></a>`, plainData},
	"unused by prefixed names":  {plainRoot, plainInstance, dataInX, typed + `"p:T" b=""/>`, plainData},
	"unused by text":            {plainRoot, plainInstance, dataInX, "text<!-- <a/> --><![CDATA[<a/>]]>", plainData},
}

func TestAnInheritedDefaultNamespaceComesBackIfTheContentUsesIt(t *testing.T) {
	t.Parallel()
	var sent [][]byte
	for name, c := range defaultNamespaceCases {
		data := parseServiceData(t, c.document())
		got := (&Document{RepositoryData: []RepositoryData{{"x", 1, data}}}).Marshal()
		if want := inDocument("<RepositoryData>" + keys + "<" + c.want + ">" + c.content + "</ServiceData></RepositoryData>"); string(got) != want {
			t.Fatalf("%s:\n got %s\nwant %s", name, got, want)
		}
		if err := CheckServiceData(*data, testDepth); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		sent = append(sent, got)
	}
	shdatatest.Validate(t, sent...)
}

func TestAForeignServiceDataIsAnExtensionOnlyBesideTheSchemasOwn(t *testing.T) {
	t.Parallel()
	const own, foreign = "<ServiceData>own</ServiceData>", `<v:ServiceData xmlns:v="urn:v">foreign</v:ServiceData>`
	for content, want := range map[string]string{own + foreign: "own", foreign + own: "own", foreign: "foreign"} {
		if got := parseServiceData(t, inRepository(keys+content)); got == nil || got.XML != want {
			t.Errorf("%s gives %v", content, got)
		}
	}
	d, err := Parse([]byte(inRepository(keys+foreign+"</RepositoryData><RepositoryData>"+keys)), testDepth)
	if err != nil || d.RepositoryData[1].ServiceData != nil {
		t.Errorf("the deletion that follows it gives %+v, %v", d, err)
	}
}

func TestTheKeyOfTheDefaultNamespaceIsNoPrefix(t *testing.T) {
	t.Parallel()
	const content = "<xml-default:a/>"
	document := inRepository(keys + `<ServiceData xmlns:xml-default="urn:x">` + content + "</ServiceData>")
	_, err := Parse([]byte(document), testDepth)
	wantError(t, document, err, "reserved")
	wantError(t, content, CheckServiceData(ServiceData{content, map[string]string{DefaultNamespaceKey: "urn:x"}}, testDepth), "not declared")
	wantError(t, "a b", CheckServiceData(ServiceData{"<a/>", map[string]string{DefaultNamespaceKey: "a b"}}, testDepth), "URI")
}
