package integration_test

import (
	"slices"
	"testing"

	h "pghss/integration/harness"
)

// TS 29.328 clause 6, RFC 3261 10.3.
func TestIdentitiesAreLookedUpInCanonicalForm(t *testing.T) {
	db, _, as := serving(t)
	for _, identity := range []string{
		"tel:+1-555-010-0001;cpc=ordinary",
		"TEL:+1(555)010.0001",
		"SIP:alice@IMS.Example.Org;transport=tcp",
		"sip:%61lic%65@ims.example.org",
		"sip:+15550100001@ims.example.org;user=phone",
		"sip:+1-555-010-0001@ims.example.org;user=phone",
	} {
		as.Pull(identity, mmtel).ExpectData(version(mmtel, 0))
	}
	for _, identity := range []string{
		"sip:Alice@ims.example.org",
		"sips:alice@ims.example.org",
		"sip:alice@ims.example.org:5060",
		"sip:alice@example.org",
		"sip:alic_@ims.example.org",
		"sip:+15550100001@ims.example.org",
		"tel:+1555010000",
	} {
		as.Pull(identity, mmtel).Expect(h.UserUnknown)
	}

	// A SIP identity that exists beats the number in it. The trailing space is the operator's slip.
	db.Import(`
subscribers:
  - name: carol
    private_identities: [{identity: carol@ims.example.org}]
    public_identities:
      - identity: "sip:+15550100001@ims.example.org "
        repository_data: [{service_indication: MMTEL-Services, service_data: <carol/>}]
`)
	as.Pull("sip:+15550100001@ims.example.org;user=phone", mmtel).ExpectData(h.Version(mmtel, 0, "<carol/>"))
}

func TestMalformedIdentityIsAnInvalidValue(t *testing.T) {
	_, _, as := serving(t)
	for _, identity := range []string{"alice", "alice@ims.example.org", "sip:", "tel:+", "sip:%zz@ims.example.org", "sip:a\x00@ims.example.org", "sip:\xff@ims.example.org"} {
		for _, request := range eachProcedure(as, identity) {
			as.Do(request).ExpectFailed(h.InvalidAVPValue, h.PublicIdentity)
		}
	}
	for _, number := range []string{"\x51\xf5\x10", "\x51\xa5"} {
		as.Do(as.UDR(alice, mmtel).Set(h.UserIdentity.Group(h.MSISDN.Text(number)))).ExpectFailed(h.InvalidAVPValue, h.MSISDN)
	}
}

// Table 7.6.1 keys repository data by public identity only. So a number that is found gives 5101, and any other 5001.
func TestRepositoryDataIsNotKeyedByMSISDNOrExternalIdentifier(t *testing.T) {
	db, _, as := serving(t)
	expect := func(key h.AVP, want h.Result) {
		t.Helper()
		for _, request := range eachProcedure(as, alice) {
			as.Do(request.Set(h.UserIdentity.Group(key))).Expect(want)
		}
	}
	expect(h.MSISDN.Text(aliceMSISDN), h.OperationNotAllowed)
	expect(h.ExternalIdentifier.Text("meter-1@iot.example.org"), h.OperationNotAllowed)
	expect(h.ExternalIdentifier.Text("meter-2@iot.example.org"), h.UserUnknown)

	// The first octet is two digits, however much it looks like a type of number.
	expect(h.MSISDN.Text("\x91"+aliceMSISDN), h.UserUnknown)
	for number, octets := range map[string]string{"19175550123": "\x91\x71\x55\x05\x21\xf3", "491755501234": "\x94\x71\x55\x05\x21\x43"} {
		db.Exec("UPDATE private_identities SET msisdn = $1 WHERE identity = $2", number, alicePrivate)
		expect(h.MSISDN.Text(octets), h.OperationNotAllowed)
		expect(h.MSISDN.Text(aliceMSISDN), h.UserUnknown)
	}
}

// Step 2a of each procedure.
func TestUserNameMustBelongToTheIdentity(t *testing.T) {
	db, _, as := serving(t)
	for _, pair := range [][2]string{{alice, bobPrivate}, {alice, "unknown@ims.example.org"}, {aliceWork, alicePrivate}} {
		for _, request := range eachProcedure(as, pair[0]) {
			as.Do(request.Add(h.UserName.Text(pair[1]))).Expect(h.IdentitiesDontMatch)
		}
	}
	for _, request := range eachProcedure(as, alice) {
		as.Do(request.Add(h.UserName.Text(alicePrivate))).Expect(h.Success)
	}

	// Table 6.1.4.1: the PNR has the User-Name of the subscription.
	db.Exec(changeSQL(mmtel, 2))
	as.ExpectPNR(alice, version(mmtel, 2)).ExpectText(h.UserName, alicePrivate)
}

func TestNotificationNamesTheIdentityAsItWasSubscribed(t *testing.T) {
	db, _, as := serving(t)
	const written = "sip:+15550100001@ims.example.org;user=phone"
	as.Subscribe(written, mmtel).Expect(h.Success)
	db.Exec(changeSQL(mmtel, 1))
	as.ExpectPNR(written, version(mmtel, 1))
	as.Unsubscribe("SIP:+1-555-010-0001@IMS.example.org;user=phone", mmtel).Expect(h.Success)
	db.Expect("0", subscriptionCount)
}

// Table 7.6.1 note 3.
func TestAliasesShareRepositoryData(t *testing.T) {
	_, _, as := serving(t)
	as.Update(aliceTel, version(mmtel, 0)).Expect(h.OutOfSync)
	as.Update(aliceTel, version(mmtel, 1)).Expect(h.Success)
	as.Update(alice, version(mmtel, 1)).Expect(h.OutOfSync)
	as.Pull(alice, mmtel).ExpectData(version(mmtel, 1))

	// To share a subscriber and an implicit set is not to be an alias.
	as.Pull(aliceWork, mmtel).ExpectData()
	as.Update(aliceWork, h.Version(mmtel, 0, "<work/>")).Expect(h.Success)
	as.Update(alice, h.Removal(mmtel, 2)).Expect(h.Success)
	as.Pull(aliceTel, mmtel).ExpectData()
	as.Pull(aliceWork, mmtel).ExpectData(h.Version(mmtel, 0, "<work/>"))
}

func TestIdentityTakesItsDataAndSubscriptionsInAndOutOfAnAliasSet(t *testing.T) {
	db, node, as := serving(t)
	subscriber := node.Connect(watcher)
	subscriber.Subscribe(aliceTel, mmtel).Expect(h.Success)

	db.Exec("UPDATE public_identities SET alias_set = NULL WHERE identity = $1", aliceTel)
	as.Update(alice, h.Version(mmtel, 1, "<set/>")).Expect(h.Success)
	as.Pull(aliceTel, mmtel).ExpectData(version(mmtel, 0))
	subscriber.ExpectNoPNR()
	as.Update(aliceTel, version(mmtel, 1)).Expect(h.Success)
	subscriber.ExpectPNR(aliceTel, version(mmtel, 1))
	as.Update(aliceTel, version("Own", 0)).Expect(h.Success)

	// Where both have a document the set's wins, and that is a change for the one who joins.
	db.Exec("UPDATE public_identities SET alias_set = 'main' WHERE identity = $1", aliceTel)
	subscriber.ExpectPNR(aliceTel, h.Version(mmtel, 2, "<set/>"))
	as.Pull(alice, "Own").ExpectData(version("Own", 0))
	as.Update(alice, version(mmtel, 3)).Expect(h.Success)
	subscriber.ExpectPNR(aliceTel, version(mmtel, 3))
}

func TestWildcardOwnsTheDataOfItsMatches(t *testing.T) {
	_, node, as := serving(t)
	subscriber := node.Connect(watcher)
	for _, c := range []struct {
		avp, otherAVP                h.Code
		wildcard, one, other, misfit string
	}{
		{h.WildcardedPublicIdentity, h.WildcardedIMPU, rooms, "sip:room-1@ims.example.org", "sip:room-b@ims.example.org", "sip:room-1@ims.example.org.uk"},
		{h.WildcardedIMPU, h.WildcardedPublicIdentity, extensions, "tel:+15550201234", "tel:+15550209999", "tel:+155502012345"},
	} {
		as.Update(c.one, version(mmtel, 0)).Expect(h.Success).ExpectText(c.avp, c.wildcard).ExpectText(c.otherAVP, "")
		as.Pull(c.other, mmtel).ExpectData(version(mmtel, 0)).ExpectText(c.avp, c.wildcard)
		as.Pull(c.misfit, mmtel).Expect(h.UserUnknown)

		// Both are one subscription, to the wildcard (table 7.6.1 note 1).
		subscriber.Subscribe(c.other, mmtel).Expect(h.Success).ExpectText(c.avp, c.wildcard)
		subscriber.Subscribe(c.one, mmtel).Expect(h.Success)
		as.Update(c.other, version(mmtel, 1)).Expect(h.Success)
		subscriber.ExpectPNR(c.one, version(mmtel, 1)).ExpectText(c.avp, c.wildcard).ExpectText(c.otherAVP, "")
		subscriber.ExpectNoPNR()

		// An AS that names the wildcard is not told it again.
		as.Do(as.UDR(c.one, mmtel).Add(c.avp.Text(c.wildcard))).ExpectData(version(mmtel, 1)).ExpectText(c.avp, "")
		subscriber.Do(subscriber.SNR(c.other, mmtel).Set(h.SubsReqType.Uint(1)).Add(c.avp.Text(c.wildcard))).Expect(h.Success)
		as.Do(as.PUR(c.one, version(mmtel, 2)).Add(c.avp.Text(c.wildcard))).Expect(h.Success)
		subscriber.ExpectNoPNR()
	}
}

func TestDistinctIdentityBeatsAWildcardUnlessTheWildcardIsNamed(t *testing.T) {
	_, _, as := serving(t)
	const lobby = "sip:room-lobby@ims.example.org"
	as.Update("sip:room-1@ims.example.org", version(mmtel, 0)).Expect(h.Success)
	as.Pull(lobby, mmtel).ExpectData().ExpectText(h.WildcardedPublicIdentity, "")
	as.Update(lobby, h.Version(mmtel, 0, "<lobby/>")).Expect(h.Success)

	// Table 6.1.1.1: the wildcard AVP then stands for the user identity.
	as.Do(as.UDR(lobby, mmtel).Add(h.WildcardedPublicIdentity.Text(rooms))).ExpectData(version(mmtel, 0))
	as.Do(as.UDR(lobby, mmtel).Add(h.WildcardedPublicIdentity.Text("sip:room!.*!@ims.example.org"))).Expect(h.UserUnknown)
}

// TS 29.328 6.1.4.1.
func TestDeletedIdentityIsNotifiedOnce(t *testing.T) {
	db, node, as := serving(t)
	subscriber := watching(node, watcher, mmtel, voicemail)
	expectDeleted := func(identity string) {
		t.Helper()
		pnr := subscriber.NextPNR()
		got := pnr.Document()
		if pnr.Identity() != identity || !slices.Equal(got.DeletedIdentities, []string{identity}) || len(got.Instances) > 0 {
			t.Errorf("want only DeletedIdentities with %s, in %s", identity, pnr)
		}
		subscriber.ExpectNoPNR()
		db.Expect("0", subscriptionCount)
		as.Pull(identity, mmtel).Expect(h.UserUnknown)
	}

	db.Exec("DELETE FROM public_identities WHERE identity = $1", alice)
	expectDeleted(alice)
	as.Pull(aliceTel, mmtel).ExpectData(version(mmtel, 0))

	subscriber.WithFeatures(h.NotifEff).Subscribe(aliceTel, mmtel, voicemail).Expect(h.Success)
	db.Exec("DELETE FROM subscribers WHERE name = 'alice'")
	expectDeleted(aliceTel)
}
