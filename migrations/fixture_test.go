package migrations_test

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db/dbtest"
)

func TestMain(m *testing.M) { os.Exit(dbtest.Main(m)) }

// population gives alice (1) two devices and two aliases, and bob (2) one device and one identity.
const population = `
	INSERT INTO peers (origin_host, role) VALUES ('tas', 'application_server');
	INSERT INTO peer_permissions SELECT 1, 'subscribe', data_reference FROM data_references;
	INSERT INTO service_profiles (name) VALUES ('telephony');
	INSERT INTO filter_criteria VALUES (1, 0, '<InitialFilterCriteria><Priority>1</Priority>
		<ApplicationServer><ServerName>sip:tas</ServerName></ApplicationServer></InitialFilterCriteria>', '{mmtel}');
	INSERT INTO subscribers (name) VALUES ('alice'), ('bob');
	INSERT INTO private_identities (subscriber_id, identity, msisdn) VALUES (1, 'phone', '101'), (1, 'tablet', '101'), (2, 'bob', '201');
	INSERT INTO public_identities (subscriber_id, identity, alias_set, service_profile_id)
		VALUES (1, 'sip:alice@x', 'a', 1), (1, 'tel:+101', 'a', 1), (2, 'sip:bob@x', NULL, NULL);
	INSERT INTO identity_pairs VALUES (1, 1, 1), (2, 3, 3);
	INSERT INTO external_identifiers VALUES ('phone@x', 1, 1);
	INSERT INTO credentials (subscriber_id, private_identity_id, password) VALUES (1, 1, 'made-up-secret');
	INSERT INTO dsai VALUES (1, 1, 'mmtel', 'active');
	INSERT INTO extended_priorities VALUES (1, 1, 'wps', '1');
	INSERT INTO serving_nodes (subscriber_id, private_identity_id, kind) VALUES (1, 1, 'mme');
	INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data) VALUES (1, 'alias-set:a', 'doc', '<v0/>');
	INSERT INTO notification_routes VALUES ('tas', 'x');
	INSERT INTO sh_subscriptions (subscriber_id, origin_host, identity, identity_type, requested_identity, data_reference, access_key, repository_data_id)
		SELECT 1, 'tas', 'sip:alice@x', 'public_user', 'sip:alice@x', ref, CASE ref WHEN 0 THEN 'doc' ELSE '' END, CASE ref WHEN 0 THEN 1 END
		FROM unnest('{0, 10, 11, 12, 13, 23, 25, 28, 29}'::integer[]) ref`

type database struct {
	t    *testing.T
	url  string
	pool *pgxpool.Pool
}

func open(t *testing.T, url string) *database { return &database{t, url, dbtest.Pool(t, url)} }

func populated(t *testing.T) *database {
	t.Helper()
	t.Parallel()
	d := open(t, dbtest.URL(t))
	d.exec(population)
	return d
}

func (d *database) exec(sql string) {
	d.t.Helper()
	if _, err := d.pool.Exec(d.t.Context(), sql); err != nil {
		d.t.Fatalf("%s: %v", sql, err)
	}
}

// expect checks the one text column that a query selects.
func (d *database) expect(query string, want ...string) {
	d.t.Helper()
	rows, _ := d.pool.Query(d.t.Context(), query)
	got, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		d.t.Fatalf("%s: %v", query, err)
	}
	if !slices.Equal(got, want) {
		d.t.Fatalf("%s\n got %q\nwant %q", query, got, want)
	}
}

func (d *database) begin(level pgx.TxIsoLevel) pgx.Tx {
	d.t.Helper()
	tx, err := d.pool.BeginTx(d.t.Context(), pgx.TxOptions{IsoLevel: level})
	if err != nil {
		d.t.Fatal(err)
	}
	d.t.Cleanup(func() { _ = tx.Rollback(context.Background()) })
	return tx
}

// refusal runs a statement that must be refused for its data, and keeps nothing of it either way.
func (d *database) refusal(sql string) *pgconn.PgError {
	d.t.Helper()
	tx := d.begin(pgx.ReadCommitted)
	defer func() { _ = tx.Rollback(context.Background()) }()
	_, err := tx.Exec(d.t.Context(), sql)
	// Classes 22 and 23 are bad data and broken constraints. Any other error is a fault of the statement.
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && (strings.HasPrefix(refusal.Code, "22") || strings.HasPrefix(refusal.Code, "23")) {
		return refusal
	}
	d.t.Errorf("%s: got %v, want a refusal", sql, err)
	return &pgconn.PgError{}
}

// afterSnapshot commits first while a REPEATABLE READ transaction is open, and then runs second in that. After a
// serialization failure it runs second again.
func (d *database) afterSnapshot(first, second string) {
	d.t.Helper()
	tx := d.begin(pgx.RepeatableRead)
	if _, err := tx.Exec(d.t.Context(), "SELECT FROM subscribers"); err != nil {
		d.t.Fatal(err)
	}
	d.exec(first)
	_, err := tx.Exec(d.t.Context(), second+"; COMMIT")
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok && (failure.Code == "40001" || failure.Code == "25000") {
		d.exec(second)
	} else if err != nil {
		d.t.Fatal(err)
	}
}
