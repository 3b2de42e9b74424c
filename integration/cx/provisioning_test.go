package cx_test

import (
	"strings"
	"testing"

	h "pghss/integration/harness"
)

func TestImportAndExportEncryptAndDecrypt(t *testing.T) {
	t.Parallel()
	key, wrongKey := strings.Repeat("01", 32), strings.Repeat("02", 32)
	db := h.NewDatabase(t)
	run := func(key, want string, status int, args ...string) string {
		t.Helper()
		out := h.Run(t, append(args, "--database-url", db.URL, "--secret-key="+key)...)
		if out.ExitCode != status || !strings.Contains(out.Stdout+out.Stderr, want) {
			t.Fatalf("%s: want the status %d and %q, got %+v", args, status, want, out)
		}
		return out.Stdout
	}
	const stored, unchanged = "SELECT c::text FROM credentials c ORDER BY 1", "subscribers: 0 created, 0 changed, 4 unchanged"
	file := h.WriteFile(t, "network.yaml", network)
	run(key, "4 created", 0, "import", file)
	db.Expect("0", "SELECT count(*) FROM credentials c WHERE c::text ~ $1", aliceK+"|"+aliceOP+"|made-up")
	before := db.Query(stored)
	run(key, unchanged, 0, "import", file)
	run(key, "password: made-up", 0, "export", "--include-secrets")
	run(key, aliceK, 0, "export", "--include-secrets")

	stranger := h.WriteFile(t, "new.yaml", "subscribers: [{name: new, private_identities: [{identity: new, auth: {password: made-up}}]}]")
	for _, key := range []string{"", wrongKey} {
		for _, args := range [][]string{{"import", file}, {"import", stranger}, {"export", "--include-secrets"}} {
			run(key, "which is not in --secret-key", 1, args...)
		}
	}
	run("", unchanged, 0, "import", h.WriteFile(t, "export.yaml", run("", "alice", 0, "export")))
	db.Expect(before, stored)

	// Renaming in SQL leaves secrets that no longer open, until they are provisioned again.
	db.Exec("UPDATE private_identities SET identity = 'kiosk@ims.example.org' WHERE identity = $1", desk)
	run(key, "provision it again", 1, "export", "--include-secrets")
	run(key, "1 changed", 0, "import", h.WriteFile(t, "renamed.yaml", strings.Replace(network, "desk@", "kiosk@", 1)))
	run(key, "password: made-up", 0, "export", "--include-secrets")
}

func TestImportedChoicesReachTheICSCF(t *testing.T) {
	c := start(t)
	changed := strings.NewReplacer(
		"- name: alice\n", "- name: alice\n    visited_networks: []\n    mandatory_capabilities: [3]\n    optional_capabilities: [4]\n",
		"- name: reception\n", "- name: reception\n    scscf_candidates: [sip:c.example.org]\n",
		"type: wildcarded_psi", `type: wildcarded_psi, psi_server_name: "sip:mrf.example.org"`).Replace(network)
	c.db.Import(changed)
	out := h.Run(t, "export", "--database-url", c.db.URL)
	c.db.Import(network)
	c.uar(alice, aliceSIP).Expect(experimental(2001))

	c.db.Import(out.Stdout)
	c.uar(alice, aliceSIP).Expect(experimental(5004))
	expect(t, "capabilities", capabilities(c.lir(aliceSIP)), "[604=3 605=4]")
	expect(t, "capabilities", capabilities(c.lir(reception)), "[sip:c.example.org]")
	c.lir("sip:room-1@ims.example.org").ExpectText(serverName, "sip:mrf.example.org")
}
