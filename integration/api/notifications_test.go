package api_test

import (
	"testing"

	h "pghss/integration/harness"
)

func TestSubscriptionsAndTheBacklogAreShown(t *testing.T) {
	t.Parallel()
	n := start(t)
	const away = "away.ims.example.org"
	n.do(201, "PUT /peers/"+away, tasBody)
	n.do(201, "PUT /subscribers/bob", `{}`)
	n.do(201, "PUT "+aliceData+"/A", data("<a/>"))
	as, other := n.node.Connect(tas), n.node.Connect(away)
	as.Subscribe(alice, "A").Expect(h.Success)
	other.Subscribe(alice, "A").Expect(h.Success)
	n.get("/connections").expect("items.*.origin_host", away+","+tas)
	other.Close()
	h.Eventually(t, "the connection to go", func() bool { return n.get("/connections").at("items.*.origin_host") == tas })

	equal(t, n.walk("/sh-subscriptions", "origin_host"), tas+","+away)
	equal(t, n.walk("/sh-subscriptions?subscriber=alice", "data_reference"), "RepositoryData,RepositoryData")
	equal(t, n.walk("/sh-subscriptions?subscriber=bob", "id"), "")
	equal(t, n.walk("/sh-subscriptions?origin_host=TAS.ims.example.org", "access_key"), "A")

	as.Usually(h.TooBusy)
	n.do(200, "PUT "+aliceData+"/A", data("<b/>"))
	n.do(200, "PUT "+aliceData+"/A", data("<c/>"))
	equal(t, n.walk("/notifications/pending", "sequence_number"), "1,2,1,2")
	equal(t, n.walk("/notifications/pending?origin_host="+away, "origin_host"), away+","+away)
	equal(t, n.walk("/notifications/pending?subscriber=alice&origin_host="+tas, "origin_host"), tas+","+tas)
	equal(t, n.walk("/notifications/pending?subscriber=bob", "id"), "")
	n.get("/notifications/backlog").expect("items.*.origin_host", away+","+tas).expect("items.*.pending", "2,2")

	n.do(204, "DELETE /sh-subscriptions/"+n.get("/sh-subscriptions?origin_host="+away).at("items.0.id"), "")
	n.do(404, "DELETE /sh-subscriptions/999", "")
	n.get("/notifications/backlog").expect("items.*.origin_host", tas)

	// A back-off that no test would sit out.
	n.db.Await("1", `UPDATE notification_outbox SET next_attempt_at = now() + '1 hour' WHERE next_attempt_at IS NOT NULL RETURNING 1`)
	for range as.Unread() {
		as.NextPNR()
	}
	as.Usually(h.Success)
	n.do(404, "POST /notifications/backlog/nobody/retry", "")
	n.do(202, "POST /notifications/backlog/"+tas+"/retry", "")
	as.ExpectPNR(alice, h.Version("A", 1, "<b/>"))
	as.ExpectPNR(alice, h.Version("A", 2, "<c/>"))
}

func TestARetriedFailureKeepsTheGuarantees(t *testing.T) {
	t.Parallel()
	n := start(t)
	const path = aliceData + "/A"
	as := n.node.Connect(tas)
	// fail makes a change whose notification the AS refuses, and returns the path of the failure.
	fail := func(status int, call, body string) string {
		t.Helper()
		as.Script(h.UnableToComply)
		n.do(status, call, body)
		as.NextPNR()
		n.db.AwaitEmptyOutbox()
		return "/notifications/failed/" + n.get("/notifications/failed").expect("items.0.result_code", "5012").at("items.0.id")
	}
	retry := func(status int, failure string) reply {
		t.Helper()
		return n.do(status, "POST "+failure+"/retry", "")
	}
	n.do(201, "PUT "+path, data("<a/>"))
	as.Subscribe(alice, "A").Expect(h.Success)

	t.Log("an old version gives way to the present one")
	failure := fail(200, "PUT "+path, data("<b/>"))
	n.do(200, "PUT "+path, data("<c/>"))
	as.ExpectPNR(alice, h.Version("A", 2, "<c/>"))
	retry(202, failure)
	as.ExpectPNR(alice, h.Version("A", 2, "<c/>"))
	retry(404, failure)

	t.Log("other data is read again")
	subscribe(as, 11)
	retry(202, fail(200, "PATCH /public-identities/"+alice+"/registration", `{"state": "registered"}`))
	expectPNRWith(t, as, "<IMSUserState>1</IMSUserState>")

	t.Log("nothing goes after expiry or an unsubscribe")
	failure = fail(200, "PUT "+path, data("<d/>"))
	n.db.Exec("UPDATE sh_subscriptions SET expires_at = now() WHERE data_reference = 0")
	retry(409, failure).says("subscription has ended")
	as.Unsubscribe(alice, "A").Expect(h.Success)
	retry(409, failure).says("subscription has ended")
	n.do(204, "DELETE "+failure, "")
	n.do(404, "DELETE "+failure, "")

	t.Log("a deletion notice goes while it is true, and an older version does not")
	as.Subscribe(alice, "A").Expect(h.Success)
	version := fail(200, "PUT "+path, data("<e/>"))
	failure = fail(204, "DELETE "+path, "")
	equal(t, n.walk("/notifications/failed?subscriber=alice", "kind"), "repository_data_deleted,repository_data")
	equal(t, n.walk("/notifications/failed?origin_host=other", "kind"), "")
	retry(409, version)
	n.do(201, "PUT "+path, data("<f/>"))
	retry(409, failure).says("exists again")
	n.do(204, "DELETE "+path, "")
	retry(202, failure)
	as.ExpectPNR(alice, h.Removal("A", 5))

	t.Log("nor does that go without the permission")
	failure = fail(204, "DELETE /subscribers/alice", "")
	n.do(200, "PUT /peers/"+tas, `{"role": "application_server"}`)
	retry(409, failure).says("may no longer subscribe")
	n.do(200, "PUT /peers/"+tas, tasBody)
	retry(202, failure)
	equal(t, as.NextPNR().Document().DeletedIdentities[0], alice)
	as.ExpectNoPNR()
}
