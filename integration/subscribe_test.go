package integration_test

import (
	"testing"
	"time"

	h "pghss/integration/harness"
)

const subscriptionCount = "SELECT count(*) FROM sh_subscriptions"

func TestSubscriberIsToldOfChangesUntilItUnsubscribes(t *testing.T) {
	db, node, as := serving(t)
	subscriber := node.Connect(watcher)
	subscriber.Subscribe(alice, mmtel).ExpectData().ExpectText(h.ExpiryTime, "")
	subscriber.Subscribe(alice, mmtel).Expect(h.Success)
	db.Expect(watcher+"|0|", "SELECT origin_host, data_reference, expires_at FROM sh_subscriptions")

	as.Update(bob, version(mmtel, 1)).Expect(h.Success)
	as.Update(alice, version(voicemail, 1)).Expect(h.Success)
	as.Update(alice, version(mmtel, 1)).Expect(h.Success)
	pnr := subscriber.ExpectPNR(alice, version(mmtel, 1))
	pnr.ExpectText(h.OriginHost, h.HSSHost).ExpectText(h.DestinationHost, watcher).ExpectText(h.DestinationRealm, h.Realm)
	pnr.ExpectText(h.UserName, "").ExpectText(h.WildcardedPublicIdentity, "").ExpectText(h.WildcardedIMPU, "")
	if pnr.Resent() {
		t.Error("a first attempt has the T flag")
	}
	subscriber.ExpectNoPNR()

	// TS 29.328 6.1.3.1 step 6: to unsubscribe when not subscribed succeeds, and leaves other servers alone.
	as.Unsubscribe(alice, mmtel).Expect(h.Success)
	db.Expect("1", subscriptionCount)
	subscriber.Unsubscribe(alice, mmtel).Expect(h.Success)
	as.Update(alice, version(mmtel, 2)).Expect(h.Success)
	subscriber.ExpectNoPNR()
}

// TS 29.328 6.1.3.1 step 5.
func TestSubscriptionNeedsTheData(t *testing.T) {
	db, _, as := serving(t)
	as.Subscribe(alice, absent).Expect(h.SubsDataAbsent)
	as.Unsubscribe(alice, absent).Expect(h.SubsDataAbsent)
	db.Expect("0", subscriptionCount)

	// An empty ServiceData element is present.
	as.Update(alice, h.Version(absent, 0, "")).Expect(h.Success)
	as.Subscribe(alice, absent).Expect(h.Success)
}

func TestSendDataIndication(t *testing.T) {
	_, _, as := serving(t)
	as.Do(as.SNR(alice, mmtel).Add(sendData)).ExpectData(version(mmtel, 0))
	as.Do(as.SNR(alice, mmtel).Add(h.SendDataIndication.Uint(0))).ExpectData()
	as.Do(as.WithFeatures(h.NotifEff).SNR(alice, mmtel, voicemail).Add(sendData)).ExpectData(version(mmtel, 0), version(voicemail, 0))
	as.ExpectNoPNR()
}

func TestDeletingDataNotifiesAndEndsItsSubscriptions(t *testing.T) {
	db, node, as := serving(t)
	as.Subscribe(alice, mmtel).Expect(h.Success)
	subscriber := watching(node, watcher, mmtel)

	as.Update(alice, h.Removal(mmtel, 1)).Expect(h.Success)
	subscriber.ExpectPNR(alice, h.Removal(mmtel, 1))
	db.Expect("0", subscriptionCount)

	as.Update(alice, version(mmtel, 0)).Expect(h.Success)
	db.Exec(changeSQL(mmtel, 1))
	subscriber.ExpectNoPNR()
	as.ExpectNoPNR()
}

func TestUpdaterIsToldOnlyUnderItsAliases(t *testing.T) {
	_, node, as := serving(t)
	as.Subscribe(alice, mmtel).Expect(h.Success)
	as.Subscribe(aliceTel, mmtel).Expect(h.Success)

	as.Update("SIP:alice@IMS.Example.Org;transport=tcp", version(mmtel, 1)).Expect(h.Success)
	as.ExpectPNR(aliceTel, version(mmtel, 1))
	as.ExpectNoPNR()
	as.Update(aliceTel, version(mmtel, 2)).Expect(h.Success)
	as.ExpectPNR(alice, version(mmtel, 2))
	as.ExpectNoPNR()

	node.Connect(another).Update(alice, version(mmtel, 3)).Expect(h.Success)
	first, second := as.NextPNR(), as.NextPNR()
	first.ExpectData(version(mmtel, 3))
	second.ExpectData(version(mmtel, 3))
	if both := first.Identity() + second.Identity(); both != alice+aliceTel && both != aliceTel+alice {
		t.Errorf("PNRs for %s and %s, want one for each alias", first.Identity(), second.Identity())
	}

	as.Update(alice, h.Removal(mmtel, 4)).Expect(h.Success)
	as.ExpectPNR(aliceTel, h.Removal(mmtel, 4))
	as.ExpectNoPNR()
}

const storedExpiry = "SELECT extract(epoch FROM expires_at)::bigint = $1 FROM sh_subscriptions"

// TS 29.328 6.1.3.1 step 4.
func TestExpiryTimeIsGrantedAndReplaced(t *testing.T) {
	db, _, as := serving(t)
	now := time.Now().Truncate(time.Second)
	// Diameter time wraps in 2036.
	for _, expiry := range []time.Time{now.Add(time.Hour), now.Add(time.Minute), time.Date(2090, 1, 2, 3, 4, 5, 0, time.UTC)} {
		answer := as.Do(as.SNR(alice, mmtel).Add(h.ExpiryTime.Time(expiry))).Expect(h.Success)
		if got := answer.Get(h.ExpiryTime).Time(); !got.Equal(expiry) {
			t.Errorf("Expiry-Time is %s, want %s", got, expiry)
		}
		db.Expect("t", storedExpiry, expiry.Unix())
	}
	as.Subscribe(alice, mmtel).Expect(h.Success).ExpectText(h.ExpiryTime, "")
	db.Expect("t", "SELECT expires_at IS NULL FROM sh_subscriptions")
}

func TestOperatorMaximumShortensSubscriptions(t *testing.T) {
	db, _, as := serving(t, "--max-subscription-time", "1h")
	for _, request := range []*h.Message{as.SNR(alice, mmtel), as.SNR(alice, mmtel).Add(h.ExpiryTime.Time(time.Now().Add(48 * time.Hour)))} {
		earliest := time.Now().Add(time.Hour - time.Second)
		got := as.Do(request).Expect(h.Success).Get(h.ExpiryTime).Time()
		if got.Before(earliest) || got.After(time.Now().Add(time.Hour)) {
			t.Errorf("Expiry-Time is %s, want an hour from now", got)
		}
		db.Expect("t", "SELECT expires_at = to_timestamp($1) FROM sh_subscriptions", got.Unix())
	}
	sooner := h.ExpiryTime.Time(time.Now().Add(time.Minute))
	as.Do(as.SNR(alice, mmtel).Add(sooner)).Expect(h.Success).ExpectText(h.ExpiryTime, sooner.Text())
}

func TestSweeperRemovesExpiredSubscriptions(t *testing.T) {
	db, _, as := serving(t, "--sweep-interval", "100ms")
	as.Do(as.SNR(alice, mmtel).Add(h.ExpiryTime.Time(time.Now().Add(2 * time.Second)))).Expect(h.Success)
	as.Do(as.SNR(alice, voicemail).Add(h.ExpiryTime.Time(time.Now().Add(time.Hour)))).Expect(h.Success)
	as.Subscribe(bob, mmtel).Expect(h.Success)
	db.Await("2", subscriptionCount)
	db.Expect("0", subscriptionCount+" WHERE expires_at < now() + interval '1 minute'")
}

// The changes are made in one transaction, so that the node finds them all queued.
func TestNotificationsAreCombinedOnlyWithNotifEff(t *testing.T) {
	db, node, _ := serving(t)
	plain := watching(node, watcher, mmtel, voicemail)
	combining := node.Connect(another)
	combining.WithFeatures(h.NotifEff).Subscribe(alice, mmtel, voicemail).Expect(h.Success)
	db.Begin(changeSQL(mmtel, 1), changeSQL(voicemail, 1), changeSQL(mmtel, 2)).Commit()

	plain.ExpectPNR(alice, version(mmtel, 1))
	plain.ExpectPNR(alice, version(voicemail, 1))
	plain.ExpectPNR(alice, version(mmtel, 2))
	combining.ExpectPNR(alice, version(mmtel, 1), version(voicemail, 1))
	combining.ExpectPNR(alice, version(mmtel, 2))

	combining.WithFeatures(h.NotifEff).Unsubscribe(alice, mmtel, voicemail).Expect(h.Success)
	db.Expect("0", subscriptionCount+" WHERE origin_host = $1", another)
}
