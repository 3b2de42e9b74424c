package provision

import (
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db/dbtest"
	"pghss/server/internal/provision/export"
	"pghss/server/internal/provision/format"
	"pghss/server/internal/provision/plan"
)

// The tests here go through the public API. They take these from the packages behind it, to build inputs that cross a limit.
const (
	batchObjects  = plan.BatchObjects
	exportPage    = export.PageSize
	maxObjectText = format.MaxObjectText
	bufferSize    = format.BufferSize
)

func TestMain(m *testing.M) { os.Exit(dbtest.Main(m)) }

type database struct {
	testing.TB

	pool *pgxpool.Pool
}

func newDatabase(t *testing.T) database {
	t.Helper()
	t.Parallel()
	return database{t, dbtest.Pool(t, dbtest.URL(t))}
}

func source(text string) Source { return Source{Name: "in", Reader: strings.NewReader(text)} }

func (d database) apply(text string) Summary {
	d.Helper()
	summary, err := Import(d.Context(), d.pool, "operator", source(text))
	if err != nil {
		d.Fatal(err)
	}
	return summary
}

// settle applies a document, and checks that applying it again writes and locks no row.
func (d database) settle(text string) Summary {
	d.Helper()
	summary, before := d.apply(text), d.versions()
	again := d.apply(text)
	for _, c := range []Counts{again.Peers, again.ServiceProfiles, again.Subscribers} {
		if c.Created+c.Changed > 0 {
			d.Errorf("the second import reports %+v", again)
		}
	}
	if after := d.versions(); after != before {
		d.Errorf("the second import touched rows:\n%s\nbecame\n%s", before, after)
	}
	return summary
}

func (d database) versions() string {
	d.Helper()
	return d.query(`SELECT tablename, md5(query_to_xml(format('SELECT ctid, xmin, xmax FROM %I ORDER BY 1', tablename), true, true, '')::text)
		FROM pg_tables WHERE schemaname = current_schema() ORDER BY 1`)
}

func (d database) refuse(text string, want ...string) {
	d.Helper()
	_, err := Import(d.Context(), d.pool, "operator", source(text))
	faults, ok := errors.AsType[Errors](err)
	if !ok {
		d.Fatalf("got %v, want Errors", err)
	}
	wantErrors(d, faults, want...)
}

func wantErrors(t testing.TB, got Errors, want ...string) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got\n%v\nwant %q", got, want)
	}
	for i := range want {
		if !strings.Contains(got[i].Error(), want[i]) {
			t.Errorf("got %s\nwant %s", got[i], want[i])
		}
	}
}

// query returns a result as text, with spaces between columns, "; " between rows and "-" for null.
func (d database) query(sql string) string {
	d.Helper()
	rows, _ := d.pool.Query(d.Context(), sql, pgx.QueryExecModeSimpleProtocol)
	lines, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (string, error) {
		var columns []string
		for _, value := range row.RawValues() {
			if value == nil {
				value = []byte("-")
			}
			columns = append(columns, string(value))
		}
		return strings.Join(columns, " "), nil
	})
	if err != nil {
		d.Fatal(err)
	}
	return strings.Join(lines, "; ")
}

func (d database) want(sql, want string) {
	d.Helper()
	if got := d.query(sql); got != want {
		d.Errorf("%s\n got %s\nwant %s", sql, got, want)
	}
}

// subscribe gives an application server an Sh subscription to an identity of the subscriber a.
func (d database) subscribe(identity, reference string) {
	d.Helper()
	d.query(`INSERT INTO notification_routes VALUES ('as', 'realm') ON CONFLICT DO NOTHING`)
	d.query(`INSERT INTO sh_subscriptions (subscriber_id, origin_host, identity, identity_type, requested_identity, data_reference,
			access_key, repository_data_id)
		SELECT s.id, 'as', '` + identity + `', 'public_user', '', ` + reference + `, coalesce(r.service_indication, ''), r.id
		FROM subscribers s LEFT JOIN repository_data r ON r.subscriber_id = s.id AND ` + reference + ` = 0 WHERE s.name = 'a'`)
}
