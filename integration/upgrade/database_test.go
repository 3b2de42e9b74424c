//go:build upgrade

package upgrade_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

func TestDatabaseOfAReleaseSurvivesUpgradeAndRollback(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current build) {
		d := fill(t, released)
		version, schema, rows, printed := d.schemaVersion(), d.schema(), d.rows(), d.printed(released)

		d.step("migrating keeps every row and the analyst's access", func() {
			d.command(current, "migrate", "up")
			d.expectRows(rows)
			for command, now := range d.printed(current) {
				d.expectSame(command, printed[command], now)
			}
			d.expectAnalystAccess()
		})
		d.step("what was pending is delivered", func() { d.expectPendingDelivered(d.serve(current)) })
		d.step("what had failed can be retried", func() { d.expectFailuresRetried(d.serve(current)) })
		d.step("keys, subscriptions and registrations work on", func() { d.expectService(d.serve(current)) })
		d.step("subscriptions can be ended and made again", func() { d.renewSubscriptions(d.serve(current)) })
		d.step("an SLF finds the locations", func() {
			as := d.serve(current, "--role", "slf").Connect(tas)
			const redirectHost = 292
			as.Pull("sip:north-1@ims.example.org", mmtel).Expect(h.Result{Code: 3006}).
				ExpectText(h.Code{Number: redirectHost}, "aaa://north1.ims.example.org")
		})
		d.step("the release serves the new schema or refuses it", func() { d.expectCompatibilityObeyed(released, version) })

		d.step("migrating down gives the release its schema and what is pending", func() {
			d.changeWatchedData()
			d.changeCharging(pushQueued)
			for d.schemaVersion() != version {
				d.command(current, "migrate", "down")
			}
			d.expectSame("the schema", schema, d.schema())
			d.expectAnalystAccess()
			node := d.serve(released)
			for _, w := range d.connectLasting(node) {
				w.expectRound(d.round)
			}
			d.connectRegistrar(node, pushQueued).expectPush(d.round)
			d.db.AwaitEmptyOutbox()
		})
		d.step("the release serves again", func() { d.expectService(d.serve(released)) })

		// The real migrations take only one of the two ways. These made-up ones take both.
		const nextVersion = "INSERT INTO goose_db_version (version_id, is_applied) SELECT max(version_id) + 1, true FROM goose_db_version"
		d.step("the release serves a newer schema that allows it", func() {
			d.db.Begin("ALTER TABLE sh_subscriptions ADD note text", "ALTER TABLE notification_outbox ADD note text",
				"INSERT INTO schema_compatibility SELECT max(version_id) + 1, max(version_id) FROM goose_db_version", nextVersion).Commit()
			if !d.expectCompatibilityObeyed(released, version) {
				d.t.Error("the made-up migration does not allow the release")
			}
		})
		d.step("the release refuses a newer schema that does not", func() {
			d.db.Exec(nextVersion)
			if d.expectCompatibilityObeyed(released, version) {
				d.t.Error("the made-up migration allows the release")
			}
		})
	})
}

func (d *deployment) expectPendingDelivered(node *h.Node) {
	// RFC 6733 clause 3: a peer knows a duplicate by these.
	expectResend := func(host string, m *h.Message) {
		if m.EndToEnd != d.unanswered[host] || m.Flags&h.FlagRetransmitted == 0 {
			d.t.Errorf("%s wants the T flag and the End-to-End identifier %#x, and got %s", host, d.unanswered[host], m)
		}
	}
	watchers := d.connectLasting(node)
	for _, w := range watchers {
		expectResend(w.Host, w.expectRound(attemptedRound).Message)
		w.expectRound(queuedRound)
	}
	d.connect(node, deletedDocument).ExpectPNR(alice, h.Removal(deletedDocument.name, 1))
	d.connect(node, deletedIdentity).expect("<DeletedIdentities><IMSPublicIdentity>" + leaver + "<")
	d.connect(node, reachability).expect("<UEIPReachabilityMME>")

	attempted := d.connectRegistrar(node, pushAttempted)
	expectResend(attempted.Host, attempted.expectPush(attemptedRound).Message)
	d.connectRegistrar(node, pushQueued).expectPush(queuedRound)
	d.connectRegistrar(node, terminationQueued).expectTermination()
	d.expectNothingMore(watchers)
}

// expectFailuresRetried expects the present values, not those that were refused.
func (d *deployment) expectFailuresRetried(node *h.Node) {
	for _, id := range lines(d.db.Query("SELECT id FROM notification_failures")) {
		d.api(node, http.MethodPost, "/notifications/failed/"+id+"/retry", "")
	}
	watchers := d.connectLasting(node)
	for _, w := range watchers {
		w.expectRound(queuedRound)
	}
	d.connectRegistrar(node, pushFailed).expectPush(refusedRound) // It has not changed since.
	d.connectRegistrar(node, terminationFailed).expectTermination()
	d.expectNothingMore(watchers)
	d.db.Expect("0", "SELECT count(*) FROM notification_failures")
}

// expectService has a node authenticate, read, write, notify and push.
func (d *deployment) expectService(node *h.Node) {
	d.authenticate(node)

	watchers, cscf := d.connectLasting(node), d.connectRegistrar(node, pushQueued)
	d.changeWatchedData()
	d.changeCharging(pushQueued)
	for _, w := range watchers {
		w.expectRound(d.round)
	}
	cscf.expectPush(d.round)
	cscf.Do(cscf.LIR(cscf.public)).Expect(h.Success).ExpectText(h.ServerName, cscf.Name)
	cscf.Do(cscf.SAR(h.ReRegistration, cscf.private, cscf.public)).Expect(h.Success)

	as, first := node.Connect(tas), watchers[0]
	stored := as.Pull(alice, first.name).Expect(h.Success).Document().Instances[0]
	next := h.Version(first.name, stored.Sequence+1, "<updated/>")
	as.Update(alice, next).Expect(h.Success)
	first.ExpectPNR(alice, next)
	as.Pull(alice, first.name).ExpectData(next)
	d.expectNothingMore(watchers)
}

// renewSubscriptions ends the release's subscriptions, and leaves new ones for the release to serve.
func (d *deployment) renewSubscriptions(node *h.Node) {
	watchers := d.connectLasting(node)
	for _, w := range watchers {
		w.request(unsubscribe)
	}
	d.db.Expect("", "SELECT origin_host FROM sh_subscriptions")
	d.changeWatchedData()
	d.expectNothingMore(watchers)
	for _, w := range watchers {
		w.request(subscribe)
	}

	// Schema 13 has one row for these two, so migrating down must cope with a second.
	as := node.Connect(tas)
	as.Subscribe(bobTel, mmtel).Expect(h.Success)
	as.Subscribe(bobAsPhone, mmtel).Expect(h.Success)
}

// expectCompatibilityObeyed expects the release, whose own schema has this version, to serve if schema_compatibility
// allows that, and else to say why it won't.
func (d *deployment) expectCompatibilityObeyed(released build, version string) (allowed bool) {
	now := d.schemaVersion()
	if now == version || d.db.Query("SELECT oldest_binary <= $1 FROM schema_compatibility WHERE schema_version = $2", version, now) == "t" {
		d.t.Logf("the release has schema %s, and must serve schema %s", version, now)
		d.expectService(d.serve(released))
		return true
	}
	d.t.Logf("the release has schema %s, and must refuse schema %s", version, now)
	want := fmt.Sprintf("the database's schema (version %s) is newer than this pghss (version %s)", now, version)
	_, err := released.try(d.t, "serve", "--database-url", d.db.URL, "--listen", "127.0.0.1:0", "--http-listen", "127.0.0.1:0")
	if err == nil || !strings.Contains(err.Error(), want) {
		d.t.Errorf("got %v, want %q", err, want)
	}
	return false
}

func (d *deployment) expectNothingMore(watchers []watcher) {
	d.t.Helper()
	d.db.AwaitEmptyOutbox()
	for _, w := range watchers {
		if w.Unread() > 0 {
			d.t.Errorf("%s got a PNR too many: %s", w.Host, w.NextPNR())
		}
	}
}
