//go:build upgrade

package upgrade_test

import (
	"crypto/md5"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/free5gc/util/milenage"

	h "pghss/integration/harness"
)

const (
	secretKey = "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"
	apiToken  = "made-up-token-of-the-upgrade-test"

	// These are from the example network.
	tas, scscf       = "tas.ims.example.org", "scscf.ims.example.org"
	alice, aliceSIM  = "sip:alice@ims.example.org", "001010000000001@ims.example.org"
	aliceK, aliceOPc = "a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1", "a2a2a2a2a2a2a2a2a2a2a2a2a2a2a2a2"
	bob, bobTel      = "sip:bob@ims.example.org", "tel:+15550100002"
	bobAsPhone       = "sip:+15550100002@ims.example.org;user=phone" // stored only as bobTel
	room             = "sip:room-7@ims.example.org"                  // stored only as a wildcard
	mmtel            = "MMTEL-Services"
)

// deployment is one database, which several builds serve in turn, and what its peers remember.
type deployment struct {
	t  *testing.T
	db *h.Database

	analyst string
	// round counts the changes to the watched data. Each writes its number into the value.
	round int
	// sqn is the highest sequence number that alice's SIM has seen.
	sqn uint64
	// unanswered has, for each host, the End-to-End identifier of the request that it was too busy for.
	unanswered map[string]uint32
}

// step runs a subtest, with which the nodes and connections that it made end. A failure ends the whole test, since
// each step starts from what the one before left.
func (d *deployment) step(name string, run func()) {
	parent, db := d.t, d.db
	passed := parent.Run(name, func(t *testing.T) {
		d.t, d.db = t, h.OpenDatabase(t, db.URL)
		run()
	})
	d.t, d.db = parent, db
	if !passed {
		parent.FailNow()
	}
}

// command runs a command of pghss on the database.
func (d *deployment) command(b build, args ...string) string {
	d.t.Helper()
	return b.run(d.t, append(args, "--database-url", d.db.URL)...)
}

func (d *deployment) serve(b build, flags ...string) *h.Node {
	d.t.Helper()
	return h.StartBinary(d.t, b.binary, append(flags, "--database-url", d.db.URL, "--secret-key", secretKey, "--api-token", apiToken)...)
}

// as names the database as another role.
func (d *deployment) as(role string) string { return d.db.URL + "&user=" + role }

// api makes a request below /v1, which must succeed.
func (d *deployment) api(node *h.Node, method, path, body string) {
	d.t.Helper()
	request, err := http.NewRequestWithContext(d.t.Context(), method, "http://"+node.HTTP+"/v1"+path, strings.NewReader(body))
	must(d.t, err)
	request.Header.Set("Authorization", "Bearer "+apiToken)
	request.Header.Set("Content-Type", "application/json")
	fetch(d.t, &http.Client{Timeout: h.Patience}, request)
}

// authenticate asks for an AKA vector and a digest, which takes the encrypted keys, and checks them as the devices would.
func (d *deployment) authenticate(node *h.Node) {
	d.t.Helper()
	cscf := node.ConnectCSCF(scscf)
	defer cscf.Close()

	vector := cscf.Do(cscf.MAR(aliceSIM, alice, h.SchemeAKA)).Expect(h.Success).Get(h.SIPAuthDataItem).Members()
	challenge := vector.Get(h.Code{Number: 609, Vendor: h.Vendor3GPP}).Data // SIP-Authenticate: RAND, then AUTN
	if len(challenge) != 32 {
		d.t.Fatalf("SIP-Authenticate has %d bytes", len(challenge))
	}
	k, _ := hex.DecodeString(aliceK)
	opc, _ := hex.DecodeString(aliceOPc)
	octets, _, _, _, _, err := milenage.GenerateKeysWithAUTN(opc, k, challenge[:16], challenge[16:])
	must(d.t, err)
	sqn := binary.BigEndian.Uint64(append([]byte{0, 0}, octets...))
	if sqn <= d.sqn {
		d.t.Errorf("the SIM got the sequence number %d after %d", sqn, d.sqn)
	}
	d.sqn = sqn

	item := cscf.Do(cscf.MAR("carol@ims.example.org", carol, h.SchemeDigest)).Expect(h.Success).Get(h.SIPAuthDataItem).Members()
	got := item.Get(h.Code{Number: 635, Vendor: h.Vendor3GPP}).Members().Get(h.Code{Number: 121}).Text() // Digest-HA1
	if want := fmt.Sprintf("%x", md5.Sum([]byte("carol@ims.example.org:"+h.Realm+":made-up"))); got != want {
		d.t.Errorf("Digest-HA1 is %q, want %q", got, want)
	}
}
