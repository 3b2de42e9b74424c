//go:build faults

// Package faults_test runs several nodes, and breaks them, their network and their database.
package faults_test

import (
	"fmt"
	"net/http"
	"os"
	"testing"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }

// What network provisions.
const (
	tas     = "tas.ims.example.org"
	watcher = "watcher.ims.example.org"
	dra1    = "dra1.example.org"
	dra2    = "dra2.example.org"
	alice   = "sip:alice@ims.example.org"
	mmtel   = "MMTEL-Services"
)

const network = `
peers:
  - {origin_host: "*.ims.example.org", role: application_server, permissions: {pull: [all], update: [all], subscribe: [all]}}
  - {origin_host: reader.ims.example.org, role: application_server, permissions: {pull: [0]}}
  - {origin_host: dra1.example.org, role: agent}
  - {origin_host: dra2.example.org, role: agent}
subscribers:
  - name: alice
    private_identities:
      - identity: alice@ims.example.org
        auth: {k: "000102030405060708090a0b0c0d0e0f", opc: "101112131415161718191a1b1c1d1e1f", sqn: 64}
    public_identities:
      - identity: sip:alice@ims.example.org
        repository_data: [{service_indication: MMTEL-Services, service_data: <v>0</v>}]
`

// noWatchdog keeps a node from finding out that a connection is dead.
var noWatchdog = []string{"--watchdog-interval", "1h"}

// provisioned marks the test as parallel and gives it a database with network.
func provisioned(t *testing.T) *h.Database {
	t.Helper()
	t.Parallel()
	return h.NewImportedDatabase(t, network)
}

// startBehindProxy starts a node that reaches db through a proxy.
func startBehindProxy(t *testing.T, db *h.Database, flags ...string) (*h.Node, *h.Proxy) {
	t.Helper()
	proxy := h.NewProxy(t, dbtest.Socket(t, db.URL))
	url := fmt.Sprintf("postgres://pghss@%s/%s?sslmode=disable", proxy.Address, db.Query("SELECT current_database()"))
	return h.StartNode(t, append([]string{"--database-url", url}, flags...)...), proxy
}

// version is the nth version of alice's document.
func version(n int) h.Instance { return h.Version(mmtel, n, fmt.Sprintf("<v>%d</v>", n)) }

// change writes the nth version by SQL.
func change(db *h.Database, n int) {
	db.Exec("UPDATE repository_data SET service_data = $1", version(n).Data)
}

func subscribed(as *h.AS) *h.AS {
	as.Subscribe(alice, mmtel).Expect(h.Success)
	return as
}

// persist resends a request for as long as the answer says that the node could not serve it.
func persist(t *testing.T, as *h.AS, request *h.Message) (answer h.Received) {
	t.Helper()
	h.Eventually(t, "the node to serve a request", func() bool {
		answer, request = as.Do(request), request.Resend()
		return answer.Result() != h.UnableToComply && answer.Result() != h.PriorUpdateInProgress
	})
	return answer
}

// expectVersions reads the versions from first to last, of which each may come again before the next.
func expectVersions(as *h.AS, first, last int) {
	for seen := first - 1; seen < last; {
		pnr := as.NextPNR()
		if pnr.Document().Instances[0].Sequence != seen {
			seen++
		}
		pnr.ExpectData(version(seen))
	}
}

func expectResend(t *testing.T, first, again h.PNR) {
	t.Helper()
	if again.EndToEnd != first.EndToEnd || !again.Resent() {
		t.Fatalf("a resend has the T flag and the End-to-End identifier of the first:\n%s\n%s", first, again)
	}
}

func awaitReady(t *testing.T, node *h.Node) {
	t.Helper()
	h.Eventually(t, "the node to be ready", func() bool {
		status, _ := node.Get("/readyz")
		return status == http.StatusOK
	})
}
