package notifications_test

import (
	"slices"
	"testing"
	"time"

	h "pghss/integration/harness"
)

// telAsSIP is not provisioned, so it stands for aliceTel.
const telAsSIP = "sip:+15550100001@example.org;user=phone"

// expectNotified checks that one PNR comes under each of these names, and no other.
func (n *network) expectNotified(want ...string) {
	n.t.Helper()
	var got []string
	for _, pnr := range n.delivered(n.as) {
		got = append(got, pnr.Identity())
	}
	if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		n.t.Fatalf("the PNRs are for %q, want %q", got, want)
	}
}

func TestTelURIAndItsSIPFormAreTwoSubscriptions(t *testing.T) {
	ending := func(ended topic, kept string, change func(value string) string) func(*network) {
		return func(n *network) {
			subscribe(n.as, about(aliceTel, ended.ref, ended.keys...), about(telAsSIP, ended.ref, ended.keys...))
			n.Exec(change("sip:a"))
			n.expectNotified(aliceTel, telAsSIP)
			n.as.Do(ended.unsubscription(n.as)).Expect(h.Success)
			n.Exec(change("sip:b"))
			n.expectNotified(kept)
		}
	}
	onOneNode(t, map[string]func(*network){
		"the tel URI is ended":  ending(about(aliceTel, 12), telAsSIP, setSCSCF),
		"the SIP form is ended": ending(about(telAsSIP, 0, settings), aliceTel, func(value string) string { return setSettings(aliceTel, value) }),
		"the identity is deleted": func(n *network) {
			subscribe(n.as, about(aliceTel, 12), about(telAsSIP, 12))
			n.Exec(deletePublic(aliceTel))
			n.expectNotified(aliceTel, telAsSIP)
		},
		"a deleted document is created again under one name": func(n *network) {
			subscribe(n.as, about(aliceTel, 0, settings), about(telAsSIP, 0, settings))
			release := n.stall(aliceTel)
			n.Exec("DELETE FROM repository_data" + whereDocumentOf(aliceTel))
			n.as.Update(aliceTel, h.Version("settings", 0, "<again/>")).Expect(h.Success)
			release()
			n.expectNotified(telAsSIP)
		},
		"other spellings of each are not more": func(n *network) {
			subscribe(n.as, about("tel:+1-555-010-0001", 12), about(aliceTel, 12), about(telAsSIP, 12))
			n.Exec(setSCSCF("sip:a"))
			n.expectNotified(aliceTel, telAsSIP)
			n.as.Do(about("SIP:+15550100001@Example.org;transport=tcp;user=phone", 12).unsubscription(n.as)).Expect(h.Success)
			n.as.Do(about("tel:+1.555.010.0001", 12).unsubscription(n.as)).Expect(h.Success)
			n.expectSubscriptions("0")
		},
	})
}

func TestSubscriptionThatASecondDeviceMakesAmbiguous(t *testing.T) {
	pauses := func(p topic, share, unshare, before, after string, want ...string) func(*network) {
		return func(n *network) {
			n.Exec(setPrivate("phone", before))
			subscribe(n.as, p)
			n.Exec(share)
			n.expect(n.as)
			n.Exec(setPrivate("phone", after))
			n.expect(n.as)
			n.Exec(unshare)
			n.expect(n.as, want...)
		}
	}
	share, unshare := pair(alice, "tablet"), unpair(alice, "tablet")
	onOneNode(t, map[string]func(*network){
		"IP binding pauses": pauses(about(alice, 22), share, unshare,
			"ipv4_address = '192.0.2.1', ipv6_prefix = '2001:db8::/64', ipv6_interface_identifier = '::1:2:3:4'", "ipv4_address = '192.0.2.2'",
			ipv4Address+"192.0.2.2", ipv6Prefix+"2001:db8::/64", ipv6Interface+"::1:2:3:4"),
		"SRVCC pauses":    pauses(about(alice, 28), share, unshare, "srvcc_capable = true", "srvcc_capable = false", srvcc+"0"),
		"5G SRVCC pauses": pauses(about(alice, 35), share, unshare, "srvcc_5g_capable = true", "srvcc_5g_capable = false", srvcc5G+"0"),
		"SRVCC of an MSISDN pauses": pauses(aboutPhoneNumber(28), setPrivate("tablet", "msisdn = '"+phoneNumber+"'"), setPrivate("tablet", "msisdn = NULL"),
			"srvcc_capable = true", "srvcc_capable = false", srvcc+"0"),
	})
}

func TestSubscriptionCanBeEndedAfter(t *testing.T) {
	after := func(change string, topics ...topic) func(*network) {
		return func(n *network) {
			subscribe(n.as, topics...)
			n.Exec(change)
			for _, p := range topics {
				n.as.Do(p.unsubscription(n.as)).Expect(h.Success)
			}
			n.expectSubscriptions("0")
		}
	}
	const room, extension = "sip:room-7@example.org", "sip:ext-7@example.org"
	add := func(subscriber, identity, kind string) string {
		return "INSERT INTO public_identities (subscriber_id, identity, type) VALUES (" + subscriber + ", '" + identity + "', '" + kind + "')"
	}
	byName, byIMSI := h.UserName.Text("phone"), h.UserName.Text(phoneIMSI)
	onOneNode(t, map[string]func(*network){
		"a second device is added":        after(pair(alice, "tablet"), about(alice, 22), about(alice, 28), about(alice, 35)),
		"a second device gets the MSISDN": after(setPrivate("tablet", "msisdn = '"+phoneNumber+"'"), aboutPhoneNumber(28)),
		"the device in User-Name is swapped": after("DELETE FROM private_identities WHERE identity = 'phone';"+
			"INSERT INTO private_identities (subscriber_id, identity) VALUES (1, 'new');"+pair(alice, "new"),
			about(alice, 28, byName), about(alice, 25, oneTime, byName), about(alice, 12, byName), about(alice, 0, settings, byName)),
		"the device in User-Name is unpaired":                after(unpair(family, "phone"), about(family, 28, byName)),
		"the IMSI in User-Name changes":                      after(setPrivate("phone", "imsi = '001010000000009'"), about(family, 28, byIMSI)),
		"the DSAI is removed":                                after("DELETE FROM filter_criteria WHERE priority = 1", about(alice, 19, mmtelTag, tasName)),
		"the DSAI passes to another AS":                      after("UPDATE filter_criteria SET xml = ifc(1, 'sms') WHERE priority = 1", about(alice, 19, mmtelTag, tasName)),
		"a distinct PSI shadows the wildcard":                after(add("2", room, "distinct_psi"), about(room, 18)),
		"another subscriber's identity shadows the wildcard": after(add("1", extension, "public_user"), about(extension, 11)),
		"a longer wildcard shadows the wildcard":             after(add("1", "sip:ext-7!.*!@example.org", "wildcarded_impu"), about(extension, 11)),
		"a SIP identity shadows the tel URI, which ends it by itself": func(n *network) {
			subscribe(n.as, about(telAsSIP, 12), about(telAsSIP, 0, settings), about(aliceTel, 12))
			n.Exec(add("2", "sip:+15550100001@example.org", "public_user"))
			n.expect(n.as, identitiesIn(deleted, "sip:+15550100001@example.org")...)
			n.Expect(aliceTel, "SELECT requested_identity FROM sh_subscriptions")
		},
	})
}

// 6.1.4.1.
func TestRefusalEndsSubscriptionsThatWereLockedAtThatMoment(t *testing.T) {
	refusal := func(result h.Result, remaining string) func(*network) {
		return func(n *network) {
			subscribe(n.as, about(alice, 11), about(alice, 12), about(conference, 18))
			n.as.Script(h.Hold)
			n.Exec(setSCSCF("sip:a"))
			held := n.as.NextPNR()
			open := n.Begin("SELECT FROM sh_subscriptions WHERE identity = '" + alice + "' FOR UPDATE")
			held.Answer(result)

			// Once a later answer has been dealt with, the node has met the lock, and that held up no one else.
			n.Exec(setPublic(conference, "psi_active = false"))
			expectLeaves(n.t, n.as.NextPNR().Received, psiActivation+"0")
			n.Await("0", "SELECT count(*) FROM notification_outbox WHERE identity = $1", conference)
			open.Commit()
			n.Await(remaining, "SELECT data_reference FROM sh_subscriptions ORDER BY 1")
			n.expect(n.as)
		}
	}
	onOneNode(t, map[string]func(*network){
		"5001": refusal(h.UserUnknown, "18"),
		"5107": refusal(h.NoSubscriptionToData, "11\n18"),
	})
}

// RFC 6733 clause 3: a duplicate must not affect any state.
func TestResentSubscriptionRequestChangesNothing(t *testing.T) {
	name := about(alice, 12)
	undone := func(resendAs func(n *network) *h.AS) func(*network) {
		return func(n *network) {
			as := resendAs(n)
			start, end := name.snr(n.as), name.unsubscription(n.as)
			n.as.Do(start).Expect(h.Success)
			n.as.Do(end).Expect(h.Success)
			as.Do(start.Resend()).Expect(h.Success)
			n.expectSubscriptions("0")

			subscribe(n.as, name)
			as.Do(end.Resend()).Expect(h.Success)
			n.expectSubscriptions("1")
		}
	}
	onOneNode(t, map[string]func(*network){
		"on the same node": undone(func(n *network) *h.AS { return n.as }),
		"on another node":  undone(func(n *network) *h.AS { return n.StartNode().Connect(tasHost) }),
		"after a renewal": func(n *network) {
			soon := time.Now().Add(time.Hour).Truncate(time.Second)
			n.Exec(setSCSCF("sip:a"))
			first := name.snr(n.as, withData, h.ExpiryTime.Time(soon))
			n.as.Do(first).Expect(h.Success)
			n.as.Do(name.snr(n.as, h.ExpiryTime.Time(soon.Add(time.Hour)))).Expect(h.Success)

			again := n.as.Do(first.Resend()).Expect(h.Success)
			n.Expect("t", "SELECT expires_at = $1 FROM sh_subscriptions", soon.Add(time.Hour))
			expectLeaves(n.t, again, scscfName+"sip:a")
			if !again.Has(h.ExpiryTime) {
				n.t.Errorf("without Expiry-Time, the AS would never renew: %s", again)
			}
		},
		"after its one notification": func(n *network) {
			first := about(alice, 25, oneTime).snr(n.as)
			n.as.Do(first).Expect(h.Success)
			n.Exec(reach("phone", "mme"))
			n.expect(n.as, reachableMME)
			n.as.Do(first.Resend()).Expect(h.Success)
			n.expectSubscriptions("0")
		},
		"unless the first never arrived": func(n *network) {
			n.as.Do(name.snr(n.as).Resend()).Expect(h.Success)
			n.expectSubscriptions("1")
		},
	})
}
