package storable_test

import (
	"strings"
	"testing"

	h "pghss/integration/harness"
)

func TestLargestDocumentIsServedAndALongerAnswerIsRefused(t *testing.T) {
	db := newDatabase(t)
	db.Exec(addAlice)
	db.Exec(`INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data)
		SELECT 1, $1, name, repeat('<a>' || repeat('x', 999993) || '</a>', megabytes)
		FROM (VALUES ('largest', 16), ('large', 1)) documents (name, megabytes)`, alice)
	as := db.StartNode().Connect(tas).WithFeatures(h.NotifEff)
	if got := as.Pull(alice, "largest").Expect(h.Success).Get(h.UserData).Data; len(got) < 16_000_000 {
		t.Errorf("User-Data has %d bytes", len(got))
	}
	// Together they pass both Diameter's 16 MiB and those of an imported object.
	if answer := as.Pull(alice, "largest", "large").Expect(h.UnableToComply); !strings.Contains(answer.Get(h.ErrorMessage).Text(), "too long") {
		t.Errorf("the answer gives no reason: %s", answer)
	}
	as.Ping()
	expectRoundTrip(t, db, "jsonl")
}

func TestWhatShStoresImports(t *testing.T) {
	db := newDatabase(t)
	db.Exec(addAlice)
	as := db.StartNode().Connect(tas)
	for _, indication := range []string{"a", " a", "a\u00a0", "\x7f"} {
		as.Update(alice, h.Version(indication, 0, `<v xml:id="1"><w xml:id="1"/></v>`)).Expect(h.Success)
	}
	as.Do(as.Request(h.ProfileUpdate, h.User(alice), h.DataReference.Uint(27), h.UserData.Text("<Sh-Data><Sh-IMS-Data>"+
		strings.Repeat("<Extension>", 4)+"<STN-SR>0301</STN-SR>"+strings.Repeat("</Extension>", 4)+"</Sh-IMS-Data></Sh-Data>"))).Expect(h.Success)
	expectRoundTrip(t, db, "yaml").Expect("0301|4", "SELECT stn_sr, (SELECT count(*) FROM repository_data) FROM private_identities")
}

func TestUnusableWildcardOfAnOlderDatabaseIsLogged(t *testing.T) {
	db := newDatabase(t)
	db.Exec(addAlice + `; ALTER TABLE public_identities DISABLE TRIGGER check_inserted_values;
		INSERT INTO public_identities (subscriber_id, type, identity) VALUES (1, 'wildcarded_psi', 'sip:room-!\d+!@h'), (1, 'wildcarded_psi', 'sip:fine!.+!@h')`)
	if log := db.StartNode().Log(); !strings.Contains(log, `sip:room-!\\d+!@h`) || !strings.Contains(log, "unusable_values()") || strings.Contains(log, "sip:fine") {
		t.Errorf("the log must name the unusable wildcard, and no other:\n%s", log)
	}
}
