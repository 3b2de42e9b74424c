package migrations_test

import (
	"fmt"
	"strings"
	"testing"
)

func (d *database) refuses(format string, values ...string) {
	d.t.Helper()
	for _, value := range values {
		_ = d.refusal(fmt.Sprintf(format, value))
	}
}

const (
	addIdentity = "INSERT INTO public_identities (subscriber_id, identity) VALUES (2, '%s')"
	addWildcard = "INSERT INTO public_identities (subscriber_id, type, identity) VALUES (2, 'wildcarded_psi', '%s')"
)

// Look-up uses the canonical form (TS 29.328 clause 6), so nothing would ever find another.
func TestIdentitiesMustBeCanonical(t *testing.T) {
	d := populated(t)
	d.refuses(addIdentity, "", "carol@x", "SIP:carol@x", "sip:carol@X", "sip:carol@x;transport=tcp", "sip:carol@x?subject=a", "sip:carol@x ",
		"<sip:carol@x>", "sip:carol@", "sip:c%61rol@x", "tel:+1-555", "tel:+1555;cpc=ordinary", "tel:+", "tel:555-1234;phone-context=x", "sip:alice@x")
	d.refuses(addWildcard, "sip:room@x", "sip:room-!(!@x", "SIP:room-!.*!@x", "sip:room-!.*!@X")
	d.refuses("UPDATE private_identities SET msisdn = '%s' WHERE id = 3", "", "+1555", "1 555", "1234567890123456")
	d.refuses("UPDATE private_identities SET identity = '%s' WHERE id = 3", "", "bob ", "phone")
	d.refuses("UPDATE external_identifiers SET identifier = '%s'", "phone", "phone@X")
	d.refuses("UPDATE peers SET origin_host = '%s'", "TAS", "tas.*", "")

	for _, identity := range []string{"sip:Carol@x", "sips:carol@x:5061", "sip:x", "tel:+1555"} {
		d.exec(fmt.Sprintf(addIdentity, identity))
	}
	d.exec(fmt.Sprintf(addWildcard, "sip:room-![A-Z]+!@x"))
}

func TestNoRowJoinsTwoSubscribers(t *testing.T) {
	populated(t).refuses("%s",
		"UPDATE private_identities SET msisdn = '101' WHERE id = 3",
		"UPDATE private_identities SET additional_msisdn = '101' WHERE id = 3",
		"INSERT INTO private_identities (subscriber_id, identity, msisdn) VALUES (1, 'c', '301'), (2, 'd', '301')",
		"UPDATE private_identities SET subscriber_id = 2 WHERE identity = 'tablet'",
		"UPDATE public_identities SET subscriber_id = 2 WHERE identity = 'tel:+101'",
		"INSERT INTO identity_pairs VALUES (1, 1, 3)",
		"INSERT INTO identity_pairs VALUES (2, 1, 3)",
		"INSERT INTO external_identifiers VALUES ('other@x', 2, 1)",
		"INSERT INTO credentials (subscriber_id, private_identity_id) VALUES (2, 1)",
		"INSERT INTO serving_nodes (subscriber_id, private_identity_id, kind) VALUES (2, 1, 'mme')",
		"INSERT INTO dsai VALUES (2, 1, 'mmtel', 'active')",
		"INSERT INTO extended_priorities VALUES (2, 1, 'wps', '1')",
	)
}

func TestRepositoryDataNeedsAnOwner(t *testing.T) {
	d := populated(t)
	d.refuses("INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data) VALUES (%s, 'new', '')",
		"1, 'sip:nobody@x'", "1, 'sip:bob@x'", "2, 'alias-set:a'", "1, 'sip:alice@x'")
	d.refuses("UPDATE repository_data SET %s", "data_owner = 'sip:nobody@x'", "subscriber_id = 2", "service_indication = 'other'")
}

func TestXMLMustBeWellFormed(t *testing.T) {
	d := populated(t)
	malformed := []string{"<a>", "<a></b>", "a & b", "&nbsp;", "<p:a/>", "</ServiceData><ServiceData>", `<?xml version="1.0"?><a/>`, "<!DOCTYPE a><a/>", "\x01"}
	d.refuses("UPDATE repository_data SET service_data = '%s'", malformed...)
	d.refuses("INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data) VALUES (2, 'sip:bob@x', 'new', '%s')", malformed...)
	d.refuses("UPDATE filter_criteria SET xml = replace(xml, '</Priority>', '</Priority>%s')", malformed...)
	d.refuses("UPDATE repository_data SET namespaces = '%s'", `[]`, `{"p": 1}`, `{"p q": "urn:p"}`, `{"": "urn:p"}`)
	d.refuses("UPDATE filter_criteria SET xml = %s", "'<Other/>'", "'<InitialFilterCriteria/>'", "xml || xml", "replace(xml, 'sip:tas', '')")

	d.exec(`UPDATE repository_data SET service_data = 'text <p:a/><!-- c --><b/>', namespaces = '{"p": "urn:a&b"}'`)
}

func TestTruncateIsRefusedWhereItWouldTellNoOne(t *testing.T) {
	populated(t).refuses("TRUNCATE %s CASCADE", "subscribers", "private_identities", "public_identities", "identity_pairs", "external_identifiers",
		"msisdns", "dsai", "extended_priorities", "service_profiles", "filter_criteria", "repository_data", "peers", "peer_permissions")
}

func TestRefusedCredentialsAreNotQuoted(t *testing.T) {
	d := populated(t)
	const key = `'\x5ec2e75ec2e75ec2e75ec2e75ec2e75e'`
	d.exec("UPDATE credentials SET k = " + key)
	statements := []string{
		"INSERT INTO credentials (subscriber_id, private_identity_id, k) VALUES (1, 1, " + key + ")",
		"INSERT INTO credentials (subscriber_id, k) VALUES (1, " + key + ")",
	}
	for _, assignment := range []string{
		`k = k || '\x00'`, `op = '\x5ec2e7'`, `opc = '\x5ec2e7'`, "op = k, opc = k", "amf = k", "sqn = -1", "sqn = 2 ^ 48", "sqn = NULL",
		"subscriber_id = NULL", "private_identity_id = 99",
	} {
		statements = append(statements, "UPDATE credentials SET "+assignment)
	}
	for _, sql := range statements {
		if report := fmt.Sprintf("%+v", *d.refusal(sql)); strings.Contains(report, "5ec2e7") || strings.Contains(report, "made-up-secret") {
			t.Errorf("%s: the error quotes a secret: %s", sql, report)
		}
	}
}
