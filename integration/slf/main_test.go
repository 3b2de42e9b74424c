// Package slf_test checks from outside the SLF, the provisioning of its locations, and the client's following of redirects.
package slf_test

import (
	"os"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }

const (
	tas   = "tas.ims.example.org"
	alice = "sip:alice@ims.example.org"
	bob   = "sip:bob@ims.example.org"

	peers = `
peers:
  - {origin_host: tas.ims.example.org, role: application_server, permissions: {pull: [0], update: [0], subscribe: [0]}}
  - {origin_host: watcher.ims.example.org, role: application_server, permissions: {pull: [0], subscribe: [0]}}
  - {origin_host: cscf.ims.example.org, role: cscf}
  - {origin_host: dra.ims.example.org, role: agent}
`
)

func startSLF(db *h.Database, flags ...string) *h.Node {
	return db.StartNode(append([]string{"--role", "slf", "--origin-host", "slf.ims.example.org"}, flags...)...)
}

// expectRun runs pghss and looks for each text in what it prints.
func expectRun(t *testing.T, args []string, exitCode int, texts ...string) h.Output {
	t.Helper()
	out := h.Run(t, args...)
	for _, text := range texts {
		if out.ExitCode != exitCode || !strings.Contains(out.Stdout+out.Stderr, text) {
			t.Fatalf("pghss %s\ngave %+v\nwant exit code %d and %q", strings.Join(args, " "), out, exitCode, text)
		}
	}
	return out
}
