package integration_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	h "pghss/integration/harness"
)

const anyWrite = "INSERT OR UPDATE OR DELETE ON repository_data"

func TestGuaranteeUpdateIsAcknowledgedAfterItsCommit(t *testing.T) {
	db, _, as := serving(t, patient...)
	release := db.HoldCommits(anyWrite)
	update := as.Send(as.PUR(alice, version(mmtel, 1)))
	db.AwaitBlocked(1)
	as.Pull(alice, mmtel).ExpectData(version(mmtel, 0))
	if update.Answered() {
		t.Fatal("the PUA came before the commit")
	}
	release()
	update.Wait().Expect(h.Success)

	db.AtCommit(anyWrite, "RAISE 'the commit fails'")
	for _, instance := range []h.Instance{version(mmtel, 2), h.Removal(mmtel, 2), version("New", 0)} {
		request := as.PUR(alice, instance)
		as.Do(request).Expect(h.UnableToComply)
		as.Do(request.Resend()).Expect(h.UnableToComply)
	}
	as.Pull(alice, mmtel).ExpectData(version(mmtel, 1))
}

const commitAsynchronously = `DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET synchronous_commit = off', current_database()); END $$`

func TestGuaranteeUpdateCommitsSynchronously(t *testing.T) {
	db := provisioned(t)
	db.Exec(commitAsynchronously)
	db.Exec("CREATE TABLE commits (id serial, setting text)")
	db.AtCommit(anyWrite, "INSERT INTO commits (setting) VALUES (current_setting('synchronous_commit'))")
	// A new session that asks for nothing shows that the default took hold.
	h.OpenDatabase(t, db.URL).Exec(changeSQL(voicemail, 1))

	as := db.StartNode().Connect(tas)
	for _, instance := range []h.Instance{version("New", 0), version("New", 1), h.Removal("New", 2)} {
		as.Update(alice, instance).Expect(h.Success)
	}
	db.Expect("off on on on", "SELECT string_agg(setting, ' ' ORDER BY id) FROM commits")
}

func TestGuaranteeOneWinnerOf32Writers(t *testing.T) {
	db := provisioned(t)
	nodes := []*h.Node{db.StartNode(patient...), db.StartNode(patient...)}
	var writers []*h.AS
	for i := range 32 {
		writers = append(writers, nodes[i%2].Connect(poolHost(i)))
	}
	readers := []*h.AS{nodes[0].Connect(watcher), nodes[1].Connect(another)}

	// Each writer sends its own data. Half of those on each node go through the alias.
	race := func(indication string, sequence int, meanwhile func()) h.Instance {
		t.Helper()
		entry := func(i int) h.Instance { return h.Version(indication, sequence, fmt.Sprintf("<writer>%d</writer>", i)) }
		var pending []*h.Pending
		for i, writer := range writers {
			pending = append(pending, writer.Send(writer.PUR([]string{alice, aliceTel}[i/2%2], entry(i))))
		}
		meanwhile()
		var winners []int
		for i, p := range pending {
			if answer := p.Wait(); answer.Result() == h.Success {
				winners = append(winners, i)
			} else {
				answer.Expect(h.OutOfSync)
			}
		}
		if len(winners) != 1 {
			t.Fatalf("writers %v won version %d of %s, want exactly one", winners, sequence, indication)
		}
		readers[0].Pull(alice, indication).ExpectData(entry(winners[0]))
		return entry(winners[0])
	}

	// With the first commit held, the other node is sure to find the old state.
	for sequence, event := range []string{"INSERT", "UPDATE"} {
		release := db.HoldCommits(event + " ON repository_data")
		race("Held", sequence, func() {
			db.AwaitBlocked(1)
			for _, writer := range writers {
				writer.Ping()
			}
			for _, reader := range readers {
				reader.Pull(bob, mmtel).Expect(h.Success)
			}
			release()
		})
	}

	readers[0].Subscribe(alice, mmtel).Expect(h.Success)
	for round := 1; round <= 5; round++ {
		race(fmt.Sprint("New", round), 0, func() {})
		readers[0].ExpectPNR(alice, race(mmtel, round, func() {}))
	}
	readers[0].ExpectNoPNR()
}

func TestGuaranteeUpdateIsAllOrNothing(t *testing.T) {
	db, node, as := serving(t, "--max-service-data", "100")
	as = as.WithFeatures(h.NotifEff | h.UpdateEff)
	subscriber := watching(node, watcher, mmtel, voicemail)
	db.Exec(`ALTER TABLE repository_data ADD CHECK (service_data <> '<poison/>')`)
	as.Update(alice, version("Other", 0)).Expect(h.Success)

	good := []h.Instance{version(mmtel, 1), h.Removal(voicemail, 1), version("New", 0)}
	for _, c := range []struct {
		bad  h.Instance
		want h.Result
	}{
		{version("Other", 7), h.OutOfSync},
		{version(absent, 7), h.OutOfSync},
		{h.Removal(absent, 0), h.OperationNotAllowed},
		{h.Version("Other", 1, dataOfSize(101)), h.TooMuchData},
		// These pass every check, and fail when they are written.
		{h.Version("Other", 1, "<poison/>"), h.UnableToComply},
		{h.Version(absent, 0, "<poison/>"), h.UnableToComply},
	} {
		for _, place := range []int{0, len(good)} {
			answer := as.Update(alice, slices.Insert(slices.Clone(good), place, c.bad)...).Expect(c.want)
			if c.want != h.UnableToComply {
				expectFailedInstance(t, answer, c.bad)
			}
			as.Pull(alice, mmtel, voicemail, "New").ExpectData(version(mmtel, 0), version(voicemail, 0), h.Removal("New", 0))
		}
	}
	subscriber.ExpectNoPNR()
	db.Expect("2", subscriptionCount)
	as.Update(alice, good...).Expect(h.Success)
}

// TS 29.328 6.1.3.1 step 8.
func TestGuaranteeSubscriptionIsAllOrNothing(t *testing.T) {
	db, _, as := serving(t)
	as = as.WithFeatures(h.NotifEff)
	as.Subscribe(alice, mmtel).Expect(h.Success)
	expiry := h.ExpiryTime.Time(time.Now().Add(time.Hour))
	const unchanged = "SELECT access_key, expires_at FROM sh_subscriptions"

	as.Do(as.SNR(alice, mmtel, voicemail, "Zero").Add(expiry)).Expect(h.SubsDataAbsent)
	as.Unsubscribe(alice, mmtel, "Zero").Expect(h.SubsDataAbsent)
	db.Expect(mmtel+"|", unchanged)

	db.Exec(`ALTER TABLE sh_subscriptions ADD CHECK (access_key <> 'Voicemail')`)
	as.Do(as.SNR(alice, mmtel, voicemail).Add(expiry)).Expect(h.UnableToComply)
	db.Expect(mmtel+"|", unchanged)
}

// The trigger stretches each row's write, so that requests that took their locks one by one would cross.
func TestGuaranteeOpposedRequestsNeverDeadlock(t *testing.T) {
	db, node, as := serving(t, patient...)
	other := db.StartNode(patient...)
	left, right := as.WithFeatures(h.UpdateEff), other.Connect(another).WithFeatures(h.UpdateEff)
	subscribers := []*h.AS{node.Connect(poolHost(1)).WithFeatures(h.NotifEff), other.Connect(poolHost(2)).WithFeatures(h.NotifEff)}
	db.Exec(`CREATE FUNCTION dawdle() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(0.02); RETURN NEW; END $$;
		CREATE TRIGGER dawdle BEFORE INSERT OR UPDATE ON repository_data FOR EACH ROW EXECUTE FUNCTION dawdle()`)

	for round := range 4 {
		a, b := version("A", round), version("B", round)
		one, two := left.Send(left.PUR(alice, a, b)), right.Send(right.PUR(aliceTel, b, a))
		var subscriptions []*h.Pending
		if round > 0 {
			subscriptions = append(subscriptions,
				subscribers[0].Send(subscribers[0].SNR(alice, "B", "A")), subscribers[1].Send(subscribers[1].SNR(alice, "A", "B")))
		}
		results := []h.Result{one.Wait().Result(), two.Wait().Result()}
		if !slices.Contains(results, h.Success) || !slices.Contains(results, h.OutOfSync) {
			t.Fatalf("round %d gave %v, want one success and one out of sync", round, results)
		}
		for _, subscription := range subscriptions {
			subscription.Wait().Expect(h.Success)
		}
	}
	// A node might hide a deadlock by trying again. Sessions report their statistics when they end.
	node.Stop()
	other.Stop()
	db.Pool.Reset()
	db.Await("1", "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND backend_type = 'client backend'")
	db.Expect("0", "SELECT deadlocks FROM pg_stat_database WHERE datname = current_database()")
}

// The requests pile up behind a held commit, so a node that shares transactions between them will do so here.
func TestGuaranteeOneRequestsFailureSparesTheOthers(t *testing.T) {
	db, _, as := serving(t, patient...)
	db.Exec(`ALTER TABLE repository_data ADD CHECK (service_data <> '<fails-at-once/>')`)
	db.AtCommit("INSERT ON repository_data", `IF NEW.service_data = '<fails-at-commit/>' THEN RAISE 'refused'; END IF`)
	release := db.HoldCommits("INSERT ON repository_data")

	cases := []struct {
		sequence int
		data     string
		want     h.Result
	}{
		{0, "<good/>", h.Success},
		{0, "<fails-at-once/>", h.UnableToComply},
		{0, "<good/>", h.Success},
		{0, "<fails-at-commit/>", h.UnableToComply},
		{5, "<stale/>", h.OutOfSync},
	}
	var pending []*h.Pending
	for i := range 10 * len(cases) {
		c := cases[i%len(cases)]
		pending = append(pending, as.Send(as.PUR([]string{alice, aliceWork, bob}[i%3], h.Version(fmt.Sprint("S", i), c.sequence, c.data))))
	}
	db.AwaitBlocked(1)
	as.Ping()
	release()
	for i, p := range pending {
		p.Wait().Expect(cases[i%len(cases)].want)
	}
	db.Expect("<good/>|20", "SELECT service_data, count(*) FROM repository_data WHERE service_indication LIKE 'S%' GROUP BY 1")
}

func TestGuaranteeReadsAreCurrentOnEveryNode(t *testing.T) {
	db, _, as := serving(t)
	elsewhere := db.StartNode().Connect(tas)
	for n := 0; n < 6; n += 2 {
		elsewhere.Pull(alice, mmtel).ExpectData(version(mmtel, n))
		as.Update(alice, version(mmtel, n+1)).Expect(h.Success)
		elsewhere.Pull(alice, mmtel).ExpectData(version(mmtel, n+1))
		db.Exec(changeSQL(mmtel, n+2))
		as.Pull(alice, mmtel).ExpectData(version(mmtel, n+2))
	}

	as.Pull(nobody, mmtel).Expect(h.UserUnknown)
	as.Pull(bob, mmtel).Expect(h.Success)
	db.Exec("UPDATE public_identities SET identity = $1 WHERE identity = $2", nobody, bob)
	as.Pull(nobody, mmtel).ExpectData(bobsData)
	as.Pull(bob, mmtel).Expect(h.UserUnknown)

	// Permissions may be a second old, and no more.
	db.Exec("DELETE FROM peer_permissions")
	time.Sleep(time.Second)
	expectForbidden(as)
	expectForbidden(elsewhere)
}

// One transaction after another changes both documents and moves them to a new owner. An answer put together from
// two snapshots would have two versions, or none.
func TestGuaranteeOneAnswerComesFromOneSnapshot(t *testing.T) {
	db, _, as := serving(t)
	as = as.WithFeatures(h.NotifEff)
	const rounds = 100
	written := make(chan error, 1)
	go func() {
		_, err := db.Pool.Exec(t.Context(), fmt.Sprintf(`DO $$ BEGIN FOR n IN 1..%d LOOP
			UPDATE repository_data SET service_data = format('<v>%%s</v>', n) WHERE service_data LIKE '<v>%%';
			UPDATE public_identities SET alias_set = 'set' || n WHERE alias_set IS NOT NULL;
			COMMIT;
		END LOOP; END $$`, rounds))
		written <- err
	}()
	for done := false; !done; {
		done = len(written) > 0
		var pending []*h.Pending
		for range 8 {
			pending = append(pending, as.Send(as.UDR(alice, mmtel, voicemail)))
		}
		for _, p := range pending {
			answer := p.Wait().Expect(h.Success)
			n := answer.Document().Instances[0].Sequence
			answer.ExpectData(version(mmtel, n), version(voicemail, n))
		}
	}
	if err := <-written; err != nil {
		t.Fatal(err)
	}
	as.Pull(alice, mmtel).ExpectData(version(mmtel, rounds))
}
