package notifications_test

import (
	"slices"
	"testing"

	h "pghss/integration/harness"
)

// expectApart checks that an AS gets one PNR for each list of leaves, in any order.
func (n *network) expectApart(as *h.AS, want ...[]string) {
	n.t.Helper()
	var got [][]string
	for _, pnr := range n.delivered(as) {
		got = append(got, leavesOf(n.t, pnr.AVPs))
	}
	for _, leaves := range want {
		slices.Sort(leaves)
	}
	slices.SortFunc(got, slices.Compare)
	slices.SortFunc(want, slices.Compare)
	if !slices.EqualFunc(got, want, slices.Equal) {
		n.t.Fatalf("the PNRs hold\n     %q\nwant %q", got, want)
	}
}

func TestReferencesShareAPNROnlyWithNotifEff(t *testing.T) {
	n := newNetwork(t)
	efficient := n.node.Connect(watcherHost).WithFeatures(h.NotifEff)
	for _, as := range []*h.AS{n.as, efficient} {
		subscribe(as, about(alice, 11), about(alice, 12), about(alice, 23))
	}
	n.Exec(setSCSCF("sip:a") + ";" + setState(alice, "phone", "registered") + ";" + setPublic(alice, "service_priority_level = 1"))
	n.expect(efficient, scscfName+"sip:a", userState+"1", priorityLevel+"1")
	n.expectApart(n.as, []string{scscfName + "sip:a"}, []string{userState + "1"}, []string{priorityLevel + "1"})

	// Beside other data, an element that is missing would mean nothing.
	n.Exec(setSCSCF("sip:b") + ";" + setPublic(alice, "service_priority_level = NULL"))
	n.expectApart(efficient, []string{scscfName + "sip:b"}, []string{emptied(ims3)})
}

func TestDevicesOfOneIdentityGetAPNREach(t *testing.T) {
	n := newNetwork(t)
	as := n.as.WithFeatures(h.NotifEff)
	subscribe(as, about(family, 28, h.UserName.Text("phone")), about(family, 28, h.UserName.Text("tablet")))
	n.Exec("UPDATE private_identities SET srvcc_capable = (identity = 'phone')")
	n.expectApart(as, []string{srvcc + "1"}, []string{srvcc + "0"})
}

// Annex C.1.
func TestSeveralIdentitySetsAreToldApartByName(t *testing.T) {
	n := newNetwork(t)
	as := n.as.WithFeatures(h.NotifEff)
	subscribe(as, about(alice, 10, allSet, registeredSet, implicitSet, aliasSet))

	n.Exec(setState(aliceTel, "phone", "registered"))
	n.expect(as, identitiesIn(ext+"RegisteredIdentities", aliceTel)...)

	n.Exec(setPublic(aliceTel, "barred = true"))
	n.expect(as, slices.Concat(identitiesIn(ext+"AllIdentities", alice, family), identitiesIn(ext+"RegisteredIdentities"),
		identitiesIn(ext+"ImplicitIdentities", alice), identitiesIn(ext+"AliasIdentities", alice))...)

	as.Do(about(alice, 10, allSet, registeredSet, implicitSet).snr(as).Set(h.SubsReqType.Uint(1))).Expect(h.Success)
	n.Exec(setPublic(aliceTel, "barred = false"))
	n.expect(as, identifiers(alice, aliceTel)...)
}
