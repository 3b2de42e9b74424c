package api_test

import (
	"fmt"
	"sync"
	"testing"

	h "pghss/integration/harness"
)

func TestOfRacingWritersOneWins(t *testing.T) {
	t.Parallel()
	n := start(t, "--lock-wait", "20s", "--api-connections", "8")
	for path, body := range map[string]string{
		"/subscribers/bob":      `{"scscf_name": "sip:s%d"}`,
		"/subscribers/sim":      `{"private_identities": [{"identity": "sim", "auth": {"password": "p%d"}}]}`,
		"/peers/as.example.org": `{"role": "agent", "server_name": "sip:s%d"}`,
		"/service-profiles/p": `{"filter_criteria": [{"xml": "<InitialFilterCriteria><Priority>%d</Priority>` +
			`<ApplicationServer><ServerName>sip:a</ServerName></ApplicationServer></InitialFilterCriteria>"}]}`,
		aliceData + "/A": data("<a>%d</a>"),
		"/private-identities/" + phone + "/serving-nodes/mme": `{"name": "mme%d"}`,
	} {
		const writers = 5
		race := func(round, success int, header, value string) {
			replies := make([]reply, writers)
			var all sync.WaitGroup
			for i := range replies {
				all.Go(func() { replies[i] = n.try("PUT "+path, fmt.Sprintf(body, round*writers+i), header, value) })
			}
			all.Wait()
			counts := map[int]int{}
			for _, r := range replies {
				if counts[r.status]++; r.status == success {
					equal(t, n.get(path).etag(), r.etag())
				}
			}
			if counts[success] != 1 || counts[412] != writers-1 {
				t.Fatalf("%s with %s: statuses %v", path, header, counts)
			}
		}
		race(0, 201, "If-None-Match", "*")
		race(1, 200, "If-Match", n.get(path).etag())
	}
}

func TestConditionsFollowRFC9110(t *testing.T) {
	t.Parallel()
	n := start(t)
	const path = " /peers/" + tas
	tag := n.do(200, "GET"+path, "").etag()
	equal(t, n.do(304, "GET"+path, "", "If-None-Match", `"x", W/`+tag).etag(), tag)
	n.do(200, "GET"+path, "", "If-None-Match", `"x"`)
	n.do(412, "GET"+path, "", "If-Match", `"x"`)
	for _, stale := range []string{`"x"`, "W/" + tag, "", `"*"`} {
		n.do(412, "PUT"+path, tasBody, "If-Match", stale)
		n.do(412, "DELETE"+path, "", "If-Match", stale)
	}
	n.do(200, "PUT"+path, tasBody, "If-Match", `"x"`, "If-Match", tag)
	n.do(412, "PUT /peers/other", tasBody, "If-Match", "*")
	n.do(204, "DELETE"+path, "", "If-Match", "*")
}

func TestAnETagFollowsTheSecretsButNotTheSequenceNumber(t *testing.T) {
	t.Parallel()
	n := start(t)
	const path = " /subscribers/sim"
	tag := n.do(201, "PUT"+path, `{"private_identities": [{"identity": "sim", "auth": {"password": "p"}}]}`).etag()

	n.db.Exec("UPDATE credentials SET sqn = sqn + 32") // As each AKA authentication does.
	equal(t, n.do(200, "PUT"+path, n.do(200, "GET"+path, "").body, "If-Match", tag).etag(), tag)
	n.db.Exec("UPDATE credentials SET password = 'q'")
	n.do(412, "DELETE"+path, "", "If-Match", tag)
}

func TestAPutKeepsWhatTheNetworkWrote(t *testing.T) {
	t.Parallel()
	n := start(t, "--lock-wait", "20s")
	as := n.node.Connect(tas)
	as.Update(alice, h.Version("A", 0, "<a/>")).Expect(h.Success)
	read := n.get("/subscribers/alice")

	// The AS's update is not yet committed when the PUT arrives, so only a lock makes the PUT see it.
	release := n.db.HoldCommits("UPDATE ON repository_data")
	update := as.Send(as.PUR(alice, h.Version("A", 1, "<b/>")))
	n.db.AwaitBlocked(1)
	put := make(chan reply)
	go func() { put <- n.try("PUT /subscribers/alice", read.body, "If-Match", read.etag()) }()
	n.db.AwaitBlocked(2)
	release()
	update.Wait().Expect(h.Success)
	equal(t, (<-put).status, 412)

	n.do(200, "PUT /subscribers/alice", aliceBody)
	as.Pull(alice, "A").ExpectData(h.Version("A", 1, "<b/>"))

	// With no condition, what the body gives is written, under the next number.
	n.do(200, "PUT /subscribers/alice", read.body)
	as.Pull(alice, "A").ExpectData(h.Version("A", 2, "<a/>"))
}
