package api_test

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"testing"
	"time"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

func TestLockedDataIsGivenUpOn(t *testing.T) {
	t.Parallel()
	n := start(t, "--lock-wait", "100ms")
	open := n.db.Begin("UPDATE private_identities SET stn_sr = '1'")
	equal(t, n.do(503, "PUT /subscribers/alice", aliceBody).header.Get("Retry-After"), "1")
	n.get("/subscribers/alice")
	open.Commit()
	n.do(200, "PUT /subscribers/alice", aliceBody).expect("private_identities.0.stn_sr", "1")
}

func TestTheAPILeavesConnectionsForSh(t *testing.T) {
	t.Parallel()
	const writers = 8
	n := start(t, "--database-connections", "4")
	as := n.node.Connect(tas)
	release := n.db.HoldCommits("INSERT ON subscribers")
	statuses := make(chan int, writers)
	for i := range writers {
		go func() { statuses <- n.try(fmt.Sprintf("PUT /subscribers/s%d", i), `{}`).status }()
	}
	n.db.AwaitBlocked(1)
	for i := range 10 {
		as.Update(alice, h.Version("A", i, "<a/>")).Expect(h.Success)
	}
	equal(t, n.db.Blocked(), 1)
	release()
	for range writers {
		equal(t, <-statuses, 201)
	}
}

func TestABodyThatNeverEndsTimesOut(t *testing.T) {
	t.Parallel()
	node := h.NewDatabase(t).StartNode("--api-token", writeToken, "--api-timeout", "200ms")
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", node.HTTP)
	equal(t, err, nil)
	defer conn.Close()
	equal(t, conn.SetDeadline(time.Now().Add(h.Patience)), nil)
	_, err = fmt.Fprintf(conn, "PUT /v1/subscribers/x HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer %s\r\nContent-Length: 2\r\n\r\n{", writeToken)
	equal(t, err, nil)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	equal(t, err, nil)
	defer response.Body.Close()
	equal(t, response.Status+" "+response.Header.Get("Content-Type"), "408 Request Timeout application/problem+json")
}

func TestAnOutageIs503AndLosesNoAcknowledgedWrite(t *testing.T) {
	t.Parallel()
	cluster := dbtest.NewCluster(t)
	dbtest.Exec(t, cluster.URL(), `DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET synchronous_commit = off', current_database()); END $$`)
	c := connect(t, h.StartNode(t, "--database-url", cluster.URL(), "--api-token", writeToken), writeToken)
	c.do(201, "PUT /subscribers/alice", aliceBody)
	c.do(201, "PUT "+aliceData+"/A", data("<a/>"))
	cluster.Crash()
	for range 3 {
		c.do(503, "GET /subscribers/alice", "")
		c.do(503, "PUT /subscribers/bob", `{}`)
	}
	cluster.Start()
	h.Eventually(t, "recovery", func() bool { return c.try("GET /subscribers/alice", "").status != 503 })
	c.get(aliceData+"/A").expect("service_data", "<a/>")
}
