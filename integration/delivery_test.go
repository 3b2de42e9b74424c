package integration_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	h "pghss/integration/harness"
)

const givenUp = "SELECT origin_host, sequence_number, result_code, reason <> '' FROM notification_failures ORDER BY id"

func expectResend(t *testing.T, first, again h.PNR) {
	t.Helper()
	if again.EndToEnd != first.EndToEnd || !again.Resent() || again.Get(h.UserData).Text() != first.Get(h.UserData).Text() {
		t.Fatalf("a resend has the T flag, and the End-to-End identifier and data of the first:\n%s\n%s", first, again)
	}
}

func TestGuaranteeOfflineServerGetsEveryVersionInOrder(t *testing.T) {
	db, node, as := serving(t)
	subscriber := node.Connect(watcher)
	subscriber.WithFeatures(h.NotifEff).Subscribe(alice, mmtel).Expect(h.Success)
	subscriber.Close()

	const versions = 30
	for n := 1; n <= versions; n += 2 {
		as.Update(alice, version(mmtel, n)).Expect(h.Success)
		db.Exec(changeSQL(mmtel, n+1))
	}
	as.Update(alice, h.Removal(mmtel, versions+1)).Expect(h.Success)
	db.Expect(fmt.Sprint(versions+1), "SELECT count(*) FROM notification_outbox")

	// It comes back on another node, and the first one stays up with no way to reach it.
	subscriber = db.StartNode().Connect(watcher)
	for n := 1; n <= versions; n++ {
		subscriber.ExpectPNR(alice, version(mmtel, n))
	}
	subscriber.ExpectPNR(alice, h.Removal(mmtel, versions+1))
	subscriber.ExpectNoPNR()
	db.Expect("", givenUp)
}

func TestGuaranteeNotificationSurvivesKillBetweenCommitAndPNA(t *testing.T) {
	db, node, as := serving(t, "--notification-timeout", "2s")
	survivor := db.StartNode()
	subscriber := watching(node, watcher, mmtel)
	subscriber.Usually(h.Hold)
	as.Update(alice, version(mmtel, 1)).Expect(h.Success)
	as.Update(alice, version(mmtel, 2)).Expect(h.Success)
	first := subscriber.ExpectPNR(alice, version(mmtel, 1))
	node.Kill()
	db.Expect("t", "SELECT max(leased_until) < now() + interval '15 seconds' FROM notification_outbox")

	subscriber = survivor.Connect(watcher)
	expectResend(t, first, subscriber.NextPNR())
	if next := subscriber.ExpectPNR(alice, version(mmtel, 2)); next.Resent() || next.EndToEnd == first.EndToEnd {
		t.Errorf("the next version looks like a resend: %s", next)
	}
	subscriber.Pull(alice, mmtel).ExpectData(version(mmtel, 2))
	subscriber.ExpectNoPNR()
}

// The AS is connected to both nodes and keeps each PNR unanswered until another AS has been told of a later change.
func TestGuaranteeTwoNodesNeverOvertakeEachOther(t *testing.T) {
	db, node, as := serving(t, "--notification-timeout", "1m")
	other := db.StartNode("--notification-timeout", "1m")
	links := []*h.AS{watching(node, watcher, mmtel), other.Connect(watcher)}
	sentinels := []*h.AS{watching(node, poolHost(1), mmtel), watching(other, poolHost(2), mmtel)}
	for _, link := range links {
		link.Usually(h.Hold)
	}
	write := func(n int) {
		as.Update(alice, version(mmtel, n)).Expect(h.Success)
		for _, sentinel := range sentinels {
			sentinel.ExpectPNR(alice, version(mmtel, n))
		}
	}
	unread := func() int { return links[0].Unread() + links[1].Unread() }

	write(1)
	for n := 1; n <= 5; n++ {
		write(n + 1)
		h.Eventually(t, "a PNR", func() bool { return unread() > 0 })
		if got := unread(); got != 1 {
			t.Fatalf("%d PNRs for one identity are in flight", got)
		}
		links[links[1].Unread()].ExpectPNR(alice, version(mmtel, n)).Answer(h.Success)
	}
}

func TestGuaranteeSlowServerDelaysNoOtherAndHoldsNoTransaction(t *testing.T) {
	db, node, as := serving(t, "--notification-timeout", "1m", "--database-connections", "4")
	// More unanswered PNRs than the node has connections to the database, half of them behind the prompt AS's agent.
	agent := node.Connect(dra)
	var slow []*h.AS
	for i := range 4 {
		slow = append(slow, node.Connect(poolHost(i)), agent.Relay(poolHost(i+4)))
	}
	for _, server := range slow {
		server.Usually(h.Hold)
		server.Subscribe(alice, mmtel).Expect(h.Success)
	}
	watching(node, another, mmtel).Close()
	prompt := agent.Relay(watcher)
	prompt.Subscribe(alice, mmtel).Expect(h.Success)

	for n := 1; n <= 5; n++ {
		as.Update(alice, version(mmtel, n)).Expect(h.Success)
		prompt.ExpectPNR(alice, version(mmtel, n))
	}
	for _, server := range slow {
		server.ExpectPNR(alice, version(mmtel, 1))
	}
	db.Await("0", "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND state LIKE 'idle in transaction%'")

	// Nor does one identity delay another at the same AS.
	slow[0].Subscribe(bob, mmtel).Expect(h.Success)
	as.Update(bob, version(mmtel, 1)).Expect(h.Success)
	slow[0].ExpectPNR(bob, version(mmtel, 1))
}

func TestTransientFailuresAreRetriedWithBackOff(t *testing.T) {
	db, node, _ := serving(t, "--notification-timeout", "1s")
	subscriber := watching(node, watcher, mmtel)
	subscriber.Script(h.TooBusy, h.UserDataNotAvailable, h.Success, h.Hold)
	db.Begin(changeSQL(mmtel, 1), changeSQL(mmtel, 2)).Commit()

	previous := subscriber.ExpectPNR(alice, version(mmtel, 1))
	for _, pause := range []time.Duration{500 * time.Millisecond, time.Second} {
		again := subscriber.NextPNR()
		expectResend(t, previous, again)
		if gap := again.Arrived.Sub(previous.Arrived); gap < pause*3/4 {
			t.Errorf("resent after %s, want a pause of %s", gap, pause)
		}
		previous = again
	}
	unanswered := subscriber.ExpectPNR(alice, version(mmtel, 2))
	expectResend(t, unanswered, subscriber.NextPNR())
	db.AwaitEmptyOutbox()
	db.Expect("", givenUp)
}

func TestCombinedNotificationIsResentAsItWas(t *testing.T) {
	db, node, _ := serving(t, "--notification-timeout", "1m")
	subscriber := node.Connect(watcher)
	subscriber.WithFeatures(h.NotifEff).Subscribe(alice, mmtel, voicemail).Expect(h.Success)
	subscriber.Script(h.Hold)
	db.Exec(changeSQL(mmtel, 1))
	first := subscriber.NextPNR()

	// An AS that took the resend for a duplicate would lose whatever had joined it.
	db.Exec(changeSQL(voicemail, 1))
	first.Answer(h.TooBusy)
	expectResend(t, first, subscriber.NextPNR())
	subscriber.ExpectPNR(alice, version(voicemail, 1))
}

func TestReconnectWakesNotificationsAtOnce(t *testing.T) {
	db, node, _ := serving(t, "--notification-timeout", "1m")
	subscriber := watching(node, watcher, mmtel)
	subscriber.Script(h.Hold)
	db.Exec(changeSQL(mmtel, 1))
	first := subscriber.NextPNR()
	subscriber.Close()

	// Neither the minute's lease nor a long back-off may keep the row waiting.
	db.Await("t", "SELECT coalesce(leased_until <= now(), true) FROM notification_outbox")
	db.Exec("UPDATE notification_outbox SET next_attempt_at = now() + interval '1 hour'")
	expectResend(t, first, node.Connect(watcher).NextPNR())
}

func TestNotificationsArriveWithoutNotify(t *testing.T) {
	db, node, _ := serving(t)
	subscriber := watching(node, watcher, mmtel)
	db.Exec("ALTER TABLE notification_outbox DISABLE TRIGGER announce")
	for n := 1; n <= 2; n++ {
		db.Exec(changeSQL(mmtel, n))
		subscriber.ExpectPNR(alice, version(mmtel, n))
		db.AwaitEmptyOutbox()
	}
}

func TestRowInsertedWithAnOldIdentifierIsDelivered(t *testing.T) {
	db, node, _ := serving(t, "--sweep-interval", "100ms")
	subscriber := watching(node, watcher, mmtel)
	db.Exec("CREATE TABLE copies (LIKE notification_outbox)")
	db.AtCommit("INSERT ON notification_outbox", "INSERT INTO copies SELECT NEW.*")
	// The sender learns to start above the first of these.
	for n := 1; n <= 8; n++ {
		db.Exec(changeSQL(mmtel, n))
		subscriber.ExpectPNR(alice, version(mmtel, n))
		db.AwaitEmptyOutbox()
	}
	db.Exec("INSERT INTO notification_outbox SELECT * FROM copies ORDER BY id LIMIT 1")
	subscriber.ExpectPNR(alice, version(mmtel, 1))
}

func TestPermanentFailureEndsOnlyThatNotification(t *testing.T) {
	db, node, _ := serving(t)
	subscriber := watching(node, watcher, mmtel)
	// Result-Code 5001 is an unsupported AVP, not an unknown user.
	refusals := []h.Result{h.UnableToComply, h.UserDataNotRecognized, h.TooMuchData, h.AVPUnsupported, {Code: 5999, Experimental: true}}
	subscriber.Script(refusals...)
	var want []string
	for i, refusal := range refusals {
		db.Exec(changeSQL(mmtel, i+1))
		subscriber.ExpectPNR(alice, version(mmtel, i+1))
		want = append(want, fmt.Sprintf("%s|%d|%d|t", watcher, i+1, refusal.Code))
	}
	subscriber.ExpectNoPNR()
	db.Expect(strings.Join(want, "\n"), givenUp)
	db.Expect("1", subscriptionCount)
}

// TS 29.328 6.1.4.1.
func TestRefusalEndsSubscriptions(t *testing.T) {
	db, node, _ := serving(t)
	const remaining = "SELECT identity, access_key FROM sh_subscriptions WHERE origin_host = $1 ORDER BY 1, 2"
	unknown, unsubscribed := watching(node, watcher, mmtel, voicemail), watching(node, another, mmtel, voicemail)
	unknown.Subscribe(bob, mmtel).Expect(h.Success)
	unknown.Script(h.UserUnknown)
	unsubscribed.Script(h.NoSubscriptionToData)
	db.Begin(changeSQL(mmtel, 1), changeSQL(mmtel, 2), changeSQL(voicemail, 1)).Commit()

	unknown.ExpectPNR(alice, version(mmtel, 1))
	unknown.ExpectNoPNR()
	db.Expect(bob+"|"+mmtel, remaining, watcher)

	unsubscribed.ExpectPNR(alice, version(mmtel, 1))
	unsubscribed.ExpectPNR(alice, version(voicemail, 1))
	unsubscribed.ExpectNoPNR()
	db.Expect(alice+"|"+voicemail, remaining, another)
	db.Expect("5001\n5107", "SELECT DISTINCT result_code FROM notification_failures ORDER BY 1")
}

// The answer doesn't say which part it refuses, so the other part must get through and keep its subscription.
func TestRefusalOfACombinedNotificationSparesTheOtherPart(t *testing.T) {
	db, node, _ := serving(t)
	subscriber := node.Connect(watcher)
	subscriber.WithFeatures(h.NotifEff).Subscribe(alice, mmtel, voicemail).Expect(h.Success)
	subscriber.Script(h.NoSubscriptionToData, h.NoSubscriptionToData)
	db.Begin(changeSQL(mmtel, 1), changeSQL(voicemail, 1)).Commit()

	combined := subscriber.ExpectPNR(alice, version(mmtel, 1), version(voicemail, 1))
	for _, indication := range []string{mmtel, voicemail} {
		if part := subscriber.ExpectPNR(alice, version(indication, 1)); part.EndToEnd == combined.EndToEnd {
			t.Error("another message has the same End-to-End identifier")
		}
	}
	db.AwaitEmptyOutbox()
	db.Expect(voicemail, "SELECT access_key FROM sh_subscriptions")
}

func TestNotificationPastRetentionIsGivenUp(t *testing.T) {
	db, node, _ := serving(t, "--sweep-interval", "100ms")
	watching(node, watcher, mmtel).Close()
	for i, age := range []string{"7 days 1 hour", "6 days 23 hours"} {
		db.Exec(changeSQL(mmtel, i+1))
		db.Exec("UPDATE notification_outbox SET created_at = now() - $1::text::interval WHERE sequence_number = $2", age, i+1)
	}
	db.Await(watcher+"|1||t", givenUp)
	node.Connect(watcher).ExpectPNR(alice, version(mmtel, 2))
}

func TestAnswerWithExtraAVPsIsAccepted(t *testing.T) {
	db, node, _ := serving(t, "--notification-timeout", "1m")
	subscriber := watching(node, watcher, mmtel)
	subscriber.Script(h.Hold)
	db.Exec(changeSQL(mmtel, 1))
	subscriber.NextPNR().Answer(h.Success, h.DestinationRealm.Text(h.Realm), h.User(alice), h.Code{Number: 9999, Mandatory: true}.Uint(1))
	subscriber.ExpectNoPNR()
	db.Expect("", givenUp)
}
