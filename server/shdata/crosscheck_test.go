package shdata

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"pghss/server/shdata/shdatatest"
)

func FuzzParse(f *testing.F) {
	for _, content := range slices.Concat(wellFormed, slices.Sorted(maps.Keys(illFormed))) {
		f.Add([]byte(update(content)))
	}
	for _, doc := range slices.Concat(slices.Sorted(maps.Keys(badDocuments)), slices.Sorted(maps.Keys(encodedDocuments)),
		[]string{unusualDocument, inheritingDocument, fullCriteria}) {
		f.Add([]byte(doc))
	}
	for _, c := range defaultNamespaceCases {
		f.Add([]byte(c.document()))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		indented := Indent(data)
		if criteria, err := ParseFilterCriteria(string(data)); err == nil {
			if _, err := Parse((&Document{IFCs: &IFCs{[]string{criteria.XML}}}).Marshal(), MaxDepth); err != nil {
				t.Fatalf("accepted filter criteria can't be sent: %v", err)
			}
		}
		d, err := Parse(data, testDepth)
		if err != nil {
			return
		}
		if _, err := Parse(indented, testDepth); err != nil {
			t.Fatalf("indented to %q: %v", indented, err)
		}
		d.Ignored = nil
		sent := d.Marshal()
		if again, err := Parse(sent, testDepth); err != nil || !reflect.DeepEqual(again, d) {
			t.Fatalf("%q parses to %+v, %v", sent, again, err)
		}
		compareWithEncodingXML(t, d, sent)
	})
}

func compareWithEncodingXML(t *testing.T, d *Document, sent []byte) {
	t.Helper()
	var other struct {
		RepositoryData []struct {
			ServiceIndication string
			SequenceNumber    int
			ServiceData       *struct {
				XML string `xml:",innerxml"`
			}
		}
	}
	if err := xml.Unmarshal(sent, &other); err != nil {
		// encoding/xml keeps to the fourth edition of XML 1.0, which allows fewer characters in names.
		if _, bad, ok := strings.Cut(err.Error(), "invalid XML name: "); ok && utf8.RuneCountInString(bad) < len(bad) {
			return
		}
		t.Fatalf("encoding/xml refuses %q: %v", sent, err)
	}
	if len(other.RepositoryData) != len(d.RepositoryData) {
		t.Fatalf("encoding/xml finds %d instances in %q", len(other.RepositoryData), sent)
	}
	for i, got := range d.RepositoryData {
		want := other.RepositoryData[i]
		if got.ServiceIndication != want.ServiceIndication || got.SequenceNumber != want.SequenceNumber ||
			(got.ServiceData == nil) != (want.ServiceData == nil) {
			t.Fatalf("got %+v, encoding/xml %+v", got, want)
		}
		if got.ServiceData == nil {
			continue
		}
		if err := CheckServiceData(*got.ServiceData, testDepth); err != nil || got.ServiceData.XML != want.ServiceData.XML {
			t.Fatalf("got %q, %v; encoding/xml %q", got.ServiceData.XML, err, want.ServiceData.XML)
		}
	}
}

// mutate inserts, replaces or deletes a little of s.
func mutate(random *rand.Rand, s string) string {
	pieces := strings.Split(`<|>|/|&|;|:|'|"|=| |-|--|]]>|?|!|#|%|@|[|]|1|x|p:|é|×|·|&#38;|&#9;|<a>|</a>|<p:b/>|xml|xmlns| xmlns:p='u'| p:x=''||`, "|")
	for range 1 + random.IntN(2) {
		at := random.IntN(len(s) + 1)
		s = s[:at] + pieces[random.IntN(len(pieces))] + s[min(at+random.IntN(3), len(s)):]
	}
	return s
}

func TestScannerAgreesWithLibxml2(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("xmllint"); err != nil && os.Getenv("CI") != "true" {
		t.Skip("needs xmllint")
	}
	random := rand.New(rand.NewPCG(29, 328))
	dir := t.TempDir()
	var files []string
	var docs, sentBack [][]byte
	for i := range 3000 {
		doc := []byte(update(mutate(random, wellFormed[random.IntN(len(wellFormed))])))
		files, docs = append(files, fmt.Sprintf("%d.xml", i)), append(docs, doc)
		if err := os.WriteFile(filepath.Join(dir, files[i]), doc, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.CommandContext(t.Context(), "xmllint", append([]string{"--noout", "--nonet"}, files...)...)
	cmd.Dir = dir
	output, err := cmd.CombinedOutput()
	refusals := make(map[string]string)
	for _, match := range regexp.MustCompile(`(?m)^(\d+\.xml):\d+: \w+ error .*`).FindAllSubmatch(output, -1) {
		refusals[string(match[1])] = string(match[0])
	}
	for i, doc := range docs {
		d, err := Parse(doc, testDepth)
		refusal, refused := refusals[files[i]]
		switch {
		case err == nil && refused:
			t.Errorf("accepted %q, but: %s", doc, refusal)
		case err == nil:
			sentBack = append(sentBack, d.Marshal())
		// libxml2 lets through some namespace names that RFC 3986 doesn't.
		case !refused && !strings.Contains(err.Error(), "not a valid URI"):
			t.Errorf("libxml2 accepts %q, but: %v", doc, err)
		}
	}
	if len(refusals) < 500 || len(sentBack) < 500 {
		t.Fatalf("%d refused and %d accepted is too one-sided; xmllint: %v", len(refusals), len(sentBack), err)
	}
	shdatatest.Validate(t, sentBack...)
}

func TestAcceptedFilterCriteriaAreSchemaValid(t *testing.T) {
	t.Parallel()
	shdatatest.NeedSchemas(t)
	random := rand.New(rand.NewPCG(29, 228))
	var accepted [][]byte
	for range 2000 {
		lines := bytes.Split([]byte(fullCriteria), []byte("\n"))
		i, j := random.IntN(len(lines)), random.IntN(len(lines))
		switch random.IntN(3) {
		case 0:
			lines = slices.Delete(lines, i, i+1)
		case 1:
			lines = slices.Insert(lines, i, lines[j])
		default:
			lines[i], lines[j] = lines[j], lines[i]
		}
		if criteria, err := ParseFilterCriteria(string(bytes.Join(lines, nil))); err == nil {
			accepted = append(accepted, (&Document{IFCs: &IFCs{[]string{criteria.XML}}}).Marshal())
		}
	}
	if len(accepted) < 100 {
		t.Fatalf("only %d were accepted", len(accepted))
	}
	shdatatest.Validate(t, accepted...)
}
