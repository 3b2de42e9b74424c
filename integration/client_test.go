package integration_test

import (
	"bufio"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	h "pghss/integration/harness"
)

const (
	clientUser    = "sip:alice@ims.example.org"
	clientNetwork = `
peers:
  - {origin_host: tas.ims.example.org, role: application_server, permissions: {pull: [all], update: [all], subscribe: [all]}}
  - {origin_host: watcher.ims.example.org, role: application_server, permissions: {pull: [all], subscribe: [all]}}
subscribers:
  - name: alice
    private_identities: [{identity: alice@ims.example.org, msisdn: "15550100001", stn_sr: "15550199999"}]
    public_identities:
      - identity: sip:alice@ims.example.org
        repository_data: [{service_indication: Notes, sequence_number: 65535, service_data: <old/>}]
`
	clientRows = "SELECT service_indication, sequence_number, service_data FROM repository_data ORDER BY 1"
)

// shClient runs pghss sh against one node.
type shClient struct {
	t    *testing.T
	db   *h.Database
	node *h.Node
}

func newShClient(t *testing.T) *shClient {
	t.Parallel()
	db := h.NewImportedDatabase(t, clientNetwork)
	return &shClient{t, db, db.StartNode()}
}

func (c *shClient) command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := h.Command(ctx, c.t, append([]string{"sh"}, args...)...)
	// The second variable is that of serve, and must not reach the client.
	cmd.Env = append(cmd.Env, "PGHSS_SH_HSS="+c.node.Diameter, "PGHSS_ORIGIN_HOST="+h.HSSHost)
	return cmd
}

// run checks the exit code and a part of standard error, and returns standard output.
func (c *shClient) run(stdin string, exitCode int, status string, args ...string) string {
	c.t.Helper()
	ctx, cancel := context.WithTimeout(c.t.Context(), h.Patience)
	defer cancel()
	var stderr strings.Builder
	cmd := c.command(ctx, args...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(stdin), &stderr
	stdout, err := cmd.Output()
	if cmd.ProcessState.ExitCode() != exitCode || !strings.Contains(stderr.String(), status) {
		c.t.Fatalf("%v: %v\n%swant exit code %d and %q", args, err, &stderr, exitCode, status)
	}
	return string(stdout)
}

func (c *shClient) succeeds(args ...string) string {
	c.t.Helper()
	return c.run("", 0, "2001 DIAMETER_SUCCESS", args...)
}

func (c *shClient) fails(status string, args ...string) {
	c.t.Helper()
	c.run("", 1, status, args...)
}

// shWatch is a running pghss sh watch --json.
type shWatch struct {
	t     *testing.T
	cmd   *exec.Cmd
	lines *bufio.Scanner
}

func (c *shClient) watch(args ...string) shWatch {
	ctx, cancel := context.WithTimeout(c.t.Context(), 2*h.Patience)
	cmd := c.command(ctx, append([]string{"watch", "--json"}, args...)...)
	cmd.Stderr = c.t.Output()
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	c.t.Cleanup(func() { cancel(); _ = cmd.Wait() })
	if err != nil {
		c.t.Fatal(err)
	}
	return shWatch{c.t, cmd, bufio.NewScanner(stdout)}
}

func (w shWatch) expect(messageType, serviceData string) {
	w.t.Helper()
	var record struct {
		Type string
		User string `json:"public_identity"`
		Data []struct {
			XML string `json:"service_data"`
		} `json:"repository_data"`
	}
	w.lines.Scan()
	err := json.Unmarshal(w.lines.Bytes(), &record)
	if err != nil || record.Type != messageType || record.User != clientUser || len(record.Data) != 1 || record.Data[0].XML != serviceData {
		w.t.Fatalf("watch printed %q, want a %s with %s", w.lines.Text(), messageType, serviceData)
	}
}

func (w shWatch) ends() {
	w.t.Helper()
	if w.lines.Scan() {
		w.t.Fatalf("watch also printed %s", w.lines.Text())
	}
	if err := w.cmd.Wait(); err != nil {
		w.t.Fatal(err)
	}
}

func TestClientFindsSequenceNumbersToCreateChangeAndDelete(t *testing.T) {
	c := newShClient(t)
	c.run("<from>a, b</from>", 0, "Notes has sequence number 1", "update", clientUser, "-s", "Notes", "--file", "-")
	c.succeeds("update", clientUser, "-s", "Notes", "--data", "<a/>", "-s", "New, too", "--data", "b, c")
	c.db.Expect("New, too|0|b, c\nNotes|2|<a/>", clientRows)

	if got := c.succeeds("pull", clientUser, "-s", "Notes"); !strings.Contains(got, "\n    <ServiceData>\n      <a/>\n") {
		t.Errorf("pull printed:\n%s", got)
	}
	c.succeeds("delete", clientUser, "-s", "Notes", "-s", "New, too")
	c.db.Expect("", clientRows)
}

func TestClientExplainsFailuresAndChangesNothing(t *testing.T) {
	c := newShClient(t)
	update := func(args ...string) []string { return append([]string{"update", clientUser, "-s", "Notes"}, args...) }
	c.fails("5105 DIAMETER_ERROR_TRANSPARENT_DATA_OUT_OF_SYNC", update("--data", "x", "--sequence-number", "7")...)
	c.fails("Repository-Data-ID: New, sequence number 9", update("--data", "x", "-s", "New", "--data", "y", "--sequence-number", "1,9")...)
	c.fails("standard input is empty", update("--file", "-")...)
	c.fails("--data: line 1", update("--data", "<a>")...)
	c.fails("one --data or --file for each -s", update()...)
	c.fails(`no repository data "Other"`, "delete", clientUser, "-s", "Other")
	c.fails(`no repository data "Other"`, "pull", clientUser, "-s", "Other", "--raw")
	c.fails("a SIP URI is written "+clientUser, "pull", "alice@ims.example.org", "MSISDN")
	c.fails("need Notif-Eff", "pull", clientUser, "-s", "Notes", "-s", "Other", "--features", "none")
	c.fails("3010 DIAMETER_UNKNOWN_PEER", "pull", clientUser, "-s", "Notes", "--origin-host", "stranger.ims.example.org")
	c.db.Expect("Notes|65535|<old/>", clientRows)
}

func TestClientPullEditUpdateKeepsBytesAndInheritedPrefixes(t *testing.T) {
	c := newShClient(t)
	const data = "\n <p:rule  on='no'><!-- why --></p:rule>\n"
	document := strings.Replace(h.ShData(h.Version("Notes", 1, data)), "<Sh-Data", `<Sh-Data xmlns:p="urn:example"`, 1)
	c.succeeds("update", clientUser, "--user-data", h.WriteFile(t, "sh-data.xml", document))

	edit := strings.NewReplacer("'no'", "'yes'").Replace
	file := edit(c.succeeds("pull", clientUser, "-s", "Notes", "--raw"))
	c.succeeds("update", clientUser, "-s", "Notes", "--file", h.WriteFile(t, "notes.xml", file))
	c.node.Connect("tas.ims.example.org").Pull(clientUser, "Notes").ExpectData(h.Version("Notes", 2, edit(data)))
	if got := c.succeeds("pull", clientUser, "-s", "Notes", "--raw"); got != file || !strings.Contains(got, `xmlns:p="urn:example"`) {
		t.Errorf("pulled %q after writing %q", got, file)
	}
}

func TestClientUpdatesOtherReferencesByMSISDN(t *testing.T) {
	c := newShClient(t)
	c.succeeds("update", "+15550100001", "--stn-sr", "15550199998", "--sms-gateway", "+15550197777")
	got := c.succeeds("pull", "15550100001", "stn-sr", "24")
	if !strings.Contains(got, "<STN-SR>15550199998<") || !strings.Contains(got, "<IP-SM-GW-Number>15550197777<") {
		t.Errorf("pull printed:\n%s", got)
	}
	c.succeeds("update", "+15550100001", "--sms-gateway", "")
	if got := c.succeeds("pull", "15550100001", "24"); strings.Contains(got, "15550197777") {
		t.Errorf("the gateway is still registered:\n%s", got)
	}
}

func TestClientWatchSeesUpdatesAcrossARestartAndUnsubscribes(t *testing.T) {
	c := newShClient(t)
	watch := c.watch(clientUser, "-s", "Notes")
	watch.expect("SNA", "<old/>")
	c.succeeds("update", clientUser, "-s", "Notes", "--data", "<first/>")
	watch.expect("PNR", "<first/>")
	c.db.AwaitEmptyOutbox()

	c.node.Stop()
	c.node = c.db.StartNode("--listen", c.node.Diameter)
	watch.expect("SNA", "<first/>")
	c.succeeds("update", clientUser, "-s", "Notes", "--data", "<second/>")
	watch.expect("PNR", "<second/>")

	if err := watch.cmd.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	watch.ends()
	c.db.Expect("0", "SELECT count(*) FROM sh_subscriptions")
}

func TestClientCommandsLeaveNotificationsForAListener(t *testing.T) {
	c := newShClient(t)
	const as = "--origin-host=watcher.ims.example.org"
	expiry := time.Now().Add(time.Hour).UTC().Format(time.RFC3339)
	c.run("", 0, "subscribed until "+expiry, "subscribe", clientUser, "-s", "Notes", "--expiry", expiry, as)
	c.succeeds("update", clientUser, "-s", "Notes", "--data", "<waiting/>")
	c.succeeds("pull", clientUser, "-s", "Notes", as)

	watch := c.watch("--count", "1")
	watch.expect("PNR", "<waiting/>")
	watch.ends()
	c.db.AwaitEmptyOutbox()
	c.db.Expect("1", "SELECT count(*) FROM sh_subscriptions")
	c.succeeds("unsubscribe", clientUser, "-s", "Notes", as)
	c.db.Expect("0", "SELECT count(*) FROM sh_subscriptions")
}
