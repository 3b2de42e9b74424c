package harness

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
)

// Instance is one RepositoryData element (TS 29.328 Annex D).
type Instance struct {
	Indication string
	Sequence   int
	Data       string // the bytes between the ServiceData tags
	Present    bool   // whether there is a ServiceData element
}

// Version makes an instance with ServiceData.
func Version(indication string, sequence int, data string) Instance {
	return Instance{indication, sequence, data, true}
}

// Removal makes an instance without ServiceData.
func Removal(indication string, sequence int) Instance {
	return Instance{Indication: indication, Sequence: sequence}
}

func (i Instance) String() string {
	if !i.Present {
		return fmt.Sprintf("{%q #%d, no ServiceData}", i.Indication, i.Sequence)
	}
	return fmt.Sprintf("{%q #%d %.300q}", i.Indication, i.Sequence, i.Data)
}

// ShData writes a document of repository data.
func ShData(instances ...Instance) string {
	escape := strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")
	var s strings.Builder
	s.WriteString(`<?xml version="1.0" encoding="UTF-8"?><Sh-Data>`)
	for _, i := range instances {
		fmt.Fprintf(&s, "<RepositoryData><ServiceIndication>%s</ServiceIndication><SequenceNumber>%d</SequenceNumber>",
			escape.Replace(i.Indication), i.Sequence)
		if i.Present {
			s.WriteString("<ServiceData>" + i.Data + "</ServiceData>")
		}
		s.WriteString("</RepositoryData>")
	}
	return s.String() + "</Sh-Data>"
}

// Document is what the tests read of Sh-Data.
type Document struct {
	Instances         []Instance
	DeletedIdentities []string
	Others            []string // the names of the root's children other than RepositoryData and Extension
}

// Decode reads User-Data with encoding/xml.
func (r Received) Decode(into any) {
	r.t.Helper()
	if err := xml.Unmarshal(r.Get(UserData).Data, into); err != nil {
		r.t.Fatalf("User-Data is absent or unreadable (%v), in %s", err, r)
	}
}

// Document reads User-Data, which must be there.
func (r Received) Document() Document {
	r.t.Helper()
	document, err := r.ReadDocument()
	if err != nil {
		r.t.Fatalf("User-Data is absent or unreadable (%v), in %s", err, r)
	}
	return document
}

// ReadDocument is [Received.Document] for any goroutine.
func (m *Message) ReadDocument() (Document, error) {
	var root struct {
		XMLName        xml.Name `xml:"Sh-Data"`
		RepositoryData []struct {
			ServiceIndication string
			SequenceNumber    int
			ServiceData       *struct {
				Content string `xml:",innerxml"`
			}
		}
		Deleted []string                     `xml:"Extension>Extension>DeletedIdentities>IMSPublicIdentity"`
		Others  []struct{ XMLName xml.Name } `xml:",any"`
	}
	err := xml.Unmarshal(m.Get(UserData).Data, &root)
	document := Document{DeletedIdentities: root.Deleted}
	for _, element := range root.RepositoryData {
		instance := Removal(element.ServiceIndication, element.SequenceNumber)
		if element.ServiceData != nil {
			instance.Data, instance.Present = element.ServiceData.Content, true
		}
		document.Instances = append(document.Instances, instance)
	}
	for _, other := range root.Others {
		document.Others = append(document.Others, other.XMLName.Local)
	}
	return document, err
}

// ExpectData checks that User-Data holds these instances, in any order, and nothing else. With none, User-Data must
// be absent. An answer must also be a success.
func (r Received) ExpectData(want ...Instance) Received {
	r.t.Helper()
	if r.Flags&FlagRequest == 0 {
		r.Expect(Success)
	}
	if len(want) == 0 {
		return r.ExpectText(UserData, "")
	}
	sorted := func(instances []Instance) []Instance {
		return slices.SortedFunc(slices.Values(instances), func(a, b Instance) int { return strings.Compare(a.Indication, b.Indication) })
	}
	got := r.Document()
	if !slices.Equal(sorted(got.Instances), sorted(want)) || len(got.DeletedIdentities)+len(got.Others) > 0 {
		r.t.Fatalf("got %+v\nwant only %v\nin %s", got, want, r)
	}
	return r
}
