package notifications_test

import (
	"testing"

	"pghss/docs/examples"
	h "pghss/integration/harness"
)

// everythingOf returns a topic for each reference that a public user identity can be subscribed to, but repository data.
func everythingOf(identity string) []topic {
	topics := []topic{about(identity, 13, tasName), about(identity, 19, mmtelTag, tasName), about(identity, 25, oneTime)}
	for _, set := range []h.AVP{allSet, registeredSet, implicitSet, aliasSet} {
		topics = append(topics, about(identity, 10, set))
	}
	for _, ref := range []uint32{11, 12, 16, 21, 22, 23, 28, 29, 33, 35} {
		topics = append(topics, about(identity, ref))
	}
	return topics
}

func TestWritesThatTheASCannotSeeSendNothing(t *testing.T) {
	n := newNetwork(t)
	subscribe(n.as, append(everythingOf(alice), about(alice, 0, settings))...)
	for _, sql := range []string{
		"UPDATE subscribers SET scscf_name = scscf_name, name = name || '2'",
		"UPDATE subscribers SET scscf_name = 'sip:other' WHERE id = 2",
		"UPDATE public_identities SET identity = identity, barred = barred, alias_set = alias_set",
		"UPDATE public_identities SET implicit_set = 'renamed', alias_set = 'renamed' WHERE alias_set = 'alice'",
		setPublic(tablet, "service_priority_level = 1, service_level_trace_info = 'on', barred = true"),
		setPrivate("phone", "imeisv = '00112233445566', stn_sr = '1', imsi = '001019', additional_msisdn = '2'"),
		setPrivate("tablet", "srvcc_capable = true, ipv4_address = '192.0.2.1'"),
		"INSERT INTO public_identities (subscriber_id, identity, barred, implicit_set) VALUES (1, 'tel:+3', true, 'renamed')",
		"INSERT INTO credentials (subscriber_id, private_identity_id, password) VALUES (1, impi('phone'), 'made up')",
		"INSERT INTO serving_nodes (subscriber_id, private_identity_id, kind, state) VALUES (1, impi('phone'), 'mme', 'detached')",
		"UPDATE filter_criteria SET position = position + 10",
		"UPDATE service_profiles SET name = name || '2'",
		"UPDATE repository_data SET service_data = service_data",
		setDSAI(alice, "active"),
		unpair(alice, "phone") + ";" + pair(alice, "phone"),
		setSCSCF("sip:passing") + "; UPDATE subscribers SET scscf_name = NULL",
		"BEGIN;" + setSCSCF("sip:never") + ";" + reach("phone", "mme") + "; DELETE FROM subscribers; ROLLBACK",
	} {
		t.Log(sql)
		n.Exec(sql)
		n.expect(n.as)
	}
	n.Exec(setSCSCF("sip:seen"))
	n.expect(n.as, scscfName+"sip:seen")
}

func TestRepeatedImportSendsNothing(t *testing.T) {
	t.Parallel()
	const identity = "sip:alice@ims.example.org"
	db := h.NewDatabase(t)
	db.Import(examples.Network)
	n := &network{Database: db, t: t, as: db.StartNode().Connect(tasHost)}
	subscribe(n.as, append(everythingOf(identity), about(identity, 0, h.ServiceIndication.Text("MMTEL-Services")),
		aboutPhoneNumber(10), aboutDevice("bob-phone@devices.example.org", 25, oneTime), about("sip:conference@ims.example.org", 18))...)
	const subscriptions = "SELECT id FROM sh_subscriptions ORDER BY id"
	before := n.Query(subscriptions)

	n.Import(examples.Network)
	n.expect(n.as)
	n.Expect(before, subscriptions)
}

func TestUpdaterIsNotToldOfItsOwnChangeButIsOfTheNext(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		topic           topic
		update, undo    string
		changed, undone []string
	}{
		"DSAI": {about(alice, 19, mmtelTag, tasName), dsaiUpdate(inactive), setDSAI(alice, "active"), mmtel(inactive), mmtel(active)},
		"PSI":  {about(conference, 18), psiUpdate(0), setPublic(conference, "psi_active = true"), []string{psiActivation + "0"}, []string{psiActivation + "1"}},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t)
			watcher := n.node.Connect(watcherHost)
			subscribe(n.as, c.topic)
			subscribe(watcher, c.topic)

			n.as.Do(c.topic.pur(n.as, c.update)).Expect(h.Success)
			n.expect(watcher, c.changed...)
			n.expect(n.as)

			n.Exec(c.undo)
			n.expect(watcher, c.undone...)
			n.expect(n.as, c.undone...)
		})
	}
}

func TestUpdaterIsToldOfTheCriteriaThatItsDSAIMasks(t *testing.T) {
	n := newNetwork(t)
	dsai := about(alice, 19, mmtelTag, tasName)
	subscribe(n.as, dsai, about(alice, 13, tasName))
	n.as.Do(dsai.pur(n.as, dsaiUpdate(inactive))).Expect(h.Success)
	n.expect(n.as, noCriteria)
}
