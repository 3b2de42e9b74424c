package migrations_test

import "testing"

const (
	version   = "concat_ws(' ', data_owner, sequence_number, service_data)"
	documents = "SELECT " + version + " FROM repository_data ORDER BY data_owner"
	history   = "SELECT " + version + " FROM repository_data_history ORDER BY id"
)

func TestRepositoryDataFollowsAnIdentity(t *testing.T) {
	d := populated(t)
	d.exec("UPDATE public_identities SET alias_set = NULL WHERE identity = 'sip:alice@x'")
	d.expect(documents, "alias-set:a 0 <v0/>", "sip:alice@x 0 <v0/>")

	d.exec("UPDATE repository_data SET service_data = '<v1/>' WHERE data_owner = 'sip:alice@x'")
	d.exec("UPDATE public_identities SET identity = 'sip:alicia@x' WHERE identity = 'sip:alice@x'")
	d.expect(documents, "alias-set:a 0 <v0/>", "sip:alicia@x 1 <v1/>")

	d.exec("UPDATE public_identities SET alias_set = 'b' WHERE identity = 'sip:alicia@x'")
	d.expect(documents, "alias-set:a 0 <v0/>", "alias-set:b 1 <v1/>")

	// The set that it joins has the document already, which gets a number that the identity has not had.
	d.exec("UPDATE public_identities SET alias_set = 'a' WHERE identity = 'sip:alicia@x'")
	d.expect(documents, "alias-set:a 2 <v0/>")

	d.exec("DELETE FROM public_identities WHERE identity = 'sip:alicia@x'")
	d.expect(documents, "alias-set:a 2 <v0/>")
	d.exec("DELETE FROM public_identities WHERE identity = 'tel:+101'")
	d.expect(documents)

	d.expect(history, "alias-set:a 0 <v0/>", "sip:alice@x 0 <v0/>", "sip:alice@x 1 <v1/>", "sip:alicia@x 1 <v1/>", "sip:alice@x 2",
		"alias-set:b 1 <v1/>", "sip:alicia@x 2", "alias-set:a 2 <v0/>", "alias-set:b 2", "alias-set:a 3")
	d.expect("SELECT DISTINCT source || ' ' || (changed_by = session_user) FROM repository_data_history", "sql true")
}

func TestSequenceNumberAdvancesOnlyWithTheData(t *testing.T) {
	d := populated(t)
	for _, assignment := range []string{"service_data = service_data", "service_data = '<v1/>'", "sequence_number = 65535", "service_data = '<v2/>'"} {
		d.exec("UPDATE repository_data SET " + assignment)
	}
	d.exec("DELETE FROM subscribers")
	d.expect(history, "alias-set:a 0 <v0/>", "alias-set:a 1 <v1/>", "alias-set:a 65535 <v1/>", "alias-set:a 1 <v2/>", "alias-set:a 2")
}

func TestWriterWithAnOldSnapshotOrphansNoRepositoryData(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ first, second string }{
		"the last two aliases": {"DELETE FROM public_identities WHERE id = 1", "DELETE FROM public_identities WHERE id = 2"},
		"new data": {
			"INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data) VALUES (2, 'sip:bob@x', 'doc', '')",
			"DELETE FROM public_identities WHERE id = 3",
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := populated(t)
			d.afterSnapshot(c.first, c.second)
			d.expect("SELECT data_owner FROM repository_data EXCEPT SELECT data_owner FROM public_identities")
		})
	}
}

func TestAnalystsSeeTheDefaultNamespaceUnderTheUsualRoot(t *testing.T) {
	d := populated(t)
	d.exec(`UPDATE repository_data SET namespaces = '{"p": "urn:p", "xml-default": "urn:x?a=b"}',
		service_data = '1 &lt; 2<a/><!-- c --> <p:b><c/><d xmlns=""><e/></d></p:b><![CDATA[&]]><f xmlns="urn:y"/>'`)
	d.expect(`SELECT name FROM repository_documents,
		XMLTABLE('//*' PASSING xml COLUMNS name text PATH 'concat(local-name(), " ", namespace-uri())') WHERE identity = 'sip:alice@x'`,
		"ServiceData ", "a urn:x?a=b", "b urn:p", "c urn:x?a=b", "d ", "e ", "f urn:y")
	d.expect(`SELECT DISTINCT text FROM repository_documents, XMLTABLE('/ServiceData' PASSING xml COLUMNS text text PATH 'string(.)')`, "1 < 2 &")

	d.refuses("UPDATE repository_data SET service_data = '%s'", "<a>", "<q:a/>", "<xml-default:a/>", "</ServiceData><ServiceData>")
	d.exec(`UPDATE repository_data SET namespaces = '{"xml-default": "urn:x?a&b"}', service_data = '<é/>'`)
	d.exec("UPDATE repository_data SET service_data = ''")
	d.expect("SELECT DISTINCT xpath_exists('/ServiceData[not(node())]', xml)::text FROM repository_documents", "true")
}
