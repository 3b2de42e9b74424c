package monitoring_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

type traceLine struct {
	Message, Trace, Direction, Peer, Command string
	EndToEnd                                 uint32 `json:"end_to_end_id"`
	Result                                   int
	AVPs                                     []map[string]any
}

// traced returns the log's lines with this message.
func traced(node *h.Node, message string) (lines []traceLine) {
	for text := range strings.Lines(node.Log()) {
		var line traceLine
		if json.Unmarshal([]byte(text), &line) == nil && line.Message == message {
			lines = append(lines, line)
		}
	}
	return lines
}

func awaitLines(t *testing.T, node *h.Node, message string, count int) []traceLine {
	t.Helper()
	h.Eventually(t, fmt.Sprintf("%d lines of %q", count, message), func() bool { return len(traced(node, message)) >= count })
	return traced(node, message)
}

func pghssTrace(t *testing.T, db *h.Database, args ...string) h.Output {
	t.Helper()
	return h.Run(t, append([]string{"trace", "--database-url", db.URL}, args...)...)
}

func expectOutput(t *testing.T, out h.Output, exitCode int, text string) {
	t.Helper()
	if out.ExitCode != exitCode || !strings.Contains(strings.Join(strings.Fields(out.Stdout+out.Stderr), " "), text) {
		t.Fatalf("got %+v, want the exit code %d and %q", out, exitCode, text)
	}
}

func TestTraceShowsOneSubscribersMessagesOnEveryNode(t *testing.T) {
	t.Parallel()
	db := provisioned(t)
	first, second := db.StartNode(), db.StartNode()
	as, listener := first.Connect(tas), second.Connect(watcher)
	listener.Subscribe(alice, mmtel).Expect(h.Success)
	listener.Subscribe(bob, mmtel).Expect(h.Success)

	expectOutput(t, pghssTrace(t, db, "start", "alice"), 0, `"alice" "alice"`)
	awaitLines(t, first, "trace started", 1)
	awaitLines(t, second, "trace started", 1)
	const data = "<a b=\"c\">two\nlines</a>"
	for _, user := range []string{bob, alice} {
		as.Update(user, h.Version(mmtel, 1, data)).Expect(h.Success)
		db.AwaitEmptyOutbox()
	}
	for node, want := range map[*h.Node]string{
		first:  "[in tas.ims.example.org Profile-Update-Request 0] [out tas.ims.example.org Profile-Update-Answer 2001] ",
		second: "[out watcher.ims.example.org Push-Notification-Request 0] [in watcher.ims.example.org Push-Notification-Answer 2001] ",
	} {
		lines, got := awaitLines(t, node, "traced message", 2), ""
		for _, line := range lines {
			got += fmt.Sprintf("[%s %s %s %d] ", line.Direction, line.Peer, line.Command, line.Result)
		}
		avps := fmt.Sprint(lines[0].AVPs)
		if got != want || !strings.Contains(avps, "map[User-Identity:[map[Public-Identity:"+alice+"]]]") || !strings.Contains(avps, data) {
			t.Errorf("got %s with %s, want %s", got, avps, want)
		}
	}

	expectOutput(t, pghssTrace(t, db, "stop", "alice"), 0, "")
	awaitLines(t, first, "trace ended", 1)
	as.Pull(alice, mmtel).Expect(h.Success)
	first.Stop()
	if lines := traced(first, "traced message"); len(lines) != 2 {
		t.Errorf("after the end: %v", lines[2:])
	}
}

func TestTraceFollowsEveryIdentityProvisionedOrNot(t *testing.T) {
	t.Parallel()
	db := provisioned(t)
	expectOutput(t, pghssTrace(t, db, "start", "+1 555-010-0001"), 0, `"15550100001" "alice"`)
	expectOutput(t, pghssTrace(t, db, "start", "SIP:nobody@IMS.example.org;transport=tcp"), 0, `"sip:nobody@ims.example.org" (not provisioned)`)
	node := db.StartNode()
	awaitLines(t, node, "trace started", 2)
	as := node.Connect(tas)

	want := map[uint32]string{}
	for trace, users := range map[string][]h.AVP{
		"": {h.PublicIdentity.Text(bob), h.PublicIdentity.Text("sip:Nobody@ims.example.org"), h.MSISDN.Text("\x51\xf5")},
		"15550100001": {
			h.PublicIdentity.Text("sip:alice:hunter2@IMS.example.org"), h.PublicIdentity.Text("sip:alice-7@ims.example.org"),
			h.PublicIdentity.Text("sip:+15550100001@ims.example.org;user=phone"), h.MSISDN.Text("\x51\x55\x10\x00\x00\xf1"),
			h.ExternalIdentifier.Text("meter@IOT.example.org"),
		},
		"sip:nobody@ims.example.org": {h.PublicIdentity.Text("sip:nobody@ims.example.org")},
	} {
		for _, user := range users {
			if answer := as.Do(as.UDR("", mmtel).Set(h.UserIdentity.Group(user))); trace != "" {
				want[answer.EndToEnd] = trace
			}
		}
	}
	node.Stop()
	lines := traced(node, "traced message")
	for _, line := range lines {
		if line.Trace != want[line.EndToEnd] {
			t.Errorf("want the trace %q in %v", want[line.EndToEnd], line)
		}
	}
	if log := node.Log(); len(lines) != 2*len(want) || strings.Contains(log, "hunter2") || !strings.Contains(log, `{"MSISDN":"15550100001"}`) {
		t.Errorf("%d lines for %d requests, a password, or no decoded MSISDN", len(lines), len(want))
	}
}

func TestTraceShowsShedRequestsAndUnansweredNotifications(t *testing.T) {
	t.Parallel()
	db := provisioned(t)
	expectOutput(t, pghssTrace(t, db, "start", "001010000000001"), 0, `"alice"`)
	node := db.StartNode("--max-in-flight=1", "--max-queued-bytes=1", "--notification-timeout=50ms")
	awaitLines(t, node, "trace started", 1)
	as := node.Connect(tas)
	as.Subscribe(alice, mmtel).Expect(h.Success)
	as.Script(h.Hold)
	node.Connect(watcher).Update(alice, h.Version(mmtel, 1, "<v/>")).Expect(h.Success)
	awaitLines(t, node, "traced request got no answer", 1)

	lock := db.Begin("LOCK TABLE repository_data")
	defer lock.Rollback()
	as.Send(as.UDR(bob, mmtel))
	as.Pull(alice, mmtel).Expect(h.TooBusy)
	h.Eventually(t, "the 3004 in the log", func() bool { return strings.Contains(node.Log(), `"result":3004`) })
}

func TestTraceExpiresAndBadTargetsAreRefused(t *testing.T) {
	t.Parallel()
	db := provisioned(t)
	node := db.StartNode()
	expectOutput(t, pghssTrace(t, db, "start", "alcie"), 1, "no subscriber has that name")
	expectOutput(t, pghssTrace(t, db, "start", "bob", "--for=200h"), 1, "from 1s to 168h")
	expectOutput(t, pghssTrace(t, db, "stop", "bob"), 1, "no such trace")
	expectOutput(t, pghssTrace(t, db, "start", "bob@ims.example.org", "--for=90m"), 0, `"bob"`)
	db.Expect("01:30:00", "SELECT expires_at - started_at FROM traces")
	expectOutput(t, pghssTrace(t, db, "list"), 0, `"bob@ims.example.org" "bob"`)

	awaitLines(t, node, "trace started", 1)
	db.Exec("UPDATE traces SET expires_at = now()")
	awaitLines(t, node, "trace ended", 1)
	if out := pghssTrace(t, db, "list"); strings.Contains(out.Stdout, "bob") {
		t.Errorf("an expired trace is listed: %s", out.Stdout)
	}
}
