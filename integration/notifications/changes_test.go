package notifications_test

import (
	"slices"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// change is a statement and the leaves of the one PNR that it causes. With none it must cause no PNR.
type change struct {
	sql  string
	want []string
}

func gives(sql string, want ...string) change { return change{sql, want} }

// feeds has, for each topic, changes that are made one after the other.
var feeds = map[string]struct {
	topic   topic
	changes []change
}{
	"all identities": {about(alice, 10), []change{
		gives(pair(tablet, "phone"), identifiers(alice, aliceTel, family, tablet)...),
		gives(setPublic(tablet, "barred = true"), identifiers(alice, aliceTel, family)...),
		gives(setPublic(family, "identity = 'sip:home@example.org'"), identifiers(alice, aliceTel, "sip:home@example.org")...),
		gives(deletePublic("sip:home@example.org"), identifiers(alice, aliceTel)...),
		gives(setPublic(tablet, "barred = false"), identifiers(alice, aliceTel, tablet)...),
		gives("UPDATE identity_pairs SET private_identity_id = impi('tablet')"+wherePair(aliceTel, "phone"), identifiers(alice, tablet)...),
		gives(unpair(tablet, "phone"), identifiers(alice)...),
	}},
	"registered identities": {about(alice, 10, registeredSet), []change{
		gives(setState(aliceTel, "phone", "registered"), identifiers(aliceTel)...),
		gives(setState(tablet, "tablet", "registered")),
		gives(setState(alice, "phone", "registered_unreg_services")),
		gives(setState(alice, "phone", "registered"), identifiers(alice, aliceTel)...),
		gives("UPDATE identity_pairs SET registration_state = 'not_registered'", identifiers()...),
	}},
	"implicit identities": {about(alice, 10, implicitSet), []change{
		gives(setPublic(family, "implicit_set = 'phone'"), identifiers(alice, aliceTel, family)...),
		gives("INSERT INTO public_identities (subscriber_id, identity, implicit_set) VALUES (1, 'tel:+2', 'phone')", identifiers(alice, aliceTel, family, "tel:+2")...),
		gives(deletePublic("tel:+2"), identifiers(alice, aliceTel, family)...),
		gives(setPublic(alice, "implicit_set = NULL"), identifiers(alice)...),
	}},
	"alias identities": {about(alice, 10, aliasSet), []change{
		gives(setPublic(tablet, "alias_set = 'alice'"), identifiers(alice, aliceTel, tablet)...),
		gives(setPublic(aliceTel, "alias_set = NULL"), identifiers(alice, tablet)...),
	}},
	"identities of an MSISDN": {aboutPhoneNumber(10), []change{
		gives(setPrivate("tablet", "additional_msisdn = '15550100001'"), identifiers(alice, aliceTel, family, tablet)...),
		gives(setPrivate("phone", "msisdn = NULL"), identifiers(family, tablet)...),
		gives(setPrivate("phone", "msisdn = '15550100001'"), identifiers(alice, aliceTel, family, tablet)...),
		gives("DELETE FROM private_identities WHERE identity = 'tablet'", identifiers(alice, aliceTel, family)...),
	}},
	"identities of an external identifier": {aboutDevice(phoneName, 10), []change{
		gives("UPDATE external_identifiers SET private_identity_id = impi('tablet')", identifiers(family, tablet)...),
	}},
	"most registered state": {about(family, 11), []change{
		gives(setState(family, "phone", "registered_unreg_services"), userState+"2"),
		gives(setState(family, "tablet", "registered"), userState+"1"),
		gives(setState(family, "phone", "not_registered")),
		gives(unpair(family, "tablet"), userState+"0"),
		gives("INSERT INTO identity_pairs VALUES (1, impu('sip:family@example.org'), impi('tablet'), 'registered')", userState+"1"),
		gives("UPDATE identity_pairs SET public_identity_id = impu('sip:alice@example.org')"+wherePair(family, "tablet"), userState+"0"),
	}},
	"an authentication of one of two devices": {about(family, 11), []change{
		gives(setState(family, "phone", "registered"), userState+"1"),
		gives(setState(family, "tablet", "registered_unreg_services")),
		gives(setState(family, "phone", "authentication_pending"), userState+"2"),
	}},
	"a passing authentication": {about(alice, 11), []change{
		gives(setState(alice, "phone", "authentication_pending")),
		gives(setState(alice, "phone", "not_registered")),
		gives(setState(alice, "phone", "authentication_pending")),
		gives(setState(alice, "phone", "registered"), userState+"1"),
		gives(setState(alice, "phone", "authentication_pending")),
		gives(setState(alice, "phone", "registered")),
	}},
	"S-CSCF name": {about(alice, 12, h.UserName.Text("phone")), []change{
		gives(setSCSCF("sip:a&b"), scscfName+"sip:a&b"),
		gives("UPDATE subscribers SET scscf_name = NULL", scscfName),
	}},
	"filter criteria": {about(alice, 13, tasName), []change{
		gives("INSERT INTO filter_criteria VALUES (1, 2, ifc(3, 'tas'))", criteria(1, 3)...),
		gives("UPDATE filter_criteria SET xml = ifc(4, 'tas') WHERE priority = 3", criteria(1, 4)...),
		gives("UPDATE filter_criteria SET xml = ifc(9, 'sms') WHERE priority = 2"),
		gives(setDSAI(alice, "inactive"), criteria(4)...),
		gives(setDSAI(alice, "active"), criteria(1, 4)...),
		gives(setDSAI(alice, "inactive"), criteria(4)...),
		gives("UPDATE filter_criteria SET dsai_tags = '{mmtel}' WHERE priority = 4", noCriteria),
		gives("DELETE FROM dsai", criteria(1, 4)...),
		gives("UPDATE filter_criteria SET service_profile_id = 2 WHERE priority = 4", criteria(1)...),
		gives(setPublic(alice, "service_profile_id = 2"), criteria(4, 5)...),
		gives("DELETE FROM filter_criteria WHERE priority = 4", criteria(5)...),
		gives(setPublic(alice, "service_profile_id = NULL"), noCriteria),
	}},
	"charging": {about(alice, 16), []change{
		gives("UPDATE subscribers SET charging_primary_event = 'aaa://a'", primaryEvent+"aaa://a"),
		gives("UPDATE subscribers SET charging_secondary_event = 'aaa://b'", primaryEvent+"aaa://a", charging+"SecondaryEventChargingFunctionName=aaa://b"),
		gives("UPDATE subscribers SET charging_primary_event = NULL, charging_secondary_event = NULL", ims+"ChargingInformation="),
		gives("UPDATE subscribers SET charging_primary_collection = 'aaa://c'", charging+"PrimaryChargingCollectionFunctionName=aaa://c"),
		gives("UPDATE subscribers SET charging_secondary_collection = 'aaa://d'",
			charging+"PrimaryChargingCollectionFunctionName=aaa://c", charging+"SecondaryChargingCollectionFunctionName=aaa://d"),
	}},
	"PSI activation": {about(conference, 18), []change{
		gives(setPublic(conference, "psi_active = false"), psiActivation+"0"),
		gives(setPublic(rooms, "psi_active = false")),
		gives(setPublic(conference, "psi_active = true"), psiActivation+"1"),
	}},
	"DSAI": {about(alice, 19, mmtelTag, tasName), []change{
		gives(setDSAI(alice, "inactive"), mmtel(inactive)...),
		gives(setDSAI(alice, "active"), mmtel(active)...),
		gives(setDSAI(aliceTel, "inactive")),
		gives("DELETE FROM dsai WHERE state = 'active'"),
		gives("UPDATE dsai SET public_identity_id = impu('sip:alice@example.org')", mmtel(inactive)...),
		gives("UPDATE dsai SET tag = 'other'", mmtel(active)...),
		gives("UPDATE dsai SET tag = 'mmtel'", mmtel(inactive)...),
		gives("DELETE FROM dsai", mmtel(active)...),
		gives("DELETE FROM filter_criteria WHERE priority = 1", emptied(ims2)),
		gives("INSERT INTO filter_criteria VALUES (1, 0, ifc(1, 'tas'), '{mmtel}')", mmtel(active)...),
		gives(setPublic(alice, "service_profile_id = 2"), emptied(ims2)),
		gives("UPDATE filter_criteria SET dsai_tags = '{mmtel}' WHERE priority = 5", mmtel(active)...),
	}},
	"trace": {about(alice, 21), []change{
		gives(setPublic(alice, "service_level_trace_info = '<debug/>'"), traceInfo+"<debug/>"),
		gives(setPublic(alice, "service_level_trace_info = NULL"), emptied(ims3)),
	}},
	"trace of an MSISDN": {aboutPhoneNumber(21), []change{
		gives(setPublic(tablet, "service_level_trace_info = 'tablet'")),
		gives(pair(tablet, "phone"), traceInfo+"tablet"),
		gives(unpair(tablet, "phone"), emptied(ims3)),
		gives(setPrivate("tablet", "msisdn = '15550100001'"), traceInfo+"tablet"),
		gives(setPublic(aliceTel, "service_level_trace_info = 'tel'"), traceInfo+"tel"),
		gives(deletePublic(aliceTel), traceInfo+"tablet"),
	}},
	"trace of an external identifier": {aboutDevice(phoneName, 21), []change{
		gives(setPublic(alice, "service_level_trace_info = 'on'"), traceInfo+"on"),
		gives("UPDATE external_identifiers SET private_identity_id = impi('tablet')", emptied(ims3)),
	}},
	"service priority": {about(alice, 23), []change{
		gives(setPublic(alice, "service_priority_level = 0"), priorityLevel+"0"),
		gives(setPublic(alice, "service_priority_level = NULL"), emptied(ims3)),
	}},
	"SRVCC": {about(alice, 28), []change{
		gives(setPrivate("tablet", "srvcc_capable = false")),
		gives(setPrivate("phone", "srvcc_capable = true"), srvcc+"1"),
		gives("UPDATE identity_pairs SET private_identity_id = impi('tablet')"+wherePair(alice, "phone"), srvcc+"0"),
		gives(setPrivate("tablet", "srvcc_capable = NULL"), emptied(ims4)),
	}},
	"SRVCC of an MSISDN": {aboutPhoneNumber(28), []change{
		gives("UPDATE private_identities SET srvcc_capable = (identity = 'phone')", srvcc+"1"),
		gives("UPDATE private_identities SET msisdn = CASE identity WHEN 'tablet' THEN '15550100001' END", srvcc+"0"),
	}},
	"SRVCC of one private identity": {about(family, 28, h.UserName.Text("tablet")), []change{
		gives(setPrivate("phone", "srvcc_capable = true")),
		gives(setPrivate("tablet", "srvcc_capable = false"), srvcc+"0"),
		gives("DELETE FROM private_identities WHERE identity = 'tablet'", emptied(ims4)),
	}},
	"SRVCC of an IMSI": {about(family, 28, h.UserName.Text(phoneIMSI)), []change{
		gives(setPrivate("tablet", "srvcc_capable = false")),
		gives(setPrivate("phone", "srvcc_capable = true"), srvcc+"1"),
	}},
	"SRVCC of an IMSI whose private identity is renamed": {about(family, 28, h.UserName.Text(phoneIMSI)), []change{
		gives(setPrivate("phone", "identity = 'handset'")),
		gives(setPrivate("handset", "srvcc_capable = true"), srvcc+"1"),
	}},
	"DSAI that passes to another AS": {about(alice, 19, mmtelTag, tasName), []change{
		gives("UPDATE filter_criteria SET xml = ifc(1, 'sms') WHERE priority = 1", emptied(ims2)),
		gives(setDSAI(alice, "inactive")),
	}},
	"extended priority": {about(alice, 29), []change{
		gives("INSERT INTO extended_priorities VALUES (1, impu('sip:alice@example.org'), 'wps', '1')", extendedPriority("wps", "1")...),
		gives("UPDATE extended_priorities SET level = '2'", extendedPriority("wps", "2")...),
		gives("UPDATE extended_priorities SET namespace = 'ets'", extendedPriority("ets", "2")...),
		gives("INSERT INTO extended_priorities VALUES (1, impu('tel:+15550100001'), 'wps', '3')"),
		gives("UPDATE extended_priorities SET public_identity_id = impu('sip:alice@example.org')",
			slices.Concat(extendedPriority("ets", "2"), extendedPriority("wps", "3"))...),
		gives("DELETE FROM extended_priorities", emptied(ims4)),
	}},
	"private identities": {about(alice, 33), []change{
		gives(pair(alice, "tablet"), privateID+"phone", privateID+"tablet"),
		gives(setPrivate("tablet", "identity = 'slate'"), privateID+"phone", privateID+"slate"),
		gives("DELETE FROM private_identities WHERE identity = 'slate'", privateID+"phone"),
		gives(unpair(alice, "phone"), emptied(ext5)),
	}},
	"5G SRVCC": {about(alice, 35), []change{
		gives(setPrivate("phone", "srvcc_5g_capable = false"), srvcc5G+"0"),
		gives(setPrivate("phone", "srvcc_capable = true")),
		gives(unpair(alice, "phone"), emptied(ims7)),
		gives(pair(alice, "phone"), srvcc5G+"0"),
		gives(setPrivate("phone", "srvcc_5g_capable = NULL"), emptied(ims7)),
	}},
}

func TestEachChangeNotifiesOfItsReferenceAlone(t *testing.T) {
	n := newNetwork(t)
	for name, feed := range feeds {
		t.Log(name)
		n.Exec(subscribersSQL)
		// With Notif-Eff, data that did not change could come along in the same PNR.
		as, unchanged := n.as.WithFeatures(h.NotifEff), topic{user: feed.topic.user, ref: 16}
		if feed.topic.ref == 16 {
			unchanged.ref = 12
		}
		subscribe(as, feed.topic, unchanged)
		for _, c := range feed.changes {
			t.Log(c.sql)
			n.Exec(c.sql)
			if pnr := n.expect(as, c.want...); c.want != nil {
				// Table 6.1.4.1: the user is named as in the subscription.
				pnr.ExpectText(h.UserIdentity, feed.topic.user.Text()).ExpectText(h.UserName, feed.topic.keys.Get(h.UserName).Text())
			}
		}
	}
}

// Annex C.2: a list of several types has the type beside each identity.
func TestChangedTypeOfAnotherIdentityIsNotified(t *testing.T) {
	n := newNetwork(t)
	as := n.as.WithFeatures(h.NotifEff)
	n.Exec(deletePublic(aliceTel))
	subscribe(as, about(alice, 10))
	n.Exec(setPublic(family, "type = 'distinct_psi'"))
	const enhanced = "PublicIdentifiers/" + ext + ext + ext + ext + "EnhancedIMSPublicIdentifiers/"
	n.expect(as, enhanced+"IMSPublicIdentity="+alice, enhanced+"IdentityType=0", enhanced+"IMSPublicIdentity="+family, enhanced+"IdentityType=1")
}

// 6.1.4.1: each part of the binding that is removed has its own empty element. An empty element for a part that was
// absent before does no harm.
func TestIPBindingMarksEachRemovedPart(t *testing.T) {
	n := newNetwork(t)
	subscribe(n.as, about(alice, 22))
	for _, c := range []change{
		gives(setPrivate("phone", "ipv4_address = '192.0.2.1'"), ipv4Address+"192.0.2.1"),
		gives(unpair(alice, "phone"), ipv4Address),
		gives(pair(alice, "phone"), ipv4Address+"192.0.2.1"),
		gives(setPrivate("phone", "ipv6_prefix = '2001:db8::/64'"), ipv4Address+"192.0.2.1", ipv6Prefix+"2001:db8::/64"),
		gives(setPrivate("phone", "ipv6_interface_identifier = '::1:2:3:4'"), ipv4Address+"192.0.2.1", ipv6Prefix+"2001:db8::/64", ipv6Interface+"::1:2:3:4"),
		gives(setPrivate("phone", "ipv4_address = NULL"), ipv4Address, ipv6Prefix+"2001:db8::/64", ipv6Interface+"::1:2:3:4"),
		gives(setPrivate("phone", "ipv6_prefix = NULL, ipv6_interface_identifier = NULL"), ipv6Prefix, ipv6Interface),
	} {
		n.Exec(c.sql)
		got := slices.DeleteFunc(leavesOf(t, n.as.NextPNR().AVPs), func(leaf string) bool {
			return slices.Contains([]string{ipv4Address, ipv6Prefix, ipv6Interface}, leaf) && !slices.Contains(c.want, leaf)
		})
		if slices.Sort(c.want); !slices.Equal(got, c.want) {
			t.Errorf("%s\n got %q\nwant %q", c.sql, got, c.want)
		}
		n.expect(n.as)
	}
}

// Table 6.1.4.1, and note 1 of table 7.6.1.
func TestNotificationOfAWildcardNamesIt(t *testing.T) {
	n := newNetwork(t)
	subscribe(n.as, about("sip:room-1@example.org", 18), about("sip:room-2@example.org", 18),
		about("sip:ext-7@example.org", 23, h.WildcardedIMPU.Text(extensions)))

	n.Exec(setPublic(rooms, "psi_active = false"))
	pnr := n.expect(n.as, psiActivation+"0")
	pnr.ExpectText(h.WildcardedPublicIdentity, rooms).ExpectText(h.WildcardedIMPU, "")
	if got := pnr.Identity(); got != "sip:room-1@example.org" && got != "sip:room-2@example.org" {
		t.Errorf("the PNR is for %s, which is not one of the rooms", got)
	}

	n.Exec(setPublic(extensions, "service_priority_level = 2"))
	n.expect(n.as, priorityLevel+"2").ExpectText(h.WildcardedIMPU, extensions).ExpectText(h.WildcardedPublicIdentity, "").
		ExpectText(h.UserIdentity, h.User("sip:ext-7@example.org").Text())
}

func TestSharedProfileNotifiesEachSubscriberOnce(t *testing.T) {
	const subscribers = 300
	n := newNetwork(t)
	n.Exec(`WITH added AS (INSERT INTO subscribers (name) SELECT 'user' || generate_series(1, $1::integer) RETURNING id, name)
		INSERT INTO public_identities (subscriber_id, identity, service_profile_id) SELECT id, 'sip:' || name || '@example.org', 2 FROM added`, subscribers)
	waiting := map[string]bool{}
	for identity := range strings.FieldsSeq(n.Query("SELECT identity FROM public_identities WHERE service_profile_id = 2")) {
		waiting[identity] = true
		subscribe(n.as, about(identity, 13, tasName))
	}
	subscribe(n.as, about(alice, 13, tasName)) // She has another profile.

	n.Exec("DELETE FROM filter_criteria WHERE service_profile_id = 2; INSERT INTO filter_criteria VALUES (2, 0, ifc(6, 'tas'))")
	for range subscribers {
		pnr := n.as.NextPNR()
		if !waiting[pnr.Identity()] {
			t.Fatalf("a second PNR, or one for another profile: %s", pnr)
		}
		delete(waiting, pnr.Identity())
		expectLeaves(t, pnr.Received, criteria(6)...)
	}
	n.expect(n.as)
}
