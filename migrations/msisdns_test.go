package migrations_test

import "testing"

const numbers = "SELECT msisdn || ' ' || name FROM msisdns LEFT JOIN subscribers ON id = subscriber_id ORDER BY msisdn"

func TestMSISDNsFollowPrivateIdentities(t *testing.T) {
	d := populated(t)
	d.refuses("%s", "INSERT INTO msisdns VALUES ('9', 1)", "UPDATE msisdns SET subscriber_id = 2", "DELETE FROM msisdns")
	d.expect(numbers, "101 alice", "201 bob")

	d.exec("UPDATE private_identities SET msisdn = '102', additional_msisdn = '103' WHERE identity = 'tablet'")
	d.expect(numbers, "101 alice", "102 alice", "103 alice", "201 bob")

	d.exec("UPDATE private_identities SET msisdn = additional_msisdn, additional_msisdn = NULL WHERE identity = 'tablet'")
	d.expect(numbers, "101 alice", "103 alice", "201 bob")

	d.exec("UPDATE private_identities SET msisdn = CASE msisdn WHEN '101' THEN '201' ELSE '101' END WHERE identity <> 'tablet'")
	d.expect(numbers, "101 bob", "103 alice", "201 alice")

	d.exec("UPDATE private_identities SET subscriber_id = 2 WHERE identity = 'tablet'")
	d.expect(numbers, "101 bob", "103 bob", "201 alice")

	d.exec("DELETE FROM private_identities WHERE identity = 'tablet'; DELETE FROM subscribers WHERE name = 'alice'")
	d.expect(numbers, "101 bob")
}

func TestWriterWithAnOldSnapshotLeavesNoStaleNumber(t *testing.T) {
	d := populated(t)
	d.afterSnapshot("UPDATE private_identities SET msisdn = NULL WHERE identity = 'phone'",
		"UPDATE private_identities SET msisdn = NULL WHERE identity = 'tablet'")
	d.expect(numbers, "201 bob")
}

func TestWriterWithAnOldSnapshotDropsNoNumberThatIsInUse(t *testing.T) {
	d := populated(t)
	d.afterSnapshot("INSERT INTO private_identities (subscriber_id, identity, msisdn) VALUES (2, 'watch', '201')",
		"UPDATE private_identities SET msisdn = NULL WHERE identity = 'bob'")
	d.expect(numbers, "101 alice", "201 bob")
}
