// Package console_test checks the web console of the built binary, beside real peers.
package console_test

import (
	"os"
	"testing"

	h "pghss/integration/harness"
)

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }

// These are in the example network, but for the tokens.
const (
	writeToken, readToken = "write-0123456789abcdef", "read-0123456789abcdef"

	tas, watcher, scscf = "tas.ims.example.org", "watcher.ims.example.org", "scscf.ims.example.org"
	alice, bob          = "sip:alice@ims.example.org", "sip:bob@ims.example.org"
	mmtel               = "MMTEL-Services"
)

type network struct {
	db   *h.Database
	node *h.Node
}

func start(t *testing.T) network {
	t.Helper()
	db := h.NewDatabase(t)
	return network{db, db.StartNode("--example", "--api-token", writeToken, "--api-read-token", readToken)}
}

// TestConsole runs its cases in turn on one node. Each changes only what no later one relies on.
func TestConsole(t *testing.T) {
	t.Parallel()
	n := start(t)
	for _, c := range []struct {
		name string
		run  func(*testing.T, network)
	}{
		{"signing in and out", signingIn},
		{"sessions on other nodes", sessionsOnOtherNodes},
		{"forged forms", forgedForms},
		{"search", search},
		{"the subscriber page", subscriberPage},
		{"preview equals Sh", previewEqualsSh},
		{"a notification's way", notificationsWay},
		{"a read-only token", readOnly},
		{"the subscriber form", subscriberForm},
		{"the subscriber as YAML", subscriberYAML},
		{"editing repository data", editingData},
		{"history", history},
		{"permissions", permissions},
		{"Cx", cx},
		{"stored text stays text", storedText},
		{"paging", paging},
	} {
		t.Run(c.name, func(t *testing.T) { c.run(t, network{h.OpenDatabase(t, n.db.URL), n.node}) })
	}
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got %#v, want %#v", got, want)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
