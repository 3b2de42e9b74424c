package integration_test

import (
	"fmt"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// TS 29.328 6.1.2.1 step 6.
func TestUpdateCreatesChangesAndDeletes(t *testing.T) {
	db, _, as := serving(t)
	const service = "New"
	as.Update(bob, version(service, 1)).Expect(h.OutOfSync)
	as.Update(bob, h.Removal(service, 1)).Expect(h.OutOfSync)
	as.Update(bob, h.Removal(service, 0)).Expect(h.OperationNotAllowed)
	as.Pull(bob, service).ExpectData()

	for n := range 3 {
		as.Update(bob, version(service, n)).ExpectData()
		as.Pull(bob, service).ExpectData(version(service, n))
	}
	for _, stale := range []int{0, 1, 2, 4, 65535} {
		as.Update(bob, version(service, stale)).Expect(h.OutOfSync)
		as.Update(bob, h.Removal(service, stale)).Expect(h.OutOfSync)
	}
	db.Expect("2|<v>2</v>", "SELECT sequence_number, service_data FROM repository_data WHERE service_indication = $1", service)

	// The same content under the next number is a new version.
	as.Update(bob, h.Version(service, 3, "<v>2</v>")).Expect(h.Success)
	as.Update(bob, h.Removal(service, 4)).Expect(h.Success)
	as.Pull(bob, service).ExpectData()
	as.Update(bob, version(service, 5)).Expect(h.OutOfSync)
	as.Update(bob, version(service, 0)).Expect(h.Success)
	as.Pull(bob, mmtel).ExpectData(bobsData)
}

func TestOutOfSyncNamesBothSequenceNumbers(t *testing.T) {
	db, _, as := serving(t)
	db.Exec("UPDATE repository_data SET sequence_number = 808")
	message := as.Update(alice, version(mmtel, 707)).Expect(h.OutOfSync).Get(h.ErrorMessage).Text()
	if !strings.Contains(message, "707") || !strings.Contains(message, "809") {
		t.Errorf("Error-Message %q should say that 707 was sent and 809 is next", message)
	}
}

func TestSequenceNumberWrapsFrom65535To1(t *testing.T) {
	db, node, as := serving(t)
	db.Exec("UPDATE repository_data SET sequence_number = 65534")
	subscriber := watching(node, watcher, mmtel, voicemail)

	as.Update(alice, version(mmtel, 65535)).Expect(h.Success)
	as.Update(alice, version(mmtel, 0)).Expect(h.OutOfSync)
	as.Update(alice, version(mmtel, 65536)).ExpectFailed(h.InvalidAVPValue, h.UserData)
	as.Update(alice, version(mmtel, 1)).Expect(h.Success)
	as.Pull(alice, mmtel).ExpectData(version(mmtel, 1))
	subscriber.ExpectPNR(alice, version(mmtel, 65535))
	subscriber.ExpectPNR(alice, version(mmtel, 1))

	as.Update(alice, version(voicemail, 65535)).Expect(h.Success)
	as.Update(alice, h.Removal(voicemail, 1)).Expect(h.Success)
	subscriber.ExpectPNR(alice, version(voicemail, 65535))
	subscriber.ExpectPNR(alice, h.Removal(voicemail, 1))
}

func dataOfSize(size int) string { return "<v>" + strings.Repeat("x", size-len("<v></v>")) + "</v>" }

func TestServiceDataIsLimitedTo64KiBByDefault(t *testing.T) {
	_, _, as := serving(t)
	as.Update(alice, h.Version(mmtel, 1, dataOfSize(65537))).Expect(h.TooMuchData)
	as.Update(alice, h.Version(absent, 0, dataOfSize(65537))).Expect(h.TooMuchData)
	as.Pull(alice, mmtel).ExpectData(version(mmtel, 0))
	as.Pull(alice, absent).ExpectData()

	largest := h.Version(mmtel, 1, dataOfSize(65536))
	as.Update(alice, largest).Expect(h.Success)
	as.Pull(alice, mmtel).ExpectData(largest)
}

func TestLimitsAreSettings(t *testing.T) {
	_, _, as := serving(t, "--max-service-data", "20", "--max-service-indications", "4", "--max-instances", "3")
	as = as.WithFeatures(h.NotifEff | h.UpdateEff)

	as.Update(alice, h.Version(mmtel, 1, strings.Repeat("é", 11))).Expect(h.TooMuchData)
	as.Update(alice, h.Version(mmtel, 1, strings.Repeat("é", 10))).Expect(h.Success)

	as.Update(aliceWork, version("A", 0), version("B", 0), version("C", 0), version("D", 0)).Expect(h.TooMuchData)
	as.Update(aliceWork, version("A", 0), version("B", 0), version("C", 0)).Expect(h.Success)

	// Alice has two documents, and shares the allowance with her alias.
	as.Update(alice, version("A", 0), version("B", 0), version("C", 0)).Expect(h.TooMuchData)
	as.Update(alice, version("A", 0), version("B", 0)).Expect(h.Success)
	as.Update(aliceTel, version("C", 0)).Expect(h.TooMuchData)
	as.Update(alice, version("A", 1)).Expect(h.Success)
	as.Update(alice, h.Removal("B", 1)).Expect(h.Success)
	as.Update(aliceTel, version("C", 0)).Expect(h.Success)
}

func TestUpdateOfSeveralInstances(t *testing.T) {
	_, _, as := serving(t)
	as = as.WithFeatures(h.NotifEff | h.UpdateEff)
	as.Update(alice, version(mmtel, 1), version(mmtel, 2)).ExpectFailed(h.InvalidAVPValue, h.UserData)
	as.Update(alice, version(mmtel, 1), h.Removal(voicemail, 1), version("New", 0)).Expect(h.Success)
	as.Pull(alice, mmtel, voicemail, "New").ExpectData(version(mmtel, 1), h.Removal(voicemail, 0), version("New", 0))
}

func expectFailedInstance(t *testing.T, answer h.Received, want h.Instance) {
	t.Helper()
	id := answer.Get(h.RepositoryDataID).Members()
	if id.Get(h.ServiceIndication).Text() != want.Indication || id.Get(h.SequenceNumber).Uint() != int64(want.Sequence) {
		t.Errorf("Repository-Data-ID should name %v, in %s", want, answer)
	}
}

func createSQL(identity, indication string) string {
	return fmt.Sprintf(`INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data)
		SELECT subscriber_id, data_owner, '%s', '' FROM public_identities WHERE identity = '%s'`, indication, identity)
}

func TestUpdateOfALockedRowGivesUp(t *testing.T) {
	db, _, as := serving(t, "--lock-wait", "200ms")
	writer := db.Begin(changeSQL(voicemail, 1), createSQL(bob, "New"))

	as.Update(alice, version(voicemail, 1)).Expect(h.PriorUpdateInProgress)
	as.Update(alice, h.Removal(voicemail, 1)).Expect(h.PriorUpdateInProgress)
	as.Update(bob, version("New", 0)).Expect(h.PriorUpdateInProgress)
	// Step 5 comes before the sequence number is looked at.
	as.Update(alice, version(voicemail, 2)).Expect(h.PriorUpdateInProgress)
	answer := as.WithFeatures(h.UpdateEff).Update(alice, version(mmtel, 1), version(voicemail, 1)).Expect(h.PriorUpdateInProgress)
	expectFailedInstance(t, answer, version(voicemail, 1))
	as.Update(alice, version(mmtel, 1)).Expect(h.Success)

	writer.Commit()
	as.Update(alice, version(voicemail, 2)).Expect(h.Success)
}

func TestResentUpdateIsAppliedOnceOnAnyNode(t *testing.T) {
	db, node, as := serving(t)
	elsewhere := db.StartNode().Connect(tas)
	subscriber := watching(node, watcher, mmtel)

	requests := []*h.Message{as.PUR(alice, version(mmtel, 1)), as.PUR(alice, h.Removal(mmtel, 2)), as.PUR(bob, version("New", 0))}
	for _, request := range requests {
		as.Do(request).Expect(h.Success)
		as.Do(request.Resend()).Expect(h.Success)
		elsewhere.Do(request.Resend()).Expect(h.Success)
	}
	subscriber.ExpectPNR(alice, version(mmtel, 1))
	subscriber.ExpectPNR(alice, h.Removal(mmtel, 2))
	subscriber.ExpectNoPNR()

	// Applied again, the creation would now succeed.
	as.Update(bob, h.Removal("New", 1)).Expect(h.Success)
	elsewhere.Do(requests[2].Resend()).Expect(h.Success)
	as.Pull(bob, "New").ExpectData()
}

func TestOnlyATrueResendIsExcused(t *testing.T) {
	_, node, as := serving(t)
	original := as.PUR(alice, version(mmtel, 1))
	as.Do(original).Expect(h.Success)

	as.Do(as.PUR(alice, version(mmtel, 1)).Resend()).Expect(h.OutOfSync)
	node.Connect(another).Do(original.Resend().Set(h.OriginHost.Text(another))).Expect(h.OutOfSync)
	as.Do(original.Resend().Set(h.UserData.Text(h.ShData(h.Version(mmtel, 1, "<other/>"))))).Expect(h.OutOfSync)

	// The T flag on a request whose first copy was lost changes nothing.
	as.Do(as.PUR(alice, version(mmtel, 2)).Resend()).Expect(h.Success)
	as.Pull(alice, mmtel).ExpectData(version(mmtel, 2))
}

func TestResendThatOvertakesTheCommitSucceeds(t *testing.T) {
	db, _, as := serving(t, patient...)
	elsewhere := db.StartNode(patient...).Connect(tas)
	for _, write := range []struct {
		event    string
		instance h.Instance
	}{{"UPDATE", version(mmtel, 1)}, {"DELETE", h.Removal(mmtel, 2)}, {"INSERT", version(mmtel, 0)}} {
		release := db.HoldCommits(fmt.Sprintf("%s ON repository_data", write.event))
		request := as.PUR(alice, write.instance)
		first := as.Send(request)
		db.AwaitBlocked(1)
		second := elsewhere.Send(request.Resend())
		elsewhere.Pull(bob, mmtel).Expect(h.Success)
		release()
		first.Wait().Expect(h.Success)
		second.Wait().Expect(h.Success)
	}
	as.Pull(alice, mmtel).ExpectData(version(mmtel, 0))
}

func TestLockedRowFailsNoNeighbour(t *testing.T) {
	db, _, as := serving(t)
	db.Begin(changeSQL(voicemail, 1), createSQL(bob, "Locked"))
	var stuck, free []*h.Pending
	for i := range 30 {
		stuck = append(stuck, as.Send(as.PUR(alice, version(voicemail, 1))), as.Send(as.PUR(bob, version("Locked", 0))))
		free = append(free, as.Send(as.PUR([]string{aliceWork, "sip:room-1@ims.example.org", bob}[i%3], version(fmt.Sprint("S", i), 0))))
	}
	for _, p := range free {
		p.Wait().Expect(h.Success)
	}
	for _, p := range stuck {
		p.Wait().Expect(h.PriorUpdateInProgress)
	}
}

func TestUpdateOfALockedTableGivesUpLikeOneOfALockedRow(t *testing.T) {
	db, _, as := serving(t, "--lock-wait", "100ms")
	for n := 1; n <= 2; n++ { // on a new connection, and on one that has run the statements
		lock := db.Begin("LOCK repository_data IN EXCLUSIVE MODE")
		as.Update(alice, version(mmtel, n)).Expect(h.PriorUpdateInProgress)
		lock.Rollback()
		as.Update(alice, version(mmtel, n)).Expect(h.Success)
	}
}

func TestCreationForALockedOwnerFailsNoSharedTransaction(t *testing.T) {
	db, _, as := serving(t, "--lock-wait", "100ms")
	// A sequence counts even the attempts that are rolled back.
	db.Exec(`
		CREATE SEQUENCE attempts;
		CREATE FUNCTION attempted() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM nextval('attempts'); RETURN NULL; END $$;
		CREATE TRIGGER attempted BEFORE INSERT ON repository_data EXECUTE FUNCTION attempted()`)
	for _, statement := range []string{"SELECT FROM subscribers FOR UPDATE", "UPDATE public_identities SET barred = true WHERE identity LIKE 'tel:%'"} {
		lock := db.Begin(statement)
		as.Update(alice, version("New", 0)).Expect(h.PriorUpdateInProgress)
		lock.Rollback()
	}
	as.Update(alice, version("New", 0)).Expect(h.Success)
	db.Expect("1", "SELECT last_value::text FROM attempts")
}

func TestGuaranteeUpdateMissesDataThatItsIdentityHasJustLost(t *testing.T) {
	for name, c := range map[string]struct {
		change string
		want   h.Result
	}{
		"deleted":            {"DELETE FROM public_identities", h.UserUnknown},
		"no longer an alias": {"UPDATE public_identities SET alias_set = NULL", h.Success},
	} {
		t.Run(name, func(t *testing.T) {
			db, _, as := serving(t, patient...)
			// The policy holds the update inside its look-up: after its snapshot, and before its lock.
			db.Exec(`
				CREATE FUNCTION held() RETURNS boolean LANGUAGE plpgsql SET lock_timeout = 0 AS $$ BEGIN
					IF change_source() = 'sh' THEN PERFORM pg_advisory_xact_lock_shared(0); END IF;
					RETURN true;
				END $$;
				CREATE POLICY hold ON public_identities USING (held());
				ALTER TABLE public_identities ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY`)
			hold := db.Begin("SELECT pg_advisory_xact_lock(0)")
			update := as.Send(as.PUR(aliceTel, version(mmtel, 1)))
			db.AwaitBlocked(1)
			db.Exec(c.change+" WHERE identity = $1", aliceTel)
			hold.Rollback()
			update.Wait().Expect(c.want)
			as.Pull(alice, mmtel).ExpectData(version(mmtel, 0))
			if c.want == h.Success {
				as.Pull(aliceTel, mmtel).ExpectData(version(mmtel, 1))
			}
		})
	}
}

// Nobody else is writing any of these documents, so step 5 has no reason to refuse one, however short the wait.
func TestDistinctCreationsForOneIdentityDontContend(t *testing.T) {
	_, _, as := serving(t, "--lock-wait", "100ms", "--request-timeout", "25s")
	var pending []*h.Pending
	for i := range 200 {
		pending = append(pending, as.Send(as.PUR(bob, version(fmt.Sprint("S", i), 0))))
	}
	for _, p := range pending {
		p.Wait().Expect(h.Success)
	}
}

func TestMessageSizeIsASetting(t *testing.T) {
	_, node, as := serving(t, "--max-message-size", "32768")
	as = as.WithFeatures(h.NotifEff)
	large := []h.Instance{h.Version(mmtel, 1, dataOfSize(30000)), h.Version(voicemail, 1, dataOfSize(30000))}
	for _, instance := range large {
		as.Update(alice, instance).Expect(h.Success)
	}
	greedy := node.Connect(another)
	greedy.Update(alice, h.Version(mmtel, 2, dataOfSize(33000))).Expect(h.InvalidMessageLength)
	// The limit is on what the node reads.
	as.Pull(alice, mmtel, voicemail).ExpectData(large...)
}
