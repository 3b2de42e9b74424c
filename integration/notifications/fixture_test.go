// Package notifications_test checks from outside what application servers are told when data changes. Its expected
// values come from TS 29.328.
package notifications_test

import (
	_ "embed"
	"encoding/hex"
	"fmt"
	"os"
	"slices"
	"testing"

	h "pghss/integration/harness"
)

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }

//go:embed testdata/network.sql
var networkSQL string

//go:embed testdata/subscribers.sql
var subscribersSQL string

const (
	tasHost     = "tas.ims.example.org"
	watcherHost = "watcher.ims.example.org"

	alice      = "sip:alice@example.org"
	aliceTel   = "tel:+15550100001"
	family     = "sip:family@example.org" // shared by the phone and the tablet
	tablet     = "sip:tablet@example.org"
	conference = "sip:conference@example.org"
	rooms      = "sip:room-!.*!@example.org"
	extensions = "sip:ext-!.*!@example.org"

	phoneNumber = "15550100001"
	phoneIMSI   = "001010000000001"
	phoneName   = "phone@devices.example.org"
)

// AVPs of TS 29.329 table 6.3.1.
var (
	tasName  = h.Code{Number: 602, Vendor: h.Vendor3GPP, Mandatory: true}.Text("sip:" + tasHost)
	mmtelTag = h.Code{Number: 711, Vendor: h.Vendor3GPP, Mandatory: true}.Text("mmtel")
	oneTime  = h.Code{Number: 712, Vendor: h.Vendor3GPP}.Uint(0)
	withData = h.SendDataIndication.Uint(1)

	allSet, registeredSet, implicitSet, aliasSet = h.IdentitySet.Uint(0), h.IdentitySet.Uint(1), h.IdentitySet.Uint(2), h.IdentitySet.Uint(3)

	settings = h.ServiceIndication.Text("settings")
)

// topic is what one request asks about.
type topic struct {
	user h.AVP
	ref  uint32
	keys h.AVPs
}

func about(identity string, ref uint32, keys ...h.AVP) topic {
	return topic{h.User(identity), ref, keys}
}

func aboutPhoneNumber(ref uint32, keys ...h.AVP) topic {
	tbcd, _ := hex.DecodeString(phoneNumber + "f")
	for i, b := range tbcd {
		tbcd[i] = b<<4 | b>>4
	}
	return topic{h.UserIdentity.Group(h.MSISDN.Text(string(tbcd))), ref, keys}
}

func aboutDevice(identifier string, ref uint32, keys ...h.AVP) topic {
	return topic{h.UserIdentity.Group(h.ExternalIdentifier.Text(identifier)), ref, keys}
}

func (p topic) udr(as *h.AS) *h.Message {
	return as.Request(h.UserDataCommand, p.user, h.DataReference.Uint(p.ref)).Add(p.keys...)
}

func (p topic) snr(as *h.AS, more ...h.AVP) *h.Message {
	return as.Request(h.SubscribeNotifications, p.user, h.DataReference.Uint(p.ref), h.SubsReqType.Uint(0)).Add(p.keys...).Add(more...)
}

func (p topic) pur(as *h.AS, imsData string) *h.Message {
	return as.Request(h.ProfileUpdate, p.user, h.DataReference.Uint(p.ref),
		h.UserData.Text("<Sh-Data><Sh-IMS-Data>"+imsData+"</Sh-IMS-Data></Sh-Data>"))
}

func dsaiUpdate(value int) string {
	return fmt.Sprintf("<Extension><Extension><DSAI><DSAI-Tag>mmtel</DSAI-Tag><DSAI-Value>%d</DSAI-Value></DSAI></Extension></Extension>", value)
}

func psiUpdate(value int) string {
	return fmt.Sprintf("<Extension><PSIActivation>%d</PSIActivation></Extension>", value)
}

// network is the SQL in testdata with a node, and an AS that names no features.
type network struct {
	*h.Database
	t    *testing.T
	node *h.Node
	as   *h.AS
}

func newNetwork(t *testing.T, flags ...string) *network {
	t.Helper()
	t.Parallel()
	db := h.NewDatabase(t)
	db.Exec(networkSQL + subscribersSQL)
	// A busy machine must not turn a held PNR into a resend, or a wait for a lock into a refusal.
	node := db.StartNode(append([]string{"--notification-timeout=30s", "--lock-wait=30s", "--request-timeout=30s"}, flags...)...)
	return &network{db, t, node, node.Connect(tasHost)}
}

func subscribe(as *h.AS, topics ...topic) {
	for _, p := range topics {
		as.Do(p.snr(as)).Expect(h.Success)
	}
}

// expect checks that an AS gets one PNR with these leaves and no other, or with no leaves that it gets none.
func (n *network) expect(as *h.AS, want ...string) (pnr h.PNR) {
	n.t.Helper()
	got := n.delivered(as)
	if len(got) != min(len(want), 1) {
		n.t.Fatalf("got %d PNRs %v, want the leaves %q", len(got), got, want)
	}
	if len(got) == 1 {
		pnr = got[0]
		expectLeaves(n.t, pnr.Received, want...)
	}
	return pnr
}

// delivered returns the unread PNRs of an AS, once nothing more is queued.
func (n *network) delivered(as *h.AS) []h.PNR {
	n.t.Helper()
	n.AwaitEmptyOutbox()
	pnrs := make([]h.PNR, as.Unread())
	for i := range pnrs {
		pnrs[i] = as.NextPNR()
	}
	return pnrs
}

// stall leaves a PNR unanswered, which keeps later ones for the identity in the queue until release is called.
func (n *network) stall(identity string) (release func()) {
	n.t.Helper()
	subscribe(n.as, about(identity, 16))
	n.as.Script(h.Hold)
	n.Exec("UPDATE subscribers SET charging_primary_event = 'aaa://stall'")
	held := n.as.NextPNR()
	return func() { held.Answer(h.Success) }
}

func expectLeaves(t *testing.T, message h.Received, want ...string) {
	t.Helper()
	if got := leavesOf(t, message.AVPs); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		t.Fatalf("User-Data holds\n     %q\nwant %q", got, want)
	}
}

func setSCSCF(name string) string {
	return fmt.Sprintf("UPDATE subscribers SET scscf_name = '%s'", name)
}

func setPublic(identity, assignment string) string {
	return fmt.Sprintf("UPDATE public_identities SET %s WHERE identity = '%s'", assignment, identity)
}

func setPrivate(identity, assignment string) string {
	return fmt.Sprintf("UPDATE private_identities SET %s WHERE identity = '%s'", assignment, identity)
}

func deletePublic(identity string) string {
	return fmt.Sprintf("DELETE FROM public_identities WHERE identity = '%s'", identity)
}

func wherePair(public, private string) string {
	return fmt.Sprintf(" WHERE (public_identity_id, private_identity_id) = (impu('%s'), impi('%s'))", public, private)
}

func setState(public, private, state string) string {
	return fmt.Sprintf("UPDATE identity_pairs SET registration_state = '%s'", state) + wherePair(public, private)
}

func pair(public, private string) string {
	return fmt.Sprintf("INSERT INTO identity_pairs VALUES (1, impu('%s'), impi('%s'))", public, private)
}

func unpair(public, private string) string {
	return "DELETE FROM identity_pairs" + wherePair(public, private)
}

func setDSAI(identity, state string) string {
	return fmt.Sprintf(`INSERT INTO dsai SELECT subscriber_id, id, 'mmtel', '%s' FROM public_identities WHERE identity = '%s'
		ON CONFLICT (subscriber_id, public_identity_id, tag) DO UPDATE SET state = excluded.state`, state, identity)
}

func reach(private, kind string) string {
	return fmt.Sprintf(`INSERT INTO serving_nodes (subscriber_id, private_identity_id, kind, reachable_at) VALUES (1, impi('%s'), '%s', now())
		ON CONFLICT (subscriber_id, private_identity_id, kind) DO UPDATE SET reachable_at = now()`, private, kind)
}
