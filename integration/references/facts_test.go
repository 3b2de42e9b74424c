package references_test

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// A document is compared as a set of facts, one for each leaf: "Sh-IMS-Data/+4/STN-SR=1555". "+4" stands for four
// nested Extension elements. The order of elements is left to the schema, which the harness applies.

// records may repeat, so each is one fact that keeps its values together: "DSAI=mmtel,0".
var records = []string{"RepositoryData", "InitialFilterCriteria", "DSAI", "ExtendedPriority", "ExtendedMSISDN", "EnhancedIMSPublicIdentifiers"}

// binary elements are Base64 in the document (TS 29.328 table D.1), and hexadecimal in facts.
var binary = []string{
	"CellGlobalId", "ServiceAreaId", "LocationAreaId", "RoutingAreaId", "TrackingAreaId", "E-UTRANCellGlobalId",
	"GeographicalInformation", "CSGId", "Address",
}

type xmlElement struct {
	XMLName  xml.Name
	Text     string       `xml:",chardata"`
	Children []xmlElement `xml:",any"`
}

func (e xmlElement) value() string {
	if slices.Contains(binary, e.XMLName.Local) {
		octets, err := base64.StdEncoding.Strict().DecodeString(e.Text)
		if err != nil {
			return err.Error()
		}
		return hex.EncodeToString(octets)
	}
	if len(e.Children) == 0 {
		return e.Text
	}
	var values []string
	for _, child := range e.Children {
		values = append(values, child.value())
	}
	return strings.Join(values, ",")
}

func (e xmlElement) facts(extensions int) []string {
	var facts []string
	for _, child := range e.Children {
		name := child.XMLName.Local
		path := name
		if extensions > 0 {
			path = fmt.Sprintf("+%d/%s", extensions, name)
		}
		switch {
		case len(child.Children) == 0 || slices.Contains(records, name):
			facts = append(facts, path+"="+child.value())
		case name == "Extension":
			facts = append(facts, child.facts(extensions+1)...)
		default:
			facts = append(facts, in(path, child.facts(0)...)...)
		}
	}
	return facts
}

// in puts facts under a path.
func in(path string, facts ...string) []string {
	var under []string
	for _, fact := range facts {
		under = append(under, path+"/"+fact)
	}
	return under
}

func ims(facts ...string) []string { return in("Sh-IMS-Data", facts...) }

func factsOf(t *testing.T, document []byte) []string {
	t.Helper()
	var root xmlElement
	if err := xml.Unmarshal(document, &root); err != nil || root.XMLName.Local != "Sh-Data" {
		t.Fatalf("not Sh-Data (%v): %s", err, document)
	}
	return root.facts(0)
}

// expect checks for a success with exactly these facts. With none, User-Data must be absent.
func expect(t *testing.T, answer h.Received, want ...string) {
	t.Helper()
	if !expectResult(t, answer, h.Success) {
		return
	}
	var got []string
	if answer.Has(h.UserData) {
		if got = factsOf(t, answer.Get(h.UserData).Data); len(got) == 0 {
			got = []string{"an empty Sh-Data"}
		}
	}
	got, want = slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))
	if !slices.Equal(got, want) {
		t.Errorf("\n got %q\nwant %q", got, want)
	}
}

func expectResult(t *testing.T, answer h.Received, want h.Result) bool {
	t.Helper()
	if got := answer.Result(); got != want {
		t.Errorf("got %s, want %s: %s%s", got, want, answer.Get(h.ErrorMessage).Text(), answer.Get(h.UserData).Text())
		return false
	}
	return true
}

func expectFailed(t *testing.T, answer h.Received, want h.Result, code h.Code) {
	t.Helper()
	if expectResult(t, answer, want) && !answer.Get(h.FailedAVP).Members().Has(code) {
		t.Errorf("Failed-AVP does not hold AVP %d, in %s", code.Number, answer)
	}
}
