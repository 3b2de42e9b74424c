package provision

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pghss/db/dbtest"
	"pghss/docs/examples"
)

func (d database) exportWith(e Exporter) (text string, warnings []string) {
	d.Helper()
	var out strings.Builder
	e.Warn = func(warning string) { warnings = append(warnings, warning) }
	if err := e.Export(d.Context(), d.pool, &out); err != nil {
		d.Fatal(err)
	}
	return out.String(), warnings
}

func (d database) export(format Format, secrets bool) string {
	d.Helper()
	text, warnings := d.exportWith(Exporter{Format: format, Secrets: secrets})
	if format != CSV && len(warnings) > 0 {
		d.Error(warnings)
	}
	return text
}

// awkwardDocument puts text that some format could mistake into each kind of field.
func awkwardDocument() string {
	pieces := []string{
		"no", "007", "=1+1", "null", "NULL", "~", "-", "+", "@", "'", `"`, `="1"`, "1.01E+12", "0x10", "#", " #", ": ", "|", `\`, ",", ";", "---", "...",
		"{", "[", "*", "!", "%", ">", "é", "😀", "\u00a0", "\u2028", "\uFEFF", "name", "sep=", "2025-01-31", strings.Repeat("long words ", 12),
	}
	spaces := []string{" ", "  ", "\t", "\n", "\n ", "\r\n", "\r", "\n\n", "\u0085", "\x7f", "<a/>", "a"}
	random := rand.New(rand.NewPCG(1, 2))
	mix := func(from []string) (text string) {
		for range 1 + random.IntN(4) {
			text += from[random.IntN(len(from))]
		}
		return text
	}
	var document Document
	for i := range 300 {
		label, free := pieces[i%len(pieces)], mix(slices.Concat(pieces, spaces, spaces))
		if i >= len(pieces) || strings.TrimSpace(label) == "" {
			label = mix(pieces) + fmt.Sprint("_", i)
		}
		if i == slices.Index(pieces, " #") {
			label += "x"
		}
		private := fmt.Sprint("=p", i)
		document.ServiceProfiles = append(document.ServiceProfiles, ServiceProfile{Name: label})
		document.Subscribers = append(document.Subscribers, Subscriber{
			Name: label,
			PrivateIdentities: Some([]PrivateIdentity{{
				Identity: private, IMSI: Some(fmt.Sprint(262000 + i)), Auth: Some(Auth{Password: Some(free)}),
				ExternalIdentifiers: Some([]string{fmt.Sprintf("+a,%d@x", i), fmt.Sprintf("b;%d@x", i)}),
			}}),
			PublicIdentities: Some([]PublicIdentity{{
				Identity: fmt.Sprintf("sip:z,%d@x", i), ServiceProfile: Some(label), AliasSet: Some(label), ServiceLevelTraceInfo: Some(free),
				DSAI: Some(map[string]Optional[string]{label: Some("inactive")}),
				RepositoryData: Some([]RepositoryData{
					{ServiceIndication: label, ServiceData: Some(free)},
					{ServiceIndication: "spaces", ServiceData: Some(mix(spaces))},
					{ServiceIndication: "empty", ServiceData: Some("")},
				}),
			}, {
				Identity: fmt.Sprint("tel:+", 1000+i), ImplicitSet: Some(label), PrivateIdentities: Some([]string{}),
			}}),
		})
	}
	document.Subscribers = append(document.Subscribers, Subscriber{Name: "bare"}, Subscriber{
		Name: "undated", PrivateIdentities: Some([]PrivateIdentity{{Identity: "undated", MSISDN: Some("77"), Auth: Some(Auth{}), MME: Some(ServingNode{
			VisitedPLMN: Some("00101"),
		})}}),
	})
	return string(must(json.Marshal(document)))
}

func TestExportImportExportIsIdentical(t *testing.T) {
	d := newDatabase(t)
	d.apply(everyKey(t))
	d.apply(examples.Network)
	d.apply(awkwardDocument())
	d.query(`UPDATE serving_nodes SET located_at = NULL WHERE subscriber_id = (SELECT id FROM subscribers WHERE name = 'undated')`)
	whole, versions := d.export(JSON, true), d.versions()
	if yaml := d.export(YAML, true); !strings.Contains(yaml, "\n---\n") {
		t.Errorf("%d bytes of YAML are one document", len(yaml))
	}
	for _, format := range []Format{YAML, JSON, JSONLines, CSV} {
		t.Run(string(format), func(t *testing.T) {
			d, empty := database{t, d.pool}, database{t, dbtest.Pool(t, dbtest.URL(t))}
			empty.apply(empty.export(format, true))
			if format == CSV {
				profiles, _ := d.exportWith(Exporter{Format: YAML, NoSubscribers: true})
				empty.apply(profiles)
			}
			first, public := d.export(format, true), d.export(format, false)
			empty.apply(first)
			wantSameText(t, empty.export(format, true), first)
			if format != CSV {
				wantSameText(t, empty.export(JSON, true), whole)
			}
			if strings.Contains(public, someKey) || strings.Contains(public, "password") || !strings.Contains(first, someKey) {
				t.Error("secrets must be there only when asked for")
			}
			d.apply(first)
			d.apply(public)
			if d.versions() != versions {
				t.Error("importing an export into its own database wrote rows")
			}
		})
	}
}

func wantSameText(t *testing.T, got, want string) {
	t.Helper()
	at := 0
	for at < len(got) && at < len(want) && got[at] == want[at] {
		at++
	}
	if got != want {
		t.Errorf("at byte %d got\n%.200q\nwant\n%.200q", at, got[max(0, at-80):], want[max(0, at-80):])
	}
}

func TestExportHoldsEveryColumn(t *testing.T) {
	d := newDatabase(t)
	d.apply(everyKey(t))
	empty := database{t, dbtest.Pool(t, dbtest.URL(t))}
	empty.apply(d.export(YAML, true))
	wantEveryColumn(empty)
}

func TestNoExportedCellIsAFormula(t *testing.T) {
	d := newDatabase(t)
	d.apply(awkwardDocument())
	text, warnings := d.exportWith(Exporter{Format: CSV, Secrets: true})
	records := must(csv.NewReader(strings.NewReader(text)).ReadAll())
	for _, cell := range slices.Concat(records...) {
		if strings.IndexAny(cell, "=+-@\t\r") == 0 {
			t.Errorf("%q", cell)
		}
	}
	if len(records) != 303 || !slices.Contains(warnings, "CSV cannot hold the repository_data of identities: 300 left out") {
		t.Errorf("%d records, and %q", len(records), warnings)
	}
}

func TestExportWarnsOfWhatOnlyAnOlderSchemaCouldStore(t *testing.T) {
	d := newDatabase(t)
	d.query(`ALTER TABLE subscribers DISABLE TRIGGER check_inserted_values`)
	d.query(`INSERT INTO subscribers (name) VALUES ('a '), (e'b\nb')`)
	_, got := d.exportWith(Exporter{Format: YAML})
	if want := []string{
		`subscribers["a "]: an import will rewrite name`,
		`subscribers["b\nb"]: an import will refuse name: holds a line break or another control character`,
	}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestExportIsOneSnapshot(t *testing.T) {
	d := newDatabase(t)
	d.apply(jsonLines(exportPage + 10))
	want := d.export(JSONLines, false)
	in, out := io.Pipe()
	go func() { out.CloseWithError(Exporter{Format: JSONLines}.Export(t.Context(), d.pool, out)) }()
	head := must(io.ReadAll(io.LimitReader(in, 1)))
	d.query(`DELETE FROM subscribers`)
	wantSameText(t, string(head)+string(must(io.ReadAll(in))), want)
}
