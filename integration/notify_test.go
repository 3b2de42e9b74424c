package integration_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	h "pghss/integration/harness"
)

func TestGuaranteeChangeTypedInPsqlNotifies(t *testing.T) {
	db, _, as := serving(t)
	as.Subscribe(alice, mmtel).Expect(h.Success)
	psql := func(script string) string {
		t.Helper()
		out := db.Psql(script)
		if out.ExitCode != 0 {
			t.Fatal(out.Stderr)
		}
		return out.Stdout
	}

	// The row is queued by the changing transaction, and goes with it.
	seen := psql(`\set QUIET on` + "\nBEGIN;" + changeSQL(mmtel, 99) + "; SELECT count(*) FROM notification_outbox; ROLLBACK;")
	if seen != "1\n" {
		t.Errorf("the transaction saw %q rows in the outbox, want 1", seen)
	}
	psql(changeSQL(mmtel, 0)) // changes nothing
	if out := db.Psql("UPDATE repository_data SET service_data = '<v>'"); !strings.Contains(out.Stderr, "XML") {
		t.Errorf("malformed XML should be refused, got %+v", out)
	}
	psql(changeSQL(mmtel, 1))
	as.ExpectPNR(alice, version(mmtel, 1))
	as.Update(alice, version(mmtel, 1)).Expect(h.OutOfSync)

	// The AS's own last write doesn't make it the author of the next one.
	as.Update(alice, version(mmtel, 2)).Expect(h.Success)
	psql(changeSQL(mmtel, 3))
	as.ExpectPNR(alice, version(mmtel, 3))
	psql("DELETE FROM repository_data WHERE service_indication = 'MMTEL-Services'")
	as.ExpectPNR(alice, h.Removal(mmtel, 4))
	as.ExpectNoPNR()
}

func TestGuaranteeImportNotifiesOfWhatItChanges(t *testing.T) {
	db, _, as := serving(t)
	as.WithFeatures(h.NotifEff).Subscribe(alice, mmtel, voicemail).Expect(h.Success)
	changed := strings.Replace(testNetwork, "<v>0</v>", "<v>1</v>", 1)
	db.Import(changed)
	as.ExpectPNR(alice, version(mmtel, 1))
	db.Import(changed)
	as.ExpectNoPNR()
	db.Expect("2", subscriptionCount)
}

func TestGuaranteeNoGapWhenTheChangeStartsFirst(t *testing.T) {
	db, _, as := serving(t, patient...)
	writer := db.Begin(changeSQL(mmtel, 1))
	subscription := as.Send(as.SNR(alice, mmtel).Add(sendData))
	h.Eventually(t, "the SNR to wait or be answered", func() bool { return subscription.Answered() || db.Blocked() > 0 })
	writer.Commit()
	if subscription.Wait().Expect(h.Success).Document().Instances[0] != version(mmtel, 1) {
		as.ExpectPNR(alice, version(mmtel, 1))
	}
}

func TestGuaranteeNoGapWhenTheSubscriptionStartsFirst(t *testing.T) {
	db, node, as := serving(t, patient...)
	release := db.HoldCommits("INSERT ON sh_subscriptions")
	subscriber := node.Connect(watcher)
	subscription := subscriber.Send(subscriber.WithFeatures(h.NotifEff).SNR(alice, mmtel, voicemail).Add(sendData))
	db.AwaitBlocked(1)

	update := as.Send(as.PUR(alice, version(mmtel, 1)))
	written := make(chan error, 1)
	go func() {
		_, err := db.Pool.Exec(t.Context(), changeSQL(voicemail, 1))
		written <- err
	}()
	h.Eventually(t, "the SQL writer to wait or finish", func() bool { return len(written) > 0 || db.Blocked() > 1 })
	as.Pull(bob, mmtel).Expect(h.Success)
	release()

	subscription.Wait().ExpectData(version(mmtel, 0), version(voicemail, 0))
	update.Wait().Expect(h.Success)
	if err := <-written; err != nil {
		t.Fatal(err)
	}
	for missing := map[h.Instance]bool{version(mmtel, 1): true, version(voicemail, 1): true}; len(missing) > 0; {
		for _, instance := range subscriber.NextPNR().Document().Instances {
			delete(missing, instance)
		}
	}
}

// Such a writer cannot see the subscription, so it must not commit.
func TestGuaranteeNoGapForAWriterWithAnOlderSnapshot(t *testing.T) {
	db, _, as := serving(t)
	writer := db.Begin("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ", "SELECT FROM repository_data")
	as.Do(as.SNR(alice, mmtel).Add(sendData)).ExpectData(version(mmtel, 0))
	err := writer.Try(changeSQL(mmtel, 1))
	if failure, ok := errors.AsType[*pgconn.PgError](err); !ok || failure.Code != "40001" {
		t.Errorf("the writer got %v, want a serialization failure", err)
	}
}

// The sweeper is kept out of it. Voicemail is the sentinel: it is queued last, for the same AS and identity.
func TestGuaranteeNothingAfterExpiry(t *testing.T) {
	db, node, as := serving(t, "--sweep-interval", "1h")
	as.Update(alice, version("Deleted", 0)).Expect(h.Success)
	subscriber := watching(node, watcher, mmtel, "Deleted", voicemail)
	subscriber.Close()

	// One transaction, so that both rows are queued before the time has come, however slow the machine.
	db.Begin("UPDATE sh_subscriptions SET expires_at = clock_timestamp() + interval '1 second' WHERE access_key <> 'Voicemail'",
		changeSQL(mmtel, 1), "DELETE FROM repository_data WHERE service_indication = 'Deleted'").Commit()
	db.Await("1", subscriptionCount+" WHERE expires_at < now()")
	as.Update(alice, version(mmtel, 2)).Expect(h.Success)
	as.Update(alice, version(voicemail, 1)).Expect(h.Success)

	subscriber = node.Connect(watcher)
	subscriber.ExpectPNR(alice, version(voicemail, 1))
	subscriber.ExpectNoPNR()
}

func TestRenewalAfterExpiryDoesNotReviveWhatWasQueued(t *testing.T) {
	db, node, _ := serving(t, "--sweep-interval", "1h")
	subscriber := watching(node, watcher, mmtel, voicemail)
	subscriber.Script(h.Hold)
	db.Exec(changeSQL(voicemail, 1))
	held := subscriber.NextPNR()
	db.Exec(changeSQL(mmtel, 1))
	db.Exec("UPDATE sh_subscriptions SET expires_at = now() WHERE access_key = $1", mmtel)

	subscriber.Do(subscriber.SNR(alice, mmtel).Add(h.ExpiryTime.Time(time.Now().Add(time.Hour)))).Expect(h.Success)
	db.Exec(changeSQL(mmtel, 2))
	held.Answer(h.Success)
	subscriber.ExpectPNR(alice, version(mmtel, 2))
}

func TestGuaranteeNothingAfterUnsubscribe(t *testing.T) {
	db, node, as := serving(t, "--notification-timeout", "1m")
	subscriber := watching(node, watcher, mmtel, voicemail)
	subscriber.Script(h.Hold)
	db.Begin(changeSQL(mmtel, 1), changeSQL(mmtel, 2)).Commit()
	held := subscriber.ExpectPNR(alice, version(mmtel, 1))

	// Neither the resend of version 1 nor the queued version 2 may follow, nor a later version 3.
	subscriber.Unsubscribe(alice, mmtel).Expect(h.Success)
	held.Answer(h.TooBusy)
	as.Update(alice, version(mmtel, 3)).Expect(h.Success)
	as.Update(alice, version(voicemail, 1)).Expect(h.Success)
	subscriber.ExpectPNR(alice, version(voicemail, 1))
	subscriber.ExpectNoPNR()
}

func TestGuaranteeNothingAfterThePermissionIsLost(t *testing.T) {
	db, node, _ := serving(t, "--sweep-interval", "1h")
	watching(node, watcher, mmtel, voicemail).Close()
	db.Exec("DELETE FROM repository_data WHERE service_indication = $1", voicemail)
	db.Exec(changeSQL(mmtel, 1))
	// This writer's row is queued out of sight of the transaction that takes the permission away.
	writer := db.Begin(changeSQL(mmtel, 2))
	db.Exec(revokeSubscribing, watcher)
	writer.Commit()

	db.Expect("0", subscriptionCount)
	db.Exec(changeSQL(mmtel, 3))
	node.Connect(watcher).ExpectNoPNR()
}
