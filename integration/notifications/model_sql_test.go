package notifications_test

import (
	"fmt"
	"strings"
)

// startWriters starts concurrent transactions, and returns a function that waits for them.
func (m *model) startWriters(count int) (wait func()) {
	var outcomes []<-chan error
	for range count {
		sql := m.randomTransaction() + pick(m, "", "", "", "", "; ROLLBACK")
		m.t.Log(sql)
		outcomes = append(outcomes, m.start(sql))
	}
	return func() {
		for _, outcome := range outcomes {
			m.tolerate(<-outcome)
		}
	}
}

func (m *model) write() { m.startWriters(1 + m.random.IntN(3))() }

// changeAndChangeBack lets the ASs pull a value that may be gone again before its turn to be notified comes.
func (m *model) changeAndChangeBack() {
	m.settle()
	name := pick(m, alice, aliceTel, family)
	toggle := setPublic(name, "barred = NOT barred, service_priority_level = CASE WHEN service_priority_level IS NULL THEN 1 END") +
		"; UPDATE subscribers SET charging_primary_event = CASE WHEN charging_primary_event IS NULL THEN 'aaa://a' END"
	m.exec(toggle)
	for _, a := range m.servers {
		if a.conn != nil {
			m.pull(a, name)
		}
	}
	m.exec(toggle)
}

// changeProfile changes only what an S-CSCF is sent in a PPR.
func (m *model) changeProfile() {
	m.settle()
	name := pick(m, m.present.names()...)
	m.exec(pick(m,
		fmt.Sprintf("UPDATE filter_criteria SET xml = ifc(%d, 'tas') WHERE position = 0", m.random.IntN(2)),
		"UPDATE subscribers SET charging_primary_event = "+pick(m, "'aaa://a'", "'aaa://b'"),
		setPublic(name, "service_level_trace_info = "+pick(m, "NULL", "'a'", "'b'")),
		setDSAI(name, pick(m, "active", "inactive")),
	))
}

func (m *model) commitOpenTransaction() {
	if m.open != nil {
		m.t.Log("the open transaction commits")
		m.open.Commit()
		m.open = nil
	}
}

func (m *model) toggleOpenTransaction() {
	if m.open != nil {
		m.commitOpenTransaction()
		return
	}
	sql := m.randomTransaction()
	m.t.Log("left open:", sql)
	m.open = m.Begin()
	if err := m.open.Try(sql); err != nil {
		m.tolerate(err)
		m.open.Rollback()
		m.open = nil
	}
}

// tolerate accepts a broken constraint and a lock that another writer holds. Both roll the transaction back.
func (m *model) tolerate(err error) {
	if err == nil {
		return
	}
	m.t.Log("refused:", err)
	if state := sqlState(err); !strings.HasPrefix(state, "23") && state != "55P03" {
		m.t.Fatal(err)
	}
}

func (m *model) randomTransaction() string {
	sql := "SET LOCAL lock_timeout = '30ms'"
	for range 1 + m.random.IntN(3) {
		sql += "; " + m.randomStatement()
	}
	return sql + "; SET LOCAL lock_timeout = 0" // A commit that notifies waits for those of other tests.
}

// randomStatement draws from few values, so that data often changes back.
func (m *model) randomStatement() string {
	public, private := pick(m, alice, aliceTel, family, tablet), pick(m, "phone", "tablet", pick(m, devicePool...))
	text := func(prefix string) string { return pick(m, "NULL", "'"+prefix+"a'", "'"+prefix+"b'") }
	truth := pick(m, "NULL", "true", "false")
	profile, position := 1+m.random.IntN(2), m.random.IntN(3)
	criterion := fmt.Sprintf(" WHERE (service_profile_id, position) = (%d, %d)", profile, position)
	addPublic := fmt.Sprintf("INSERT INTO public_identities (subscriber_id, identity, alias_set, service_profile_id) VALUES (1, '%s', %s, 1) ON CONFLICT DO NOTHING",
		public, text(""))
	return pick(m,
		"UPDATE subscribers SET scscf_name = "+text("sip:"),
		"UPDATE subscribers SET charging_primary_event = "+text("aaa://"),
		setPublic(public, "barred = NOT barred"),
		setPublic(public, "implicit_set = "+text("")),
		setPublic(public, "alias_set = "+pick(m, "'alice'", text(""))),
		setPublic(public, "alias_set = "+pick(m, "'alice'", text(""))),
		setPublic(pick(m, public, conference, rooms), "service_profile_id = "+pick(m, "NULL", "1", "1", "2")),
		setPublic(public, "service_priority_level = "+pick(m, "NULL", "0", "4")),
		setPublic(public, "service_level_trace_info = "+text("")),
		setPublic(pick(m, conference, rooms), "psi_active = NOT psi_active"),
		pick(m, deletePublic(public)+"; ", "", "", "")+addPublic,
		setPrivate(private, pick(m, "srvcc_capable = ", "srvcc_5g_capable = ")+truth),
		setPrivate(private, pick(m, "ipv4_address = "+pick(m, "NULL", "'192.0.2.1'"), "ipv6_prefix = "+pick(m, "NULL", "'2001:db8::/64'"))),
		setPrivate(private, pick(m, "msisdn = ", "additional_msisdn = ")+pick(m, "NULL", "'15550100001'", "'15550100001'")),
		"INSERT INTO external_identifiers VALUES ('"+phoneName+"', 1, impi('"+private+"')) "+
			"ON CONFLICT (identifier) DO UPDATE SET private_identity_id = excluded.private_identity_id",
		pair(public, private)+" ON CONFLICT DO NOTHING",
		unpair(public, private),
		setState(public, private, pick(m, "registered", "not_registered")),
		// As over Cx, only a pair that is not registered starts to authenticate.
		setState(public, private, "not_registered")+";"+
			setState(public, private, pick(m, "registered", "registered_unreg_services", "authentication_pending")),
		pick(m, setDSAI(public, "active"), setDSAI(public, "inactive"), "DELETE FROM dsai"),
		fmt.Sprintf("INSERT INTO extended_priorities VALUES (1, impu('%s'), '%s', '1') ON CONFLICT DO NOTHING", public, pick(m, "wps", "ets")),
		pick(m, "UPDATE extended_priorities SET level = "+text(""), "DELETE FROM extended_priorities"),
		fmt.Sprintf("INSERT INTO filter_criteria VALUES (%d, %d, ifc(%d, 'tas'), '{mmtel}') ON CONFLICT DO NOTHING", profile, position, position),
		pick(m, "DELETE FROM filter_criteria", fmt.Sprintf("UPDATE filter_criteria SET xml = ifc(%d, 'tas')", m.random.IntN(3)))+criterion,
		writeDocument(public, m.newContent()),
		pick(m, "UPDATE repository_data SET service_data = '<v>all</v>'", "DELETE FROM repository_data WHERE data_owner = '"+public+"'"),
	)
}
