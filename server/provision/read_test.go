package provision

import (
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"go.yaml.in/yaml/v4"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func everyKey(t testing.TB) string {
	t.Helper()
	text, err := os.ReadFile("testdata/every-key.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// readChecked returns the checked objects of a text, and their faults.
func readChecked(format Format, text string) (document Document, faults Errors) {
	for o := range Read(Source{Name: "in", Format: format, Reader: strings.NewReader(text)}) {
		o.Check()
		faults = append(faults, o.Errors...)
		switch {
		case o.Peer != nil:
			document.Peers = append(document.Peers, *o.Peer)
		case o.ServiceProfile != nil:
			document.ServiceProfiles = append(document.ServiceProfiles, *o.ServiceProfile)
		case o.Subscriber != nil:
			document.Subscribers = append(document.Subscribers, *o.Subscriber)
		}
	}
	return document, faults
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestWrittenDocumentsReadBackInEveryFormatAndEncoding(t *testing.T) {
	t.Parallel()
	original, faults := readChecked(YAML, everyKey(t))
	wantErrors(t, faults)
	want := string(must(json.Marshal(original)))
	if !strings.Contains(want, `{"service_indication":"gone","service_data":null}`) {
		t.Errorf("null and absent keys are not kept apart in %s", want)
	}
	lines := fmt.Sprintf("%s\n\n%s\n", must(json.Marshal(Document{Subscribers: original.Subscribers})),
		must(json.Marshal(Document{Peers: original.Peers, ServiceProfiles: original.ServiceProfiles})))
	for format, text := range map[Format]string{
		YAML: string(must(yaml.Marshal(original))), JSON: string(must(json.MarshalIndent(original, "", "\t"))), JSONLines: lines,
	} {
		for name, e := range map[string]encoding.Encoding{
			"UTF-8":            unicode.UTF8,
			"UTF-8, marked":    unicode.UTF8BOM,
			"UTF-16LE, marked": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
			"UTF-16BE, marked": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
			"UTF-16LE":         unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
			"UTF-32LE, marked": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		} {
			saved := must(e.NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n")))
			for _, as := range []Format{format, Detect} {
				got, faults := readChecked(as, saved)
				if len(faults) > 0 || string(must(json.Marshal(got))) != want {
					t.Errorf("%s in %s as %q: %v\n%s", format, name, as, faults, must(json.Marshal(got)))
				}
			}
		}
	}
}

func TestUnquotedDigitsInJSONKeepTheirZeros(t *testing.T) {
	t.Parallel()
	got, faults := readChecked(JSON, `{"subscribers":[{"name":007,"private_identities":[{"identity":"p","imsi":001010000000017}]}]}`)
	wantErrors(t, faults)
	if s := got.Subscribers[0]; s.Name != "007" || s.PrivateIdentities.Value[0].IMSI != Some("001010000000017") {
		t.Errorf("got %+v", s)
	}
}

func TestYAMLMergesAndSeveralDocuments(t *testing.T) {
	t.Parallel()
	got, faults := readChecked(YAML, "peers:\n- &p {origin_host: a, role: agent}\n- {<<: *p, origin_host: b}\n---\n---\npeers: [{origin_host: c, role: cscf}]")
	wantErrors(t, faults)
	if want := []Peer{{OriginHost: "a", Role: "agent"}, {OriginHost: "b", Role: "agent"}, {OriginHost: "c", Role: "cscf"}}; !reflect.DeepEqual(got.Peers, want) {
		t.Errorf("got %+v", got.Peers)
	}
}

func TestBadFilesNameTheLineAndTheCause(t *testing.T) {
	t.Parallel()
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x]\n"
	for i := range 20 {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 8))
	}
	for _, c := range []struct {
		format Format
		text   string
		want   []string
	}{
		{YAML, "# nothing\n", []string{"in: the file is empty"}},
		{JSONLines, "\n", []string{"in: the file is empty"}},
		{YAML, "- name: a", []string{"in:1: a document must be an object"}},
		{YAML, "\nsubscriber: []\npeers: {}\npeers: []", []string{
			`in:2: unknown key "subscriber"; did you mean "subscribers"?`, "in:3: peers: must be a list", "in:4: peers: is given twice",
		}},
		{YAML, "subscribers:\n- name: a\n  name: b\n- scscf_name: sip:s\n- nmae: c\n- name: [d]", []string{
			"in:3: subscribers[0]: name is given twice", "in:4: subscribers[1].name: is required",
			`in:5: subscribers[2]: unknown key "nmae"; did you mean "name"?`, "in:6: subscribers[3].name: must be a single value",
		}},
		{YAML, "subscribers: # Zoë\n- name: Zo\xeb", []string{"in:2: the text is not valid UTF-8"}},
		{YAML, "peers:\n\t- x", []string{"in:2: invalid YAML: indent with spaces"}},
		{YAML, "peers: &a [*a]", []string{"in:1: an alias refers to a value that contains it"}},
		{YAML, bomb, []string{"aliases expand to too much data"}},
		{JSON, "{\"subscribers\": [\n{\"name\": \"a\",\n\"scscf_name\": 1}]}", []string{"in:3: subscribers[0].scscf_name: must be a SIP URI"}},
		{JSON, "{\"subscribers\": [\n{\"name\": \"a\"}", []string{`in:2: invalid JSON: the input ends where "," or "]" should be`}},
		{JSON, `{"peers":` + strings.Repeat("[", 100), []string{"nested too deeply"}},
		{JSONLines, "\uFEFF{\"peers\":[\n{}\n{\"peers\":[x]}\n{\"peers\":[\"\xeb\"]}", []string{
			"in:1: invalid JSON: the line ends", "in:3: invalid JSON: text must be in double quotes", "in:4: invalid JSON: the text is not valid UTF-8",
		}},
		{JSONLines, `{"peers":["` + strings.Repeat("x", maxObjectText), []string{"in:1: an object is larger than 16 MiB"}},
	} {
		_, faults := readChecked(c.format, c.text)
		wantErrors(t, faults, c.want...)
	}
}

func TestErrorsQuoteNoSecret(t *testing.T) {
	t.Parallel()
	for _, auth := range []string{
		"{k: 5ec2e7}", "{k:5ec2e7}", "{password: a,x5ec2e7}", "{password: *5ec2e7}", "{password: !5ec2e7 }", "{password: &5ec2e7 }",
		`{password: "5ec2e7\q"}`, `{password: "5ec2e7}`, "{password: @5ec2e7}", "{password: [5ec2e7]}", "5ec2e7", "{sqn: 5ec2e7}",
		"{}\n    k:5ec2e7: x", "{}\n    imsi: 5ec2e7", `{password: "5ec2e7\0"}`,
	} {
		for format, text := range map[Format]string{
			YAML: "subscribers:\n- name: a\n  private_identities:\n  - identity: p\n    auth: " + auth,
			JSON: `{"subscribers":[{"name":"a","private_identities":[{"identity":"p","auth":` + auth,
		} {
			if _, faults := readChecked(format, text); len(faults) == 0 || strings.Contains(faults.Error(), "5ec2e7") {
				t.Errorf("%s in %s: got %q", auth, format, faults.Error())
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(everyKey(f))
	f.Add(`{"subscribers":[{"name":"a\u00e9","public_identities":[{"identity":"tel:+1","dsai":{"a":null}}]}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		document, faults := readChecked(Detect, text)
		if len(faults) > 0 {
			return
		}
		written := string(must(json.Marshal(document)))
		if again, faults := readChecked(JSON, written); len(faults) > 0 || string(must(json.Marshal(again))) != written {
			t.Errorf("%s does not read back: %v", written, faults)
		}
	})
}
