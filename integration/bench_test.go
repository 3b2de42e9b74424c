package integration_test

import (
	"encoding/json"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

type benchReport struct {
	Unsent     int
	Operations map[string]struct {
		Right   int
		Wrong   map[string]int
		Latency struct{ P50, Max float64 } `json:"latency_ms"`
	}
}

// startBench provisions 20 users by pghss bench subscribers, and returns a way to run pghss bench on them.
func startBench(t *testing.T) (*h.Database, func(exitCode int, args ...string) benchReport) {
	t.Parallel()
	db := h.NewDatabase(t)
	db.Import(`peers:
  - {origin_host: "*.ims.example.org", role: application_server, permissions: {pull: [all], update: [all], subscribe: [all]}}
  - {origin_host: scscf.ims.example.org, role: cscf}`)
	users := h.WriteFile(t, "users.jsonl", h.Run(t, "bench", "subscribers", "--users", "20").Stdout)
	if out := h.Run(t, "import", "--database-url", db.URL, users); out.ExitCode != 0 {
		t.Fatal(out.Stderr)
	}
	node := db.StartNode()
	return db, func(exitCode int, args ...string) (report benchReport) {
		t.Helper()
		out := h.Run(t, append([]string{"bench", "--hss", node.Diameter, "--users", "20", "--connections", "1", "--warmup", "0", "--json"}, args...)...)
		if err := json.Unmarshal([]byte(out.Stdout), &report); err != nil || out.ExitCode != exitCode {
			t.Fatalf("exit code %d, want %d: %s%s", out.ExitCode, exitCode, out.Stdout, out.Stderr)
		}
		return report
	}
}

func TestBenchRunsEveryOperation(t *testing.T) {
	db, bench := startBench(t)
	db.Expect("1024", "SELECT DISTINCT octet_length(service_data) FROM repository_data")
	for _, operation := range strings.Fields("pull call subscribe uar lir mar sar") {
		if got := bench(0, "--mix", operation+"=1", "--window", "2", "--duration", "100ms").Operations[operation]; got.Right == 0 {
			t.Errorf("%s: no right answer", operation)
		}
	}
	report := bench(0, "--mix", "update=1", "--duration", "300ms", "--watcher", "watcher.ims.example.org")
	updates := report.Operations["update"].Right
	db.Expect("true", "SELECT (sum(sequence_number) = $1 AND $1 > 0)::text FROM repository_data", updates)
	db.Expect("0", "SELECT count(*)::text FROM sh_subscriptions WHERE origin_host LIKE 'watcher.%'")
}

func TestBenchCountsNotificationsThatDontCome(t *testing.T) {
	db, bench := startBench(t)
	db.Exec("CREATE TRIGGER lose BEFORE INSERT ON notification_outbox FOR EACH ROW EXECUTE FUNCTION discard_row()")
	got := bench(1, "--mix", "update=1", "--window", "1", "--duration", "100ms", "--timeout", "3s", "--watcher", "watcher.ims.example.org").Operations
	if missing := got["notify"].Wrong["no notification in time"]; missing == 0 || missing != got["update"].Right {
		t.Errorf("%d notifications are missing: %+v", missing, got)
	}
}

func TestBenchCountsAnswersThatAreNotRight(t *testing.T) {
	db, bench := startBench(t)
	db.Exec("UPDATE repository_data SET service_data = '<other/>'")
	got := bench(1, "--no-prepare", "--duration", "100ms").Operations["pull"]
	if got.Right != 0 || got.Wrong["success, but without the user's repository data"] == 0 {
		t.Errorf("with the wrong data: %+v", got)
	}
	got = bench(1, "--no-prepare", "--first-user", "100", "--duration", "100ms").Operations["pull"]
	if got.Right != 0 || got.Wrong["5001 DIAMETER_ERROR_USER_UNKNOWN"] == 0 {
		t.Errorf("with unknown users: %+v", got)
	}
}

// Each update takes at least 100 ms, and one is due every 10 ms. So the last has waited far longer than it took, and
// most are never sent.
func TestBenchCountsLatencyFromWhenARequestWasDue(t *testing.T) {
	db, bench := startBench(t)
	db.AtCommit("UPDATE ON repository_data", "PERFORM pg_sleep(0.1)")
	report := bench(1, "--mix", "update=1", "--window", "1", "--rate", "100", "--duration", "1s")
	got := report.Operations["update"]
	if least := float64(100*got.Right - 10*(got.Right-1)); got.Right == 0 || got.Latency.Max < 0.99*least {
		t.Errorf("after %d updates the longest latency is %.0f ms, want at least %.0f", got.Right, got.Latency.Max, least)
	}
	if got.Right+report.Unsent != 100 {
		t.Errorf("%d were answered and %d not sent, of 100", got.Right, report.Unsent)
	}
}

// The first update takes a second. Nine of the ten requests are still waiting for it when the time is up.
func TestBenchCountsTheWaitOfRequestsThatWereNeverSent(t *testing.T) {
	db, bench := startBench(t)
	db.AtCommit("UPDATE ON repository_data", "PERFORM pg_sleep(1)")
	got := bench(1, "--mix", "update=1", "--window", "1", "--rate", "10", "--duration", "1s").Operations["update"]
	if got.Right != 1 || got.Latency.Max-got.Latency.P50 < 450 {
		t.Errorf("the median should be that of a request that was due half a second after the first: %+v", got)
	}
}
