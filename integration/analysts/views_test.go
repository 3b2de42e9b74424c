package analysts_test

import (
	"os"
	"os/user"
	"regexp"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// busy is the example network after some use: tas has updated alice's settings, watcher has refused one notification
// and put off the next, a subscription has expired, and reception was barred.
func busy(t *testing.T) *h.Database {
	t.Helper()
	db := example(t)
	node := db.StartNode()
	writer, reader := node.Connect(tas), node.Connect(watcher)
	reader.Subscribe(alice, mmtel).Expect(h.Success)
	writer.Subscribe("sip:bob@ims.example.org", mmtel).Expect(h.Success)
	reader.Script(h.UserDataNotRecognized)
	reader.Usually(h.TooBusy)
	writer.Update(alice, h.Version(mmtel, 1, "<simservs/>")).Expect(h.Success)
	db.Await("1", "SELECT count(*) FROM notification_failures")
	writer.Update(alice, h.Version(mmtel, 2, db.Query("SELECT service_data FROM repository_data_history WHERE subscriber_id = 1 AND sequence_number = 0"))).Expect(h.Success)
	// The node must stop between two attempts, or the last error would be the closed connection.
	db.Await("1", "SELECT count(last_error) FROM notification_outbox WHERE next_attempt_at > clock_timestamp() + interval '1.2 s'")
	node.Stop()
	db.Exec("UPDATE sh_subscriptions SET expires_at = now() WHERE origin_host = $1", tas)
	db.Exec("UPDATE public_identities SET barred = true WHERE identity = 'sip:reception@ims.example.org'")
	return db
}

var (
	documentedQuery = regexp.MustCompile("(?s)### ([^\n]+)\n\n```sql\n(.*?)```")
	timestamp       = regexp.MustCompile(`\d{4}-\d\d-\d\d [\d:.+-]+`)
)

func manual(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile("../../docs/database.md")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestDocumentedQueriesAndViewsAnswerAnAnalyst(t *testing.T) {
	analyst := newAnalyst(t, busy(t), "curious")
	expect := func(sql, want string) {
		t.Helper()
		if got := timestamp.ReplaceAllString(analyst.Query(sql), "TIME"); got != want {
			t.Errorf("%s\n got %s\nwant %s", sql, got, want)
		}
	}

	importer, err := user.Current()
	if err != nil {
		t.Fatal(err)
	}
	answers := []string{
		"bob|unconditional|tel:+15550100001",
		"bob|t|{001010000000002}|{sip:bob@ims.example.org,tel:+15550100002}",
		"not_registered|4\nregistered|4",
		"00101|eutran|1\n00101|nr|1",
		"sip:sms.ims.example.org|4\nsip:tas.ims.example.org|4",
		watcher + "|" + alice + "|RepositoryData|MMTEL-Services|",
		"0|" + importer.Username + "|import|TIME\n1|" + tas + "|sh|TIME\n2|" + tas + "|sh|TIME",
		`insert|subscribers|||{"id": 3, "name": "reception", "scscf_name": "sip:scscf.ims.example.org"}|` +
			importer.Username + "|import|TIME\n" +
			`update|public_identities|sip:reception@ims.example.org|{"barred": false}|{"barred": true}|pghss|sql|TIME`,
		watcher + "|1|1|5100|TIME",
		tas + "|RepositoryData, PSIActivation, DSAI, SMSRegistrationInfo, STN-SR",
	}
	queries := documentedQuery.FindAllStringSubmatch(manual(t), -1)
	if len(queries) != len(answers) {
		t.Fatalf("the manual has %d queries, want %d", len(queries), len(answers))
	}
	for i, query := range queries {
		expect(query[2], answers[i])
	}

	expect(`SELECT subscriber, registered, msisdns, cardinality(private_identities), service_profiles, documents, sh_subscriptions
		FROM subscriber_overview ORDER BY 1`, `alice|t|{15550100001,15550100011}|1|{telephony}|1|1
bob|t|{15550100002}|1|{telephony}|1|0
conferencing|f|{}|1|{}|0|0
pbx|f|{}|1|{telephony}|0|0
reception|t|{15550100003}|2|{telephony}|0|0`)
	expect("SELECT state, psi_active, private_identities FROM public_identity_states WHERE identity ~ 'reception|conference' ORDER BY identity",
		"not_registered|t|{conferencing@ims.example.org}\nregistered||{desk@ims.example.org,tablet@ims.example.org}")
	expect("SELECT msisdn, additional_msisdn, registered, serving_nodes FROM private_identity_states WHERE subscriber IN ('alice', 'reception') ORDER BY identity",
		"15550100001|15550100011|t|{mme,vlr}\n15550100003||t|{}\n||f|{}")
	expect("SELECT subscriber FROM live_sh_subscriptions", "alice")
	expect("SELECT identity, sequence_number, updated_by, xpath('local-name(/ServiceData/*)', xml) FROM repository_documents WHERE subscriber = 'alice' ORDER BY 1",
		alice+"|2|"+tas+"|{simservs}\ntel:+15550100001|2|"+tas+"|{simservs}")
	expect("SELECT pending, retrying, most_attempts > 0, last_error ~ '3004' FROM notification_backlog", "1|1|t|t")
	expect("SELECT failures, refused, last_failed_at = first_failed_at FROM notification_failure_totals", "1|1|t")
}

func TestTheManualNamesEveryTableAndView(t *testing.T) {
	t.Parallel()
	text := manual(t)
	for _, name := range lines(t, h.NewDatabase(t), ownRelations) {
		if !regexp.MustCompile(`\b` + name + `\b`).MatchString(text) {
			t.Errorf("docs/database.md lacks %s", name)
		}
	}
}

func TestFiltersOnNamesAndIdentitiesReachAnIndex(t *testing.T) {
	t.Parallel()
	db := h.NewDatabase(t)
	for view, columns := range map[string]string{
		"subscriber_overview":     "subscriber",
		"public_identity_states":  "subscriber identity",
		"private_identity_states": "subscriber identity imsi msisdn additional_msisdn",
		"live_sh_subscriptions":   "subscriber identity origin_host",
		"repository_documents":    "subscriber identity",
		"audit_trail":             "object_name",
	} {
		for column := range strings.FieldsSeq(columns) {
			plan := db.Query("EXPLAIN SELECT * FROM " + view + " WHERE " + column + " = 'x'")
			if !regexp.MustCompile(`Index Cond: \(+(name|identity|imsi|msisdn|origin_host|object_name) = 'x'`).MatchString(plan) {
				t.Errorf("%s by %s:\n%s", view, column, plan)
			}
		}
	}
}
