package migrations_test

import (
	"fmt"
	"testing"
)

// withTwoAliasSets brings the document of alice's set a to version 1, and adds her set b, whose document is at 7.
func withTwoAliasSets(t *testing.T) *database {
	t.Helper()
	d := populated(t)
	d.exec(`UPDATE repository_data SET service_data = '<v1/>';
		INSERT INTO public_identities (subscriber_id, identity, alias_set) VALUES (1, 'sip:work@x', 'b');
		INSERT INTO repository_data (subscriber_id, data_owner, service_indication, sequence_number, service_data)
			VALUES (1, 'alias-set:b', 'doc', 7, '<work/>')`)
	d.exec("DELETE FROM notification_outbox")
	return d
}

const (
	documentOfEachIdentity = `SELECT concat_ws(' ', identity, sequence_number, service_data)
		FROM public_identities JOIN repository_data USING (subscriber_id, data_owner) ORDER BY identity`
	historyOfEachIdentity = `SELECT concat_ws(' ', identity, string_agg(coalesce(service_data, 'deleted'), ' ' ORDER BY h.id))
		FROM public_identities JOIN repository_data_history h USING (subscriber_id, data_owner) GROUP BY identity ORDER BY identity`
	queuedDocuments = "SELECT concat_ws(' ', identity, sequence_number, content) FROM notification_outbox WHERE data_reference = 0 ORDER BY id"
)

func TestRenamedAliasSetKeepsItsDocumentsNumbersAndHistory(t *testing.T) {
	t.Parallel()
	for name, renaming := range map[string]string{
		"to a new name":                "WHEN 'a' THEN 'c' WHEN 'b' THEN 'b'",
		"to a name that another frees": "WHEN 'a' THEN 'b' WHEN 'b' THEN 'c'",
		"swapped":                      "WHEN 'a' THEN 'b' WHEN 'b' THEN 'a'",
	} {
		t.Run(name, func(t *testing.T) {
			d := withTwoAliasSets(t)
			d.exec("UPDATE public_identities SET alias_set = CASE alias_set " + renaming + " END")
			d.expect(documentOfEachIdentity, "sip:alice@x 1 <v1/>", "sip:work@x 7 <work/>", "tel:+101 1 <v1/>")
			d.expect(historyOfEachIdentity, "sip:alice@x <v0/> <v1/>", "sip:work@x <work/>", "tel:+101 <v0/> <v1/>")
			d.expect(queuedDocuments)

			// The subscription still watches alice's own document, and no other.
			d.exec("UPDATE repository_data SET service_data = service_data || '<more/>'")
			d.expect(queuedDocuments, "sip:alice@x 2 <v1/><more/>")
		})
	}
}

func TestAliasSetsThatAreRenamedAndLoseAMemberKeepTheirDocumentsApart(t *testing.T) {
	t.Parallel()
	// The new sets of alice's SIP URI, her tel URI, sip:work and sip:desk.
	for _, sets := range []string{"b,,c,", "b,,a,", "b,c,c2,a", ",b,a,d"} {
		t.Run(sets, func(t *testing.T) {
			d := withTwoAliasSets(t)
			d.exec("INSERT INTO public_identities (subscriber_id, identity, alias_set) VALUES (1, 'sip:desk@x', 'b')")
			d.exec(fmt.Sprintf(`UPDATE public_identities SET alias_set = nullif(split_part('%s', ',',
				CASE identity WHEN 'sip:alice@x' THEN 1 WHEN 'sip:work@x' THEN 3 WHEN 'sip:desk@x' THEN 4 ELSE 2 END), '')
				WHERE subscriber_id = 1`, sets))
			d.expect(documentOfEachIdentity, "sip:alice@x 1 <v1/>", "sip:desk@x 7 <work/>", "sip:work@x 7 <work/>", "tel:+101 1 <v1/>")
			d.expect(queuedDocuments)
		})
	}
}

func TestAliasSetThatTakesTheNameOfADeletedOneKeepsItsOwnDocuments(t *testing.T) {
	d := withTwoAliasSets(t)
	d.exec("DELETE FROM public_identities WHERE alias_set = 'b'; UPDATE public_identities SET alias_set = 'b' WHERE alias_set = 'a'")
	d.expect(documentOfEachIdentity, "sip:alice@x 1 <v1/>", "tel:+101 1 <v1/>")
	d.expect(queuedDocuments)
}

const (
	deleteAliases = "DELETE FROM public_identities WHERE alias_set = 'a'"
	insertAliases = "INSERT INTO public_identities (subscriber_id, identity, alias_set) VALUES (1, 'sip:new@x', 'a'), (1, 'tel:+102', 'a')"
)

func TestAliasSetWhoseMembersAreReplacedInOneTransactionKeepsItsDocuments(t *testing.T) {
	d := withTwoAliasSets(t)
	d.exec(deleteAliases + ";" + insertAliases)
	d.expect(documentOfEachIdentity, "sip:new@x 1 <v1/>", "sip:work@x 7 <work/>", "tel:+102 1 <v1/>")
	d.expect(historyOfEachIdentity, "sip:new@x <v0/> <v1/>", "sip:work@x <work/>", "tel:+102 <v0/> <v1/>")
}

func TestAliasSetThatIsLeftEmptyPassesNoDocumentToALaterOne(t *testing.T) {
	d := withTwoAliasSets(t)
	d.exec(deleteAliases)
	d.expect("SELECT service_data FROM repository_data", "<work/>")
	d.exec(insertAliases)
	d.expect(documentOfEachIdentity, "sip:work@x 7 <work/>")
}

func TestIdentityThatJoinsAnAliasSetGetsANumberAboveItsOwn(t *testing.T) {
	t.Parallel()
	for own, want := range map[int]string{1: "7", 7: "8", 9: "10"} {
		t.Run(fmt.Sprint("from ", own), func(t *testing.T) {
			d := withTwoAliasSets(t)
			d.exec(fmt.Sprintf("UPDATE repository_data SET sequence_number = %d WHERE data_owner = 'alias-set:a'", own))
			d.exec("UPDATE public_identities SET alias_set = 'b' WHERE identity = 'sip:alice@x'")
			d.expect("SELECT concat_ws(' ', sequence_number, service_data) FROM repository_data WHERE data_owner = 'alias-set:b'", want+" <work/>")
			d.expect("SELECT concat_ws(' ', sequence_number, service_data) FROM repository_data WHERE data_owner = 'alias-set:a'", fmt.Sprint(own, " <v1/>"))
		})
	}
}

func TestDocumentThatSQLCreatesAgainGoesOnAfterTheDeletedOne(t *testing.T) {
	d := withTwoAliasSets(t)
	const remove = "DELETE FROM repository_data WHERE data_owner = 'alias-set:b'"
	d.exec(remove)
	d.exec("INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data) VALUES (1, 'alias-set:b', 'doc', '<again/>')")
	d.expect("SELECT service_data FROM repository_data WHERE sequence_number > 7", "<again/>")
}

func TestIdentityWhoseDocumentWasDeletedNeverSeesItsNumbersAgain(t *testing.T) {
	t.Parallel()
	for name, move := range map[string]string{
		"it leaves its set":   "UPDATE public_identities SET alias_set = NULL WHERE identity = 'sip:work@x'",
		"it joins another":    "UPDATE public_identities SET alias_set = 'a' WHERE identity = 'sip:work@x'",
		"the sets swap names": "UPDATE public_identities SET alias_set = translate(alias_set, 'ab', 'ba')",
	} {
		t.Run(name, func(t *testing.T) {
			d := withTwoAliasSets(t)
			d.exec("DELETE FROM repository_data")
			d.exec(move)
			d.exec(`INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data)
				SELECT 1, data_owner, 'doc', '<again/>' FROM public_identities WHERE identity = 'sip:work@x'`)
			d.expect("SELECT service_data FROM repository_data WHERE sequence_number > 7", "<again/>")
		})
	}
}

func TestSequenceNumberThatSQLGivesIsObeyed(t *testing.T) {
	d := withTwoAliasSets(t)
	const stored = "SELECT sequence_number::text FROM repository_data WHERE data_owner = 'alias-set:b'"
	d.exec("UPDATE repository_data SET sequence_number = 2, service_data = '<older/>' WHERE data_owner = 'alias-set:b'")
	d.expect(stored, "2")
	for _, number := range []string{"1", "0"} {
		d.exec("DELETE FROM repository_data WHERE data_owner = 'alias-set:b'")
		d.exec(`INSERT INTO repository_data (subscriber_id, data_owner, service_indication, sequence_number, service_data)
			VALUES (1, 'alias-set:b', 'doc', ` + number + `, '<again/>')`)
		d.expect(stored, number)
	}
}
