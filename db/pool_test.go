package db_test

import (
	"net"
	"net/url"
	"os"
	"strings"
	"testing"

	"pghss/db"
	"pghss/db/dbtest"
)

func TestMain(m *testing.M) { os.Exit(dbtest.Main(m)) }

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got error %v, want one with %q", err, text)
	}
}

// socketOf returns the socket's folder in one of dbtest's URLs.
func socketOf(t *testing.T, raw string) string {
	t.Helper()
	u, err := url.Parse(raw)
	if err != nil {
		t.Fatal(err)
	}
	return u.Query().Get("host")
}

func TestOpenAppliesItsOptions(t *testing.T) {
	t.Parallel()
	base := dbtest.EmptyURL(t)
	for suffix, want := range map[string]string{"": "pghss", "&application_name=node-2": "node-2"} {
		pool, err := db.Open(t.Context(), base+suffix, db.Options{MaxConns: 3})
		if err != nil {
			t.Fatal(err)
		}
		var name string
		err = pool.QueryRow(t.Context(), "SHOW application_name").Scan(&name)
		if err != nil || name != want || pool.Stat().MaxConns() != 3 {
			t.Errorf("application_name %q, %d connections, error %v; want %q and 3", name, pool.Stat().MaxConns(), err, want)
		}
		pool.Close()
	}
}

func TestOpenErrorsNameTheCauseButNotThePassword(t *testing.T) {
	t.Parallel()
	const nowhere = "/hss?host=/nonexistent"
	for raw, cause := range map[string]string{
		"postgres://u:s3cret@" + nowhere:                                  "no such file",
		"postgres://u@" + nowhere + "&password=s3cret":                    "no such file",
		"postgres://u:s3cret@" + nowhere + "&port=x":                      "invalid port",
		"postgres://u:s3cret@" + nowhere + "&pool_max_conns=x":            "pool_max_conns",
		"postgres://u@" + nowhere + "&sslpassword=s3cret&channel_binding": "bad database URL",
		"postgres://u:s3cret%zz@" + nowhere:                               "%25",
		"postgres://u:12/s3cret@" + nowhere:                               "%2F",
		"postgres://u:a?s3cret@" + nowhere:                                "%3F",
		"postgres://u:a@s3cret@" + nowhere:                                "%40",
		"postgress://u:s3cret@" + nowhere:                                 "must look like",
		"host=/nonexistent password=s3cret":                               "must look like",
	} {
		_, err := db.Open(t.Context(), raw, db.Options{})
		wantError(t, err, cause)
		if strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%s: the password is in %q", raw, err)
		}
	}
}

func TestOpenGivesUpOnASilentServer(t *testing.T) {
	t.Parallel()
	silent, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	_, err = db.Open(t.Context(), "postgres://u@"+silent.Addr().String()+"/hss?sslmode=disable", db.Options{})
	wantError(t, err, "timeout")
}

func TestOpenRefusesAnotherEncoding(t *testing.T) {
	t.Parallel()
	cluster := dbtest.NewCluster(t)
	dbtest.Exec(t, cluster.SuperuserURL(), "CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0")
	_, err := db.Open(t.Context(), cluster.URL()+"&dbname=latin", db.Options{})
	wantError(t, err, "encoding is LATIN1, and pghss needs UTF8")
}

func TestOpenRefusesAnOldServer(t *testing.T) {
	t.Parallel()
	// A function that comes first in the search path makes this server report another version.
	base := dbtest.EmptyURL(t)
	dbtest.Exec(t, base, `CREATE FUNCTION current_setting(text) RETURNS text
		RETURN CASE $1 WHEN 'server_version_num' THEN '140012' ELSE pg_catalog.current_setting($1) END`)
	_, err := db.Open(t.Context(), base+"&search_path=public,pg_catalog", db.Options{})
	wantError(t, err, "PostgreSQL 14, and pghss needs 15 or later")
}

func TestSeveralHostsFollowTheWritableOne(t *testing.T) {
	t.Parallel()
	first, second := dbtest.NewCluster(t), dbtest.NewCluster(t)
	firstSocket := socketOf(t, first.URL())
	secondSocket := socketOf(t, second.URL())
	for _, cluster := range []*dbtest.Cluster{first, second} {
		dbtest.Exec(t, cluster.URL(), "CREATE TABLE writes ()")
	}
	const readOnly = "ALTER DATABASE pghss SET default_transaction_read_only = on"
	dbtest.Exec(t, first.URL(), readOnly)

	pool := dbtest.Pool(t, "postgres://pghss@/pghss?port=5432&host="+url.PathEscape(firstSocket+","+secondSocket))
	// The write goes to the second host, and its session then turns read-only as the roles are swapped.
	if _, err := pool.Exec(t.Context(), "INSERT INTO writes DEFAULT VALUES; SET default_transaction_read_only = on"); err != nil {
		t.Fatal(err)
	}
	dbtest.Exec(t, second.URL(), readOnly)
	dbtest.Exec(t, first.URL()+"&default_transaction_read_only=off", "ALTER DATABASE pghss RESET ALL")

	_, err := pool.Exec(t.Context(), "INSERT INTO writes DEFAULT VALUES")
	wantError(t, err, "read-only")
	if _, err := pool.Exec(t.Context(), "INSERT INTO writes DEFAULT VALUES"); err != nil {
		t.Fatalf("the pool kept the read-only connection: %v", err)
	}
	for i, cluster := range []*dbtest.Cluster{first, second} {
		if n := dbtest.Value[int](t, cluster.URL(), "SELECT count(*) FROM writes"); n != 1 {
			t.Errorf("host %d got %d writes, want 1", i+1, n)
		}
	}
}

func TestForLibpqTakesOutWhatPsqlMustNotGet(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ raw, url, password string }{
		{"postgres://u:a%40b+c@h/d", "postgres://u@h/d", "a@b+c"},
		{"postgresql://h/d?password=p&pool_max_conns=3&sslmode=require", "postgresql://h/d?sslmode=require", "p"},
		{"postgres://a:1,[::1]:2/d", "postgres://a:1,[::1]:2/d?target_session_attrs=read-write", ""},
		{"postgres://a,b/d?target_session_attrs=any", "postgres://a,b/d?target_session_attrs=any", ""},
	} {
		got, password, err := db.ForLibpq(c.raw)
		if err != nil || got != c.url || password != c.password {
			t.Errorf("%s: got %q, %q, %v; want %q, %q", c.raw, got, password, err, c.url, c.password)
		}
	}
}
