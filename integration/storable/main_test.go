// Package storable_test checks that whatever SQL can store, the server can serve, and that an export of it imports.
package storable_test

import (
	"os"
	"testing"

	h "pghss/integration/harness"
)

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }

const (
	tas   = "tas.ims.example.org"
	scscf = "scscf.ims.example.org"

	// The permissions include those that table 7.6.1 of TS 29.328 forbids.
	peers = `
		INSERT INTO peers (origin_host, role) VALUES ('` + tas + `', 'application_server'), ('` + scscf + `', 'cscf');
		INSERT INTO peer_permissions SELECT 1, unnest('{pull, update, subscribe}'::text[]), data_reference FROM data_references`

	alice    = "sip:alice@h"
	addAlice = `
		INSERT INTO subscribers (name) VALUES ('alice');
		INSERT INTO private_identities (subscriber_id, identity, stn_sr) VALUES (1, 'alice', '1');
		INSERT INTO public_identities (subscriber_id, identity) VALUES (1, '` + alice + `');
		INSERT INTO identity_pairs VALUES (1, 1, 1)`
)

func newDatabase(t *testing.T) *h.Database {
	t.Helper()
	t.Parallel()
	db := h.NewDatabase(t)
	db.Exec(peers)
	return db
}

func run(t *testing.T, db *h.Database, args ...string) h.Output {
	t.Helper()
	out := h.Run(t, append(args, "--database-url", db.URL, "--log-level", "warn")...)
	if out.ExitCode != 0 {
		t.Fatalf("pghss %s: %.3000s", args[0], out.Stderr)
	}
	return out
}

// expectRoundTrip exports without a warning, imports that into an empty database, and exports the same from there. It
// returns the last of those databases.
func expectRoundTrip(t *testing.T, db *h.Database, formats ...string) (restored *h.Database) {
	t.Helper()
	for _, format := range formats {
		first := run(t, db, "export", "--include-secrets", "--format", format)
		if first.Stderr != "" {
			t.Errorf("the export as %s warns: %.3000s", format, first.Stderr)
		}
		restored = h.NewDatabase(t)
		run(t, restored, "import", h.WriteFile(t, "export."+format, first.Stdout))
		want, got := first.Stdout, run(t, restored, "export", "--include-secrets", "--format", format).Stdout
		if got != want {
			at := 0
			for at < min(len(got), len(want)) && got[at] == want[at] {
				at++
			}
			t.Errorf("the second export as %s has\n%.300q\nand the first\n%.300q", format, got[max(0, at-150):], want[max(0, at-150):])
		}
	}
	return restored
}
