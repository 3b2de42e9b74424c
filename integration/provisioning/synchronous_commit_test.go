package provisioning_test

import (
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// With any setting weaker than "on", a commit returns before a synchronous standby has it on disk.
func TestCommandsCommitSynchronouslyWhateverTheRoleIsSetTo(t *testing.T) {
	t.Parallel()
	for setting, want := range map[string]string{"local": "on", "remote_write": "on", "remote_apply": "remote_apply"} {
		t.Run(setting, func(t *testing.T) {
			db := h.NewDatabase(t)
			db.Exec(`CREATE TABLE commits (id serial, setting text);
				DO $$ BEGIN EXECUTE format('ALTER ROLE CURRENT_USER IN DATABASE %I SET synchronous_commit = ` + setting + `', current_database()); END $$`)
			db.AtCommit("INSERT OR UPDATE ON credentials", "INSERT INTO commits (setting) VALUES (current_setting('synchronous_commit'))")
			h.OpenDatabase(t, db.URL).Expect(setting, "SHOW synchronous_commit")

			db.Import(network)
			succeed(t, "keys", "rotate", "--database-url", db.URL, "--secret-key", strings.Repeat("01", 32))
			db.Expect(want+" "+want, "SELECT string_agg(setting, ' ' ORDER BY id) FROM commits")
		})
	}
}
