package slf_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"strings"
	"testing"

	h "pghss/integration/harness"
	"pghss/server/certificates/certificatestest"
)

// deployment returns an HSS's database, which holds one user.
func deployment(t *testing.T, user, note string) *h.Database {
	t.Helper()
	db := h.NewDatabase(t)
	db.Import(peers + fmt.Sprintf(`subscribers:
  - name: user
    public_identities: [{identity: %q, repository_data: [{service_indication: Notes, service_data: %s}]}]`, user, note))
	return db
}

func uri(scheme, host, address string) string {
	_, port, _ := net.SplitHostPort(address)
	return scheme + "://" + host + ".ims.example.org:" + port
}

// locate puts a user at a location of its own.
func locate(db *h.Database, user string, hosts ...string) {
	db.Exec("DELETE FROM hss_locations WHERE name = $1", user)
	db.Exec(`WITH l AS (INSERT INTO hss_locations (name, hosts) VALUES ($1, $2) RETURNING id)
		INSERT INTO located_identities SELECT id, 'public_identity', $1 FROM l`, user, hosts)
}

// sh makes a command line on which every host of these tests is on loopback.
func sh(slfAddress, command, user string, flags ...string) []string {
	args := []string{"sh", command, user, "-s", "Notes", "--hss", slfAddress}
	for _, host := range []string{"slf", "n1", "n2", "south"} {
		args = append(args, "--resolve", host+".ims.example.org=127.0.0.1")
	}
	return append(args, flags...)
}

func TestClientFollowsRedirectsToTwoDeployments(t *testing.T) {
	t.Parallel()
	db, northDB, southDB := h.NewDatabase(t), deployment(t, alice, "<north/>"), deployment(t, bob, "<south/>")
	db.Import(peers)
	slf := startSLF(db)
	node1, node2 := northDB.StartNode("--origin-host", "n1.ims.example.org"), northDB.StartNode("--origin-host", "n2.ims.example.org")
	n1, n2 := uri("aaa", "n1", node1.Diameter), uri("aaa", "n2", node2.Diameter)+";transport=tcp"
	south := uri("aaa", "south", southDB.StartNode("--origin-host", "south.ims.example.org", "--origin-realm", "south.example.org").Diameter)
	locate(db, alice, n1, n2)
	locate(db, bob, n1, south) // The first doesn't know him.
	locate(db, "sip:loop@x", uri("aaa", "slf", slf.Diameter))
	locate(db, "sip:misnamed@x", uri("aaa", "n2", node1.Diameter))
	locate(db, "sip:stale@x", n1, south)
	at := slf.Diameter

	expectRun(t, sh(at, "pull", alice), 0, "redirected to "+n1, "<north/>")
	expectRun(t, sh(at, "update", bob, "--data", "<changed/>"), 0, "passed over "+n1+": 5001", "redirected to "+south)
	southDB.Expect("<changed/>", "SELECT service_data FROM repository_data")
	expectRun(t, sh(at, "pull", alice, "--no-redirect"), 1, "3006", "Redirect-Host: "+n1+" "+n2)
	expectRun(t, sh(at, "pull", "sip:nobody@x"), 1, "5001", "this SLF knows of no HSS")
	expectRun(t, sh(at, "pull", "sip:stale@x"), 1, "pghss: 5001")
	expectRun(t, sh(at, "pull", "sip:loop@x"), 1, "after 4 redirects")
	expectRun(t, sh(at, "pull", "sip:misnamed@x"), 1, "Destination-Host is n2.ims.example.org")

	ctx, cancel := context.WithTimeout(t.Context(), h.Patience)
	watch := h.Command(ctx, t, sh(at, "watch", alice, "--json")...)
	watch.Stderr = t.Output()
	stdout, err := watch.StdoutPipe()
	if err == nil {
		err = watch.Start()
	}
	t.Cleanup(func() { cancel(); _ = watch.Wait() })
	if err != nil {
		t.Fatal(err)
	}
	lines := bufio.NewScanner(stdout)
	expectLine := func(messageType, note string) {
		t.Helper()
		var line struct {
			Type   string
			ShData string `json:"sh_data"`
		}
		if lines.Scan(); json.Unmarshal(lines.Bytes(), &line) != nil || line.Type != messageType || !strings.Contains(line.ShData, note) {
			t.Fatalf("watch printed %q, want a %s with %s", lines.Text(), messageType, note)
		}
	}
	expectLine("SNA", "<north/>")

	// It finds the second host through the SLF, which it then needs no more.
	node1.Stop()
	expectLine("SNA", "<north/>")
	locate(db, bob, n1)
	expectRun(t, sh(at, "pull", bob), 1, "no HSS that the redirect names", "cannot reach "+node1.Diameter)
	slf.Stop()
	northDB.Exec("UPDATE repository_data SET service_data = '<later/>'")
	expectLine("PNR", "<later/>")
	if err := watch.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	if err := watch.Wait(); err != nil {
		t.Fatal(err)
	}
	northDB.Expect("0", "SELECT count(*) FROM sh_subscriptions")
}

func tlsAddress(t *testing.T, node *h.Node) string {
	t.Helper()
	for text := range strings.Lines(node.Log()) {
		var line struct{ Transport, Address string }
		if json.Unmarshal([]byte(text), &line) == nil && line.Transport == "tls" {
			return line.Address
		}
	}
	t.Fatal("the node has no TLS listener")
	return ""
}

func TestClientKeepsTLSAndChecksTheNameOfTheHSS(t *testing.T) {
	t.Parallel()
	authority := certificatestest.NewAuthority(t)
	secure := func(host string) []string {
		certificate := authority.Issue(host)
		return []string{"--origin-host", host, "--tls-listen", "127.0.0.1:0", "--tls-cert", certificate.CertFile, "--tls-key", certificate.KeyFile}
	}
	db := deployment(t, alice, "<north/>")
	slf, hss := startSLF(db, secure("slf.ims.example.org")...), db.StartNode(secure("n1.ims.example.org")...)
	pull := sh(tlsAddress(t, slf), "pull", alice, "--tls-ca", authority.CertFile, "--tls-server-name", "slf.ims.example.org")

	plain, misnamed, right := uri("aaa", "n1", hss.Diameter), uri("aaas", "n2", tlsAddress(t, hss)), uri("aaas", "n1", tlsAddress(t, hss))
	locate(db, alice, plain, misnamed, right)
	expectRun(t, pull, 0, "passed over "+plain+": it has no TLS", "not n2.ims.example.org", "redirected to "+right, "<north/>")

	// From a plain SLF, only the system's authorities count.
	locate(db, alice, right)
	expectRun(t, sh(slf.Diameter, "pull", alice), 1, "failed to verify certificate")
}
