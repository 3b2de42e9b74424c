package provisioning_test

import (
	"fmt"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

func TestShIsServedDuringAnImportAndNotifiedAfterIt(t *testing.T) {
	t.Parallel()
	db := h.NewDatabase(t)
	db.Import(network)
	as := db.StartNode().Connect(tas)
	const scscfName = 12
	as.Do(as.Request(h.SubscribeNotifications, h.User(alice), h.DataReference.Uint(scscfName), h.SubsReqType.Uint(0))).Expect(h.Success)
	change := h.WriteFile(t, "change.csv", "name;S-CSCF name\nalice;sip:new.ims.example.org\n")

	out := succeed(t, "import", "--dry-run", "--database-url", db.URL, change)
	if !strings.HasPrefix(out.Stdout, `change subscriber "alice": scscf_name`+"\n") || out.Stderr != "" {
		t.Errorf("got %+v", out)
	}
	as.ExpectNoPNR()

	// The import stays open for as long as its standard input does.
	cmd := h.Command(t.Context(), t, "import", "--database-url", db.URL, change, "-")
	input, err := cmd.StdinPipe()
	must(t, err)
	must(t, cmd.Start())
	must(t, generate(input, "csv", 1500))
	db.Await("t", `SELECT EXISTS (SELECT FROM pg_locks l JOIN pg_stat_activity a USING (pid) WHERE a.datname = current_database()
		AND l.relation = 'identity_pairs'::regclass AND l.mode = 'RowExclusiveLock')`)

	for i := 1; i <= 20; i++ {
		next := h.Version(mmtel, i, fmt.Sprintf("<v>%d</v>", i))
		as.Update(alice, next).Expect(h.Success)
		as.Pull(alice, mmtel).ExpectData(next)
	}
	as.Update(alice, h.Version("New", 0, "<v/>")).Expect(h.Success)
	as.Pull("sip:s1@ims.example.org", mmtel).Expect(h.UserUnknown)
	as.ExpectNoPNR()

	must(t, input.Close())
	must(t, cmd.Wait())
	if data := as.NextPNR().Get(h.UserData).Text(); !strings.Contains(data, "<SCSCFName>sip:new.ims.example.org</SCSCFName>") {
		t.Errorf("got %s", data)
	}
	as.Pull(alice, mmtel).ExpectData(h.Version(mmtel, 20, "<v>20</v>"))
	as.Pull("sip:s1500@ims.example.org", mmtel).Expect(h.Success)
	db.Expect("1501", `SELECT reltuples FROM pg_class WHERE oid = 'subscribers'::regclass`)
}

func TestABadRowFailsEveryFile(t *testing.T) {
	t.Parallel()
	db := h.NewDatabase(t)
	bad := h.WriteFile(t, "bad.csv", "name,imsi\nbob,1.01E+12\n")
	out := h.Run(t, "import", "--database-url", db.URL, h.WriteFile(t, "good.yaml", network), bad)
	if out.ExitCode != 1 || out.Stdout != "" || !strings.HasPrefix(out.Stderr, bad+":2: imsi: is in scientific notation") {
		t.Errorf("got %+v", out)
	}
	db.Expect("0|0", `SELECT (SELECT count(*) FROM peers), (SELECT count(*) FROM subscribers)`)
}
