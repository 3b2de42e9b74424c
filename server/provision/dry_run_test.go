package provision

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func (d database) dryRun(text string) (changes []string, summary Summary, err error) {
	d.Helper()
	const sequences = `SELECT sequencename, last_value FROM pg_sequences ORDER BY 1`
	before := d.versions() + d.query(sequences)
	summary, err = Importer{DryRun: func(c Change) { changes = append(changes, c.String()) }}.Import(d.Context(), d.pool, source(text))
	if d.versions()+d.query(sequences) != before {
		d.Error("a dry run wrote or locked a row, or drew from a sequence")
	}
	return changes, summary, err
}

func TestDryRunListsWhatTheImportThenDoes(t *testing.T) {
	d := newDatabase(t)
	for _, c := range []struct {
		text string
		want []string
	}{
		{everyKey(t), []string{`create peer "*.as.example.org"`, `create service profile "later"`, `create subscriber "Zoë"`}},
		{everyKey(t), nil},
		{
			replacing("role: application_server", "role: agent", "[mmtel]", "[other]", "1e10", "1e11", "cell_id: 0x101", "cell_id: 1",
				"<p:a/>", "<p:b/>", "aaa://e2", "aaa://e3")(everyKey(t)),
			[]string{
				`change peer "*.as.example.org": role`, `change service profile "later": filter_criteria`,
				`change subscriber "Zoë": charging.secondary_event, private_identities[sim@example.org].auth.k, ` +
					`private_identities[sim@example.org].mme.cell_id, repository_data[kept of alias-set:s]`,
			},
		},
		{"name,public_identities,stn_sr\nZoë,tel:+1,null", []string{`change subscriber "Zoë": private_identities[sim@example.org].stn_sr, ` +
			`public_identities[tel:+1] (added), public_identities[sip:zoe@example.org] (removed)`}},
	} {
		changes, summary, err := d.dryRun(c.text)
		if applied := d.apply(c.text); err != nil || !slices.Equal(changes, c.want) || summary != applied {
			t.Errorf("got %q\nwant %q\n%+v, then %+v: %v", changes, c.want, summary, applied, err)
		}
	}
}

func TestDryRunFollowsNumbersAcrossBatches(t *testing.T) {
	d := newDatabase(t)
	d.apply("name,msisdn,public_identities\na,4901,null\nb,4902,null\nc,4903,null")
	var filler strings.Builder
	for i := range batchObjects {
		fmt.Fprintf(&filler, "s%d,%d,null\n", i, 1000+i)
	}
	const duplicate, traded = "b,4904", "b,4903"
	for _, last := range []string{duplicate, traded} {
		text := "name,msisdn,public_identities\na,4902\nc,4904\n" + filler.String() + last
		_, predicted, predictedErr := d.dryRun(text)
		summary, err := Import(t.Context(), d.pool, "", source(text))
		if predicted != summary || fmt.Sprint(predictedErr) != fmt.Sprint(err) || (err != nil) != (last == duplicate) {
			t.Errorf("%s: predicted %+v, %v; got %+v, %v", last, predicted, predictedErr, summary, err)
		}
	}
}
