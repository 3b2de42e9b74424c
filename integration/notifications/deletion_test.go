package notifications_test

import (
	"errors"
	"testing"

	h "pghss/integration/harness"
)

// 6.1.4.1: the AS is told once, however many subscriptions it has for the identity, and they all end.
func TestRemovedIdentityIsNamedInDeletedIdentities(t *testing.T) {
	n := newNetwork(t)
	public := []topic{about(alice, 12), about(alice, 10), about(alice, 0, settings), about(alice, 25, oneTime)}
	number := []topic{aboutPhoneNumber(16), aboutPhoneNumber(10)}
	device := []topic{aboutDevice(phoneName, 16), aboutDevice(phoneName, 10)}
	publicGone, numberGone := identitiesIn(deleted, alice), []string{deleted + "/MSISDN=" + phoneNumber}
	deviceGone := identitiesIn(deleted) // The schema has no element for an external identifier.

	for name, c := range map[string]struct {
		topics []topic
		sql    string
		want   []string
	}{
		"identity deleted":               {public, deletePublic(alice), publicGone},
		"identity renamed":               {public, setPublic(alice, "identity = 'sip:alicia@example.org'"), publicGone},
		"subscriber of identity deleted": {public, "DELETE FROM subscribers", publicGone},
		"number removed":                 {number, setPrivate("phone", "msisdn = NULL"), numberGone},
		"number given to someone else":   {number, "UPDATE private_identities SET msisdn = CASE identity WHEN 'services' THEN '15550100001' END", numberGone},
		"device of number deleted":       {number, "DELETE FROM private_identities", numberGone},
		"subscriber of number deleted":   {number, "DELETE FROM subscribers", numberGone},
		"external identifier renamed":    {device, "UPDATE external_identifiers SET identifier = 'other@devices.example.org'", deviceGone},
		"device of identifier deleted":   {device, "DELETE FROM private_identities", deviceGone},
		"wildcard deleted": {
			[]topic{about("sip:room-1@example.org", 18)}, deletePublic(rooms),
			append(identitiesIn(deleted, rooms), deleted+"/Extension/IdentityType=2"),
		},
	} {
		t.Log(name)
		n.Exec(subscribersSQL)
		as := n.as.WithFeatures(h.NotifEff)
		subscribe(as, c.topics...)
		n.Exec(c.sql)
		n.expect(as, c.want...).ExpectText(h.UserIdentity, c.topics[0].user.Text())
		n.Expect("0", "SELECT count(*) FROM sh_subscriptions")
	}
}

func TestNumberThatChangesColumnIsNotDeleted(t *testing.T) {
	n := newNetwork(t)
	subscribe(n.as, aboutPhoneNumber(16))
	n.Exec(setPrivate("phone", "msisdn = '15550100009', additional_msisdn = msisdn"))
	n.expect(n.as)
	n.Exec("UPDATE subscribers SET charging_primary_event = 'aaa://a'")
	n.expect(n.as, primaryEvent+"aaa://a")
}

// The SNA is newer than the removal that is still queued, so that must not be the last thing that the AS hears.
func TestQueuedRemovalDoesNotUndoANewSubscription(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		topic   topic
		replace string
		want    []string
	}{
		"repository data": {
			about(family, 0, settings), `DELETE FROM repository_data; INSERT INTO repository_data
				(subscriber_id, data_owner, service_indication, service_data) VALUES (1, 'sip:family@example.org', 'settings', '<v>new</v>')`,
			settingsAt(2, "new"),
		},
		"identity": {
			about(family, 23),
			deletePublic(family) + "; INSERT INTO public_identities (subscriber_id, identity, service_priority_level) VALUES (1, 'sip:family@example.org', 1)",
			[]string{priorityLevel + "1"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t)
			subscribe(n.as, c.topic)
			release := n.stall(family)
			n.Exec(c.replace)
			last := n.as.Do(c.topic.snr(n.as, withData)).Expect(h.Success)
			release()
			for _, pnr := range n.delivered(n.as) {
				last = pnr.Received
			}
			expectLeaves(t, last, c.want...)
		})
	}
}

func TestNothingFollowsDeletedIdentities(t *testing.T) {
	n := newNetwork(t)
	subscribe(n.as, about(alice, 0, settings))
	n.Exec(`CREATE FUNCTION pause() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_advisory_xact_lock_shared(0); RETURN NULL; END $$;
		CREATE TRIGGER pause AFTER INSERT ON notification_outbox FOR EACH ROW WHEN (NEW.kind = 'identity_deleted') EXECUTE FUNCTION pause()`)
	release := n.stall(alice)
	gate := n.Begin("SELECT pg_advisory_xact_lock(0)")
	removed := n.start(deletePublic(alice))
	n.AwaitBlocked(1)
	written := n.start("UPDATE repository_data SET service_data = '<v>late</v>'")
	h.Eventually(t, "the writer to wait or finish", func() bool { return len(written) > 0 || n.Blocked() > 1 })
	gate.Rollback()
	if err := errors.Join(<-removed, <-written); err != nil {
		t.Fatal(err)
	}

	release()
	pnrs := n.delivered(n.as)
	if len(pnrs) == 0 {
		t.Fatal("no PNR")
	}
	expectLeaves(t, pnrs[len(pnrs)-1].Received, identitiesIn(deleted, alice)...)
}
