package notifications_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	h "pghss/integration/harness"
)

const (
	oldSnapshot          = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT FROM subscribers"
	serializationFailure = "40001"
	invalidTransaction   = "25000"
)

func sqlState(err error) string {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pgErr.Code
	}
	return ""
}

// start runs SQL that may have to wait, and delivers its outcome.
func (n *network) start(sql string) <-chan error {
	done := make(chan error, 1)
	go func() {
		_, err := n.Pool.Exec(n.t.Context(), sql)
		done <- err
	}()
	return done
}

// races has a change to each kind of table. None disturbs those after it.
var races = []struct {
	topic topic
	change
}{
	{about(alice, 12), gives(setSCSCF("sip:a"), scscfName+"sip:a")},
	{about(alice, 28), gives(setPrivate("phone", "srvcc_capable = true"), srvcc+"1")},
	{about(alice, 23), gives(setPublic(alice, "service_priority_level = 1"), priorityLevel+"1")},
	{about(alice, 11), gives(setState(alice, "phone", "registered"), userState+"1")},
	{about(family, 33), gives(unpair(family, "tablet"), privateID+"phone")},
	{aboutDevice(phoneName, 10), gives("UPDATE external_identifiers SET private_identity_id = impi('tablet')", identifiers(tablet)...)},
	{about(aliceTel, 19, mmtelTag, tasName), gives(setDSAI(aliceTel, "inactive"), mmtel(inactive)...)},
	{about(alice, 29), gives("INSERT INTO extended_priorities VALUES (1, impu('sip:alice@example.org'), 'wps', '1')", extendedPriority("wps", "1")...)},
	{about(alice, 13, tasName), gives("UPDATE filter_criteria SET xml = ifc(3, 'tas') WHERE priority = 1", criteria(3)...)},
	{about(alice, 13, tasName), gives("INSERT INTO filter_criteria VALUES (1, 2, ifc(4, 'tas'))", criteria(3, 4)...)},
	{about(alice, 13, tasName), gives("DELETE FROM filter_criteria WHERE priority = 3", criteria(4)...)},
	{about(alice, 13, tasName), gives(setPublic(alice, "service_profile_id = 2"), criteria(5)...)},
	{about(family, 0, settings), gives(setPublic(family, "alias_set = 'alice'"), settingsAt(1, "alice")...)},
}

// eventRaces have no value that an SNA could hold, so they are raced only where the subscription comes first.
var eventRaces = []struct {
	topic topic
	change
}{
	{about(alice, 25, oneTime), gives(reach("phone", "mme"), reachableMME)},
	{aboutPhoneNumber(16), gives(setPrivate("phone", "msisdn = NULL"), deleted+"/MSISDN="+phoneNumber)},
	{about(tablet, 12), gives(deletePublic(tablet), identitiesIn(deleted, tablet)...)},
	{about(alice, 12), gives("DELETE FROM subscribers", identitiesIn(deleted, alice)...)},
}

func TestNoGapWhenTheChangeIsOpenFirst(t *testing.T) {
	n := newNetwork(t)
	for _, race := range races {
		t.Log(race.sql)
		writer := n.Begin(race.sql)
		answer := n.as.Send(race.topic.snr(n.as, withData))
		h.Eventually(t, "the SNR to wait or be answered", func() bool { return answer.Answered() || n.Blocked() > 0 })
		writer.Commit()

		last := answer.Wait().Expect(h.Success)
		for _, pnr := range n.delivered(n.as) {
			last = pnr.Received
		}
		expectLeaves(t, last, race.want...)
		n.Exec("DELETE FROM sh_subscriptions")
	}
}

func TestNoGapWhenTheSubscriptionIsOpenFirst(t *testing.T) {
	n := newNetwork(t)
	n.AtCommit("INSERT ON sh_subscriptions", "PERFORM pg_advisory_xact_lock_shared(0)")
	for _, race := range slices.Concat(races, eventRaces) {
		t.Log(race.sql)
		gate := n.Begin("SELECT pg_advisory_xact_lock(0)")
		answer := n.as.Send(race.topic.snr(n.as, withData))
		n.AwaitBlocked(1)
		written := n.start(race.sql)
		h.Eventually(t, "the writer to wait or finish", func() bool { return len(written) > 0 || n.Blocked() > 1 })
		gate.Rollback()

		answer.Wait().Expect(h.Success)
		if err := <-written; err != nil {
			t.Fatal(err)
		}
		n.expect(n.as, race.want...)
		n.Exec("DELETE FROM sh_subscriptions")
	}
}

// finish runs sql in a transaction whose snapshot is old. If that is refused, it does what an operator would: runs it again.
func (n *network) finish(writer *h.Transaction, sql string) {
	n.t.Helper()
	switch err := writer.Try(sql); {
	case err == nil:
		writer.Commit()
	case sqlState(err) == serializationFailure, sqlState(err) == invalidTransaction: // The second asks for READ COMMITTED.
		writer.Rollback()
		n.Exec(sql)
	default:
		n.t.Fatal(err)
	}
}

func TestNoGapWhenTheWritersSnapshotIsOlderThanTheSubscription(t *testing.T) {
	n := newNetwork(t)
	for _, race := range slices.Concat(races, eventRaces) {
		t.Log(race.sql)
		writer := n.Begin(oldSnapshot)
		subscribe(n.as, race.topic)
		n.finish(writer, race.sql)
		n.expect(n.as, race.want...)
		n.Exec("DELETE FROM sh_subscriptions")
	}
}

func TestNoGapWhenTheWritersSnapshotIsOlderThanAMoveIntoTheAliasSet(t *testing.T) {
	n := newNetwork(t)
	subscribe(n.as, about(family, 0, settings))
	writer := n.Begin(oldSnapshot)
	n.Exec(setPublic(family, "alias_set = 'alice'"))
	n.expect(n.as, settingsAt(1, "alice")...)
	n.finish(writer, "UPDATE repository_data SET service_data = '<v>new</v>' WHERE data_owner = 'alias-set:alice'")
	n.expect(n.as, settingsAt(2, "new")...)
}

func TestNoGapWhenAnIdentityMovesToAProfileThatIsBeingChanged(t *testing.T) {
	n := newNetwork(t)
	subscribe(n.as, about(alice, 13, tasName))
	mover := n.Begin(setPublic(alice, "service_profile_id = 2"))
	written := n.start("UPDATE filter_criteria SET xml = ifc(6, 'tas') WHERE priority = 5")
	h.Eventually(t, "the writer to wait or finish", func() bool { return len(written) > 0 || n.Blocked() > 0 })
	mover.Commit()
	if err := <-written; err != nil {
		t.Fatal(err)
	}
	pnrs := n.delivered(n.as)
	if len(pnrs) == 0 {
		t.Fatal("no PNR")
	}
	expectLeaves(t, pnrs[len(pnrs)-1].Received, criteria(6)...)
}

// The third transaction only makes the two overlap for certain.
func TestTwoInsertsIntoOneProfileDoNotDeadlock(t *testing.T) {
	n := newNetwork(t)
	mover := n.Begin(setPublic(alice, "service_profile_id = 2"))
	first := n.start("INSERT INTO filter_criteria VALUES (2, 1, ifc(6, 'tas'))")
	second := n.start("INSERT INTO filter_criteria VALUES (2, 2, ifc(7, 'tas'))")
	n.AwaitBlocked(2)
	mover.Commit()
	if err := errors.Join(<-first, <-second); err != nil {
		t.Fatal(err)
	}
}

// Whichever of the two counts as first, the identity has the data afterwards.
func TestDataCreatedWhileItsIdentityLeavesTheAliasSetStaysWithIt(t *testing.T) {
	t.Parallel()
	for _, identity := range []string{alice, aliceTel} {
		t.Run(identity, func(t *testing.T) {
			n := newNetwork(t)
			created := h.Version("new", 0, "<v/>")
			n.AtCommit("INSERT ON repository_data", "IF NEW.updated_through IS NOT NULL THEN PERFORM pg_advisory_xact_lock_shared(0); END IF")
			gate := n.Begin("SELECT pg_advisory_xact_lock(0)")
			answer := n.as.Send(n.as.PUR(identity, created))
			n.AwaitBlocked(1)
			moved := n.start(setPublic(identity, "alias_set = NULL"))
			h.Eventually(t, "the move to wait or finish", func() bool { return len(moved) > 0 || n.Blocked() > 1 })
			gate.Rollback()

			answer.Wait().Expect(h.Success)
			if err := <-moved; err != nil {
				t.Fatal(err)
			}
			n.as.Pull(identity, "new").ExpectData(created)
		})
	}
}
