package integration_test

import (
	"encoding/json"
	"net/http"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

func expectStatus(t *testing.T, node *h.Node, path string, want int) {
	t.Helper()
	if status, body := node.Get(path); status != want {
		t.Errorf("%s gave %d %q, want %d", path, status, body, want)
	}
}

func awaitStatus(t *testing.T, node *h.Node, path string, want int) {
	t.Helper()
	h.Eventually(t, path+" to be "+http.StatusText(want), func() bool {
		status, _ := node.Get(path)
		return status == want
	})
}

func TestServeMigratesAnEmptyDatabaseAndIsReady(t *testing.T) {
	t.Parallel()
	db := h.OpenDatabase(t, dbtest.EmptyURL(t))
	node := db.StartNode()
	expectStatus(t, node, "/healthz", http.StatusOK)
	expectStatus(t, node, "/readyz", http.StatusOK)
	db.Expect("0", "SELECT count(*) FROM subscribers")
}

func TestShutdownFinishesWhatIsInFlight(t *testing.T) {
	db, node, as := serving(t, patient...)
	idle := node.Connect(watcher)
	release := db.HoldCommits("UPDATE ON repository_data")
	update := as.Send(as.PUR(alice, version(mmtel, 1)))
	db.AwaitBlocked(1)

	node.Signal(syscall.SIGTERM)
	if cause := idle.AwaitRequest(h.DisconnectPeer).Get(h.DisconnectCause).Uint(); cause != 0 {
		t.Errorf("Disconnect-Cause is %d, want REBOOTING, after which a peer may reconnect", cause)
	}
	expectStatus(t, node, "/readyz", http.StatusServiceUnavailable)
	release()
	update.Wait().Expect(h.Success)
	node.AwaitExit()
}

func TestShutdownOutwaitsNoPeerAndReleasesItsNotifications(t *testing.T) {
	db, node, _ := serving(t, "--shutdown-timeout", "1s", "--notification-timeout", "10m")
	mute := watching(node, watcher, mmtel)
	mute.Ignore(h.DisconnectPeer)
	mute.Usually(h.Hold)
	db.Exec(changeSQL(mmtel, 1))
	first := mute.NextPNR()

	node.Signal(syscall.SIGINT)
	mute.AwaitRequest(h.DisconnectPeer)
	node.AwaitExit()
	expectResend(t, first, db.StartNode().Connect(watcher).NextPNR())
}

func TestPrivatePostgreSQLKeepsEverythingOverARestart(t *testing.T) {
	t.Parallel()
	dir := dbtest.DataDir(t)
	if out := h.Run(t, "import", "--data-dir", dir, h.WriteFile(t, "network.yaml", testNetwork)); out.ExitCode != 0 {
		t.Fatal(out.Stderr)
	}
	running := func() bool {
		files, err := filepath.Glob(filepath.Join(dir, "*", "postmaster.pid"))
		return err == nil && len(files) > 0
	}

	node := h.StartNode(t, "--data-dir", dir)
	watching(node, watcher, mmtel).Close()
	node.Connect(tas).Update(alice, version(mmtel, 1)).Expect(h.Success)
	if !running() {
		t.Fatal("found no PostgreSQL in", dir)
	}
	node.Stop()
	if running() {
		t.Error("the node left its PostgreSQL running")
	}

	node = h.StartNode(t, "--data-dir", dir)
	as, subscriber := node.Connect(tas), node.Connect(watcher)
	as.Pull(alice, mmtel).ExpectData(version(mmtel, 1))
	subscriber.ExpectPNR(alice, version(mmtel, 1))
	as.Update(alice, version(mmtel, 2)).Expect(h.Success)
	subscriber.ExpectPNR(alice, version(mmtel, 2))
}

func TestLogIsJSONAndHoldsNoSecret(t *testing.T) {
	db := provisioned(t)
	const password, forged = "s3cret-of-the-database", "forged line"
	node := h.StartNode(t, "--log-level", "debug", "--database-url", db.URL+"&password="+password)
	stranger := node.Dial("stranger\n" + forged)
	stranger.Do(stranger.CER())
	as := node.Connect(tas)
	db.Exec("ALTER TABLE repository_data RENAME TO broken")
	as.Pull(alice, mmtel+"\u2028"+forged).Expect(h.UnableToComply)
	node.Stop()

	log := node.Log()
	if strings.Contains(log, password) || !strings.Contains(log, "repository_data") {
		t.Error("the log should name the database's fault, and not its password")
	}
	for line := range strings.Lines(log) {
		var entry struct{ Level, Time, Message string }
		if err := json.Unmarshal([]byte(line), &entry); err != nil || entry.Level == "" || entry.Time == "" || entry.Message == "" {
			t.Errorf("not JSON with a level, a time and a message: %s", line)
		}
	}
}
