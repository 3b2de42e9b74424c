//go:build faults

package faults_test

import (
	"os"
	"os/exec"
	"regexp"
	"testing"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

// documented returns the first block in this language under "Backup and restore" in the manual.
func documented(t *testing.T, language string) string {
	t.Helper()
	manual, err := os.ReadFile("../../docs/operations.md")
	if err != nil {
		t.Fatal(err)
	}
	block := regexp.MustCompile("(?s)## Backup and restore.*?```" + language + "\n(.*?)```").FindSubmatch(manual)
	if block == nil {
		t.Fatalf("the manual has no %s block on backups", language)
	}
	return string(block[1])
}

func TestRestoreByTheManualBringsSubscribersBackInStep(t *testing.T) {
	old := provisioned(t)
	node := old.StartNode()
	subscribed(node.Connect(watcher)).Close()
	node.Connect(tas).Update(alice, version(1)).Expect(h.Success)
	old.Exec(`INSERT INTO sqn_marks (fingerprint, sqn) VALUES (sha256('a key'), 96)`)

	dbtest.Tool(t, "pg_dump")
	restored := h.OpenDatabase(t, dbtest.EmptyURL(t))
	script := exec.CommandContext(t.Context(), "sh", "-ec", documented(t, "sh"))
	script.Dir, script.Env = t.TempDir(), append(os.Environ(), "PGHSS_DATABASE_URL="+old.URL, "NEW_URL="+restored.URL)
	if output, err := script.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	if out := restored.Psql(documented(t, "sql")); out.ExitCode != 0 {
		t.Fatal(out.Stderr)
	}
	restored.Expect("1048640|1048672", "SELECT c.sqn, m.sqn FROM credentials c, sqn_marks m")

	// The subscriber gets what was queued at the backup, and then the restored data under a number that nobody has seen.
	node = restored.StartNode("--no-migrate")
	subscriber, as := node.Connect(watcher), node.Connect(tas)
	subscriber.ExpectPNR(alice, version(1))
	subscriber.ExpectPNR(alice, h.Version(mmtel, 1001, version(1).Data))
	as.Update(alice, version(2)).Expect(h.OutOfSync)
	as.Update(alice, version(1002)).Expect(h.Success)
	subscriber.ExpectPNR(alice, version(1002))
}
