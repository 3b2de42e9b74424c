//go:build upgrade

package upgrade_test

import (
	"net/http"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"pghss/db/dbtest"
	"pghss/db/localpg"
	h "pghss/integration/harness"
)

// The rounds of changes that the release sees, named for what becomes of their notifications.
const (
	refusedRound   = 1 + iota // given up, and recorded as failed
	attemptedRound            // rendered and sent, to peers that were too busy
	queuedRound               // never looked at, because the peers had gone
)

// fill returns a database that only the release has written, with no node running.
func fill(t *testing.T, released build) *deployment {
	d := &deployment{t: t, db: h.OpenDatabase(t, dbtest.EmptyURL(t)), unanswered: map[string]uint32{}}
	// All databases share the roles, so this one is named after its database.
	d.analyst = "analyst_of_" + d.db.Query("SELECT current_database()")
	dbtest.Exec(t, d.as(localpg.Superuser), "CREATE ROLE "+d.analyst+" LOGIN")

	d.step("the release fills a database", func() {
		d.provision(released)
		node := d.serve(released)
		d.authenticate(node)
		d.writeDocuments(node)
		d.leaveNotifications(node)
		node.Stop()
		d.expectEveryKindOfData()
	})
	return d
}

func (d *deployment) provision(released build) {
	for _, file := range []string{
		filepath.Join(released.source, "docs/examples/network.yaml"),
		filepath.Join(released.source, "server/provision/testdata/every-key.yaml"),
		"testdata/network.yaml",
	} {
		d.command(released, "import", "--secret-key", secretKey, file)
	}
	d.command(released, "analyst", "grant", d.analyst)
	d.command(released, "trace", "start", "alice", "--for", "24h")
}

// writeDocuments creates the documents that are subscribed to, and gives one a history through Sh and the API.
func (d *deployment) writeDocuments(node *h.Node) {
	as := node.Connect(tas)
	for name, identity := range map[string]string{
		"document": alice, "deleted-document": alice, "phone-document": bobTel, "wildcard-document": room,
	} {
		as.Update(identity, h.Version(name, 0, "<new/>")).Expect(h.Success)
	}
	d.api(node, http.MethodPut, "/public-identities/"+alice+"/repository-data/document", `{"service_data": "<edited/>"}`)
}

// leaveNotifications subscribes and registers, and then has the peers refuse, stall and go away.
func (d *deployment) leaveNotifications(node *h.Node) {
	for _, s := range []subscription{deletedDocument, deletedIdentity, reachability} {
		w := d.connect(node, s)
		w.request(subscribe)
		w.Close()
	}
	watchers := d.connectLasting(node)
	for _, w := range watchers {
		w.request(subscribe)
		w.Script(h.UnableToComply)
		w.Usually(h.TooBusy)
	}
	registrars := map[string]registrar{}
	for _, subscriber := range []string{pushFailed, pushAttempted, pushQueued, terminationFailed, terminationQueued} {
		r := d.connectRegistrar(node, subscriber)
		r.Register(r.private, r.public)
		registrars[subscriber] = r
	}
	registrars[pushFailed].Usually(h.PushProfile, h.UnableToComply)
	registrars[terminationFailed].Usually(h.RegistrationTermination, h.UnableToComply)
	registrars[pushAttempted].Usually(h.PushProfile, h.TooBusy)

	d.changeWatchedData()
	d.changeCharging(pushFailed)
	d.db.Exec("SELECT deregister($1)", terminationFailed)
	for _, w := range watchers {
		w.expectRound(refusedRound)
	}
	d.db.AwaitEmptyOutbox()
	d.db.Expect(strconv.Itoa(len(lasting)+2), "SELECT count(*) FROM notification_failures")

	d.changeWatchedData()
	d.changeCharging(pushAttempted)
	for _, w := range watchers {
		d.unanswered[w.Host] = w.expectRound(attemptedRound).EndToEnd
		w.Close()
	}
	d.unanswered[registrars[pushAttempted].Host] = registrars[pushAttempted].expectPush(attemptedRound).EndToEnd
	for _, r := range registrars {
		r.Close()
	}
	node.AwaitMetric(`pghss_peers_connected{role="client"}`, 1) // the one that wrote the documents

	d.changeWatchedData()
	d.changeCharging(pushQueued)
	d.db.Exec("SELECT deregister($1)", terminationQueued)
	d.db.Exec("DELETE FROM repository_data WHERE service_indication = $1", deletedDocument.name)
	d.db.Exec("DELETE FROM subscribers WHERE name = 'leaver'")
	d.api(node, http.MethodPost, "/private-identities/"+aliceSIM+"/serving-nodes/mme/reachable", "")
}

// expectEveryKindOfData keeps the other checks from passing for lack of anything to check.
func (d *deployment) expectEveryKindOfData() {
	for _, table := range d.tables() {
		// Only migrations write schema_compatibility.
		if table != "schema_compatibility" && d.db.Query("SELECT EXISTS (TABLE "+table+")") != "t" {
			d.t.Errorf("the test puts nothing into the table %s", table)
		}
	}
	d.db.Expect("changed identity_deleted profile_changed push_profile registration_termination rendered repository_data ue_reachable",
		`SELECT string_agg(DISTINCT kind COLLATE "C", ' ') FROM notification_outbox`)
	d.db.Expect("api import sh sql", "SELECT string_agg(DISTINCT source, ' ') FROM repository_data_history")
	if strings.Contains(d.db.Query("SELECT c::text FROM credentials c"), aliceK) {
		d.t.Error("the keys are not encrypted")
	}
}
