//go:build interop

package interop_test

import (
	"path/filepath"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// Values of IMSUserState (TS 29.328 table D.1).
const (
	notRegistered = "0"
	registered    = "1"
)

// watch subscribes an AS to the IMSUserState of an identity that is not registered.
func (c *core) watch(identity string) *h.AS {
	c.t.Helper()
	as := c.node.Connect("watcher.ims.example.org")
	c.expectState(as.Do(as.Request(h.SubscribeNotifications, h.User(identity), h.DataReference.Uint(11),
		h.SubsReqType.Uint(0), h.SendDataIndication.Uint(1))).Expect(h.Success), notRegistered)
	return as
}

func (c *core) expectState(message h.Received, want string) {
	c.t.Helper()
	var document struct {
		State string `xml:"Sh-IMS-Data>IMSUserState"`
	}
	if message.Decode(&document); document.State != want {
		c.t.Fatalf("IMSUserState is %q, want %q, in %s", document.State, want, message)
	}
}

// This is the flow of TS 29.328 Annex B.
func TestKamailioRegistrationReachesASubscribedAS(t *testing.T) {
	for _, test := range []struct{ scheme, user, watched, right, wrong, refusal string }{
		// carol's tel URI is registered implicitly.
		{"IMS-AKA", "carol", "tel:+15550100004", "made-up-key", "another-key", "MAC != eXpectedMAC"},
		{"SIP Digest", "dave", "sip:dave@ims.example.org", "made-up", "mistaken", "403 Wrong Credentials"},
	} {
		t.Run(test.scheme, func(t *testing.T) {
			c := startCore(t)
			identity := "sip:" + test.user + "@ims.example.org"
			as := c.watch(test.watched)

			// A failed authentication holds the passing state still, for long enough that a PNR would be sent.
			wrong := strings.Replace(read(t, filepath.Join(c.folder, test.user+".csv")), test.right, test.wrong, 1)
			c.sipp(h.WriteFile(t, "wrong.csv", wrong), "600").awaitText(test.refusal)
			c.db.Expect("authentication_pending", "SELECT DISTINCT registration_state FROM identity_pairs WHERE registration_state <> 'not_registered'")
			as.ExpectNoPNR()

			c.register(test.user, "600")
			c.expectState(as.NextPNR().Received, registered)
			c.db.Expect("sip:"+c.scscf, "SELECT scscf_name FROM subscribers WHERE name = $1", test.user)
			if request := c.as.accept("REGISTER "); !strings.Contains(request, identity) {
				t.Fatalf("the third-party REGISTER is not for %s:\n%s", identity, request)
			}
			c.expectDelivery(test.user)

			c.register(test.user, "900")
			as.ExpectNoPNR()

			c.register(test.user, "0")
			c.expectState(as.NextPNR().Received, notRegistered)
			c.db.Expect("", "SELECT scscf_name FROM subscribers WHERE name = $1", test.user)
			c.awaitRefusal(c.icscf, identity, "480 Temporarily Unavailable - HSS Identity not registered")
			as.ExpectNoPNR()
		})
	}
}

func TestKamailioEndsARegistrationOnRTR(t *testing.T) {
	c := startCore(t)
	const carol = "sip:carol@ims.example.org"
	as := c.watch(carol)
	c.register("carol", "600")
	c.expectState(as.NextPNR().Received, registered)
	c.expectDelivery("carol")

	c.db.Exec("SELECT deregister('carol')")
	c.expectState(as.NextPNR().Received, notRegistered)
	c.db.AwaitEmptyOutbox()
	c.db.Expect("0", "SELECT count(*) FROM notification_failures")
	c.awaitRefusal(c.scscf, carol, "480 Not Registered")
}
