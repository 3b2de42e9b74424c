package provisioning_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

func TestExportToAFileIsPrivateAndWholeOrAbsent(t *testing.T) {
	t.Parallel()
	db := h.NewDatabase(t)
	db.Import(network)
	path := h.WriteFile(t, "backup.csv", "old")
	must(t, os.Chmod(path, 0o644))
	export := []string{"export", "--database-url", db.URL, "--include-secrets", "--output", path}
	check := func() {
		t.Helper()
		text, err := os.ReadFile(path)
		must(t, err)
		info, err := os.Stat(path)
		must(t, err)
		files, err := os.ReadDir(filepath.Dir(path))
		must(t, err)
		if !strings.HasPrefix(string(text), "name,imsi,") || !strings.Contains(string(text), someKey) || info.Mode() != 0o600 || len(files) != 1 {
			t.Errorf("%s among %v holds %s", info.Mode(), files, text)
		}
	}
	if out := succeed(t, export...); out.Stdout != "" || !strings.Contains(out.Stderr, "CSV cannot hold peers: 1 left out") {
		t.Errorf("got %+v", out)
	}
	check()

	db.Exec(`ALTER TABLE dsai RENAME TO elsewhere`)
	if out := h.Run(t, export...); out.ExitCode != 1 {
		t.Errorf("got %+v", out)
	}
	check()
}

func TestExportDoesNotMigrate(t *testing.T) {
	t.Parallel()
	db := h.OpenDatabase(t, dbtest.EmptyURL(t))
	if out := h.Run(t, "export", "--database-url", db.URL); out.ExitCode != 1 || !strings.Contains(out.Stderr, "migrate") {
		t.Errorf("got %+v", out)
	}
	db.Expect("0", `SELECT count(*) FROM pg_tables WHERE schemaname = current_schema()`)
}

func TestExportAndDryRunWorkOnAStandby(t *testing.T) {
	t.Parallel()
	cluster := dbtest.NewCluster(t)
	succeed(t, "import", "--database-url", cluster.URL(), h.WriteFile(t, "network.yaml", network))
	directory := dbtest.Value[string](t, cluster.SuperuserURL(), "SHOW data_directory")
	dbtest.Exec(t, cluster.SuperuserURL(), "COPY (SELECT) TO '"+directory+"/standby.signal'")
	cluster.Stop()
	cluster.Start()
	if !dbtest.Value[bool](t, cluster.URL(), "SELECT pg_is_in_recovery()") {
		t.Fatal("the cluster is no standby")
	}
	if out := succeed(t, "export", "--database-url", cluster.URL()); !strings.Contains(out.Stdout, alice) || strings.Contains(out.Stdout, someKey) {
		t.Errorf("got %+v", out)
	}
	out := succeed(t, "import", "--dry-run", "--database-url", cluster.URL(), h.WriteFile(t, "new.csv", "name,msisdn\nbob,4930"))
	if !strings.HasPrefix(out.Stdout, `create subscriber "bob"`) {
		t.Errorf("got %+v", out)
	}
}
