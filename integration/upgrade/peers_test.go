//go:build upgrade

package upgrade_test

import (
	"fmt"
	"strings"

	h "pghss/integration/harness"
)

const carol, leaver = "sip:carol@ims.example.org", "sip:leaver@ims.example.org"

// subscription is an Sh subscription, held by an application server that has no other.
type subscription struct {
	name string
	// user is the User-Identity of the SNR, which a PNR must repeat.
	user h.AVP
	key  []h.AVP
	// change is SQL that stores $1. value is the format of $1, with the number of the round.
	change, value string
}

func document(name, identity string) subscription {
	return subscription{name, h.User(identity), []h.AVP{h.DataReference.Uint(0), h.ServiceIndication.Text(name)},
		"UPDATE repository_data SET service_data = $1 WHERE service_indication = '" + name + "'", "<round>%d</round>"}
}

// lasting are the subscriptions whose data changes in each round.
var lasting = []subscription{
	document("document", alice),
	document("phone-document", bobAsPhone),
	document("wildcard-document", room),
	{"identities", h.User(carol), []h.AVP{h.DataReference.Uint(10), h.IdentitySet.Uint(0)},
		"UPDATE public_identities SET identity = $1 WHERE identity LIKE 'sip:line-%'", "sip:line-%d@ims.example.org"},
	{"phone-scscf-name", h.User(bobAsPhone), []h.AVP{h.DataReference.Uint(12)},
		"UPDATE subscribers SET scscf_name = $1 WHERE name = 'bob'", "sip:scscf-%d.ims.example.org"},
	{"msisdn-charging", h.UserIdentity.Group(h.MSISDN.Text("\x51\x55\x10\x00\x00\xf3")), []h.AVP{h.DataReference.Uint(16)},
		"UPDATE subscribers SET charging_primary_event = $1 WHERE name = 'reception'", "aaa://ocs-%d.example.org"},
	{"expiring-trace-info", h.User(bob), []h.AVP{h.DataReference.Uint(21), h.ExpiryTime.Uint(1 << 30)}, // in the year 2070
		"UPDATE public_identities SET service_level_trace_info = $1 WHERE identity = '" + bob + "'", "trace-%d"},
	{"device-address", h.User(alice), []h.AVP{h.DataReference.Uint(22), h.UserName.Text(aliceSIM)},
		"UPDATE private_identities SET ipv4_address = $1::text::inet WHERE identity = '" + aliceSIM + "'", "192.0.2.1%02d"},
}

// These subscriptions are notified once, and that ends them.
var (
	deletedDocument = document("deleted-document", alice)
	deletedIdentity = subscription{name: "deleted-identity", user: h.User(leaver), key: []h.AVP{h.DataReference.Uint(10)}}
	reachability    = subscription{name: "reachability", user: h.User(alice), key: []h.AVP{
		h.DataReference.Uint(25), h.UserName.Text(aliceSIM), h.Code{Number: 712, Vendor: h.Vendor3GPP}.Uint(0), // One-Time-Notification
	}}
)

// Values of Subs-Req-Type.
const subscribe, unsubscribe = 0, 1

// watcher is the application server of a subscription, on a connection.
type watcher struct {
	subscription
	*h.AS
	d *deployment
}

func (d *deployment) connect(node *h.Node, s subscription) watcher {
	d.t.Helper()
	return watcher{s, node.Connect(s.name + ".as.ims.example.org"), d}
}

func (d *deployment) connectLasting(node *h.Node) (watchers []watcher) {
	d.t.Helper()
	for _, s := range lasting {
		watchers = append(watchers, d.connect(node, s))
	}
	return watchers
}

func (w watcher) request(kind uint32) {
	w.d.t.Helper()
	w.Do(w.Request(h.SubscribeNotifications, w.user, h.SubsReqType.Uint(kind)).Add(w.key...)).Expect(h.Success)
}

// expect checks that the next PNR names the user as the SNR did, and that its document holds this text.
func (w watcher) expect(text string) h.PNR {
	w.d.t.Helper()
	pnr := w.NextPNR()
	if pnr.Get(h.UserIdentity).Text() != w.user.Text() || !strings.Contains(pnr.Get(h.UserData).Text(), text) {
		w.d.t.Fatalf("%s wants a PNR for %q with %s, and got %s", w.Host, w.user.Data, text, pnr)
	}
	return pnr
}

func (w watcher) expectRound(round int) h.PNR {
	w.d.t.Helper()
	return w.expect(fmt.Sprintf(w.value, round))
}

// changeWatchedData starts a round.
func (d *deployment) changeWatchedData() {
	d.t.Helper()
	d.round++
	for _, s := range lasting {
		d.db.Exec(s.change, fmt.Sprintf(s.value, d.round))
	}
}

// The subscribers of testdata/network.yaml that register over Cx.
const (
	pushFailed, pushAttempted, pushQueued = "push-failed", "push-attempted", "push-queued"
	terminationFailed, terminationQueued  = "termination-failed", "termination-queued"
)

// registrar is the S-CSCF of one subscriber, on a connection.
type registrar struct {
	*h.CSCF
	private, public string
	d               *deployment
}

func (d *deployment) connectRegistrar(node *h.Node, subscriber string) registrar {
	d.t.Helper()
	private := subscriber + "@ims.example.org"
	return registrar{node.ConnectCSCF(subscriber + ".cscf.ims.example.org"), private, "sip:" + private, d}
}

const chargingAddress = "aaa://cdf-%d.example.org"

// changeCharging gives a subscriber the charging address of this round, which its S-CSCF must be told.
func (d *deployment) changeCharging(subscriber string) {
	d.t.Helper()
	d.db.Exec("UPDATE subscribers SET charging_primary_collection = $1 WHERE name = $2", fmt.Sprintf(chargingAddress, d.round), subscriber)
}

func (r registrar) expectPush(round int) h.CxRequest {
	r.d.t.Helper()
	ppr, want := r.NextPPR(), fmt.Sprintf(chargingAddress, round)
	if ppr.Private() != r.private || !strings.Contains(ppr.Get(h.ChargingInformation).Text(), want) {
		r.d.t.Fatalf("%s wants a PPR for %s with %s, and got %s", r.Host, r.private, want, ppr)
	}
	return ppr
}

func (r registrar) expectTermination() {
	r.d.t.Helper()
	rtr := r.NextRTR()
	if rtr.Private() != r.private || strings.Join(rtr.Publics(), " ") != r.public || rtr.Reason() != h.PermanentTermination {
		r.d.t.Fatalf("%s wants an RTR that ends %s for good, and got %s", r.Host, r.public, rtr)
	}
}
