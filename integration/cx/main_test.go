// Package cx_test checks Cx from outside. Its numbers and expected values come from TS 29.228 and TS 29.229.
package cx_test

import (
	_ "embed"
	"encoding/xml"
	"fmt"
	"os"
	"strings"
	"testing"

	h "pghss/integration/harness"
	"pghss/server/shdata/shdatatest"
)

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }

//go:embed testdata/network.yaml
var network string

const (
	cxApplication = 16777216

	uarCommand, sarCommand, lirCommand, marCommand, rtrCommand, pprCommand = 300, 301, 302, 303, 304, 305

	alice, aliceSIP, aliceTel = "alice@ims.example.org", "sip:alice@ims.example.org", "tel:+15550100001"
	temporary, work           = "sip:temporary@ims.example.org", "sip:work@ims.example.org"
	desk, tablet, reception   = "desk@ims.example.org", "tablet@ims.example.org", "sip:reception@ims.example.org"
	conference, rooms         = "sip:conference@ims.example.org", "sip:room-!.*!@ims.example.org"
)

// Values of Server-Assignment-Type.
const (
	noAssignment = iota
	registration
	reRegistration
	unregisteredUser
	timeoutDeregistration
	userDeregistration
	timeoutDeregistrationStoreName
	userDeregistrationStoreName
	administrativeDeregistration
	authenticationFailure
	authenticationTimeout
	deregistrationTooMuchData
)

func code(number uint32) h.Code { return h.Code{Number: number, Vendor: 10415, Mandatory: true} }

func experimental(number uint32) h.Result { return h.Result{Code: number, Experimental: true} }

var (
	serverName       = code(602)
	userData         = code(606)
	authDataItem     = code(612)
	charging         = code(618)
	cxApplicationID  = h.VendorSpecificApplicationID.Group(h.VendorID.Uint(10415), h.AuthApplicationID.Uint(cxApplication))
	notRegistered    = experimental(5003)
	alreadyAssigned  = experimental(5005)
	inAssignmentType = experimental(5007)
)

// cscf is an I-CSCF and S-CSCF in one. It leaves RTRs and PPRs for the test to answer.
type cscf struct {
	*h.AS
	t    *testing.T
	db   *h.Database
	node *h.Node
	name string
}

// start returns a CSCF that is connected to a node of its own, which serves the test network.
func start(t *testing.T, flags ...string) *cscf {
	t.Helper()
	t.Parallel()
	db := h.NewImportedDatabase(t, network)
	return (&cscf{t: t, db: db, node: db.StartNode(flags...)}).connect("one.cscf.ims.example.org")
}

// connect returns another peer of the same node.
func (c *cscf) connect(host string) *cscf {
	c.t.Helper()
	as := c.node.Dial(host)
	as.Ignore(rtrCommand)
	as.Ignore(pprCommand)
	as.Do(as.CER().Set(cxApplicationID)).Expect(h.Success)
	return &cscf{as, c.t, c.db, c.node, "sip:" + host}
}

// at returns the same CSCF, connected to a new node.
func (c *cscf) at(flags ...string) *cscf {
	c.t.Helper()
	return (&cscf{t: c.t, db: c.db, node: c.db.StartNode(flags...)}).connect(c.Host)
}

// request leaves out an identity that is empty.
func (c *cscf) request(command uint32, private, public string, avps ...h.AVP) *h.Message {
	m := c.Request(command).Set(cxApplicationID)
	m.Application = cxApplication
	if private != "" {
		m.Add(h.UserName.Text(private))
	}
	if public != "" {
		m.Add(h.PublicIdentity.Text(public))
	}
	for _, a := range avps {
		m.Add(a)
	}
	return m
}

func (c *cscf) uar(private, public string, avps ...h.AVP) h.Received {
	c.t.Helper()
	return c.Do(c.request(uarCommand, private, public, avps...).Add(code(600).Text("visited.example.net")))
}

func (c *cscf) lir(public string, avps ...h.AVP) h.Received {
	c.t.Helper()
	return c.Do(c.request(lirCommand, "", public, avps...))
}

func (c *cscf) sarRequest(kind uint32, private, public string, avps ...h.AVP) *h.Message {
	return c.request(sarCommand, private, public, avps...).Add(serverName.Text(c.name), code(614).Uint(kind), code(624).Uint(0))
}

func (c *cscf) sar(kind uint32, private, public string, avps ...h.AVP) h.Received {
	c.t.Helper()
	return c.Do(c.sarRequest(kind, private, public, avps...))
}

func (c *cscf) register(private, public string) h.Received {
	c.t.Helper()
	return c.sar(registration, private, public).Expect(h.Success)
}

func (c *cscf) marRequest(private, public, scheme string, count uint32, members ...h.AVP) *h.Message {
	return c.request(marCommand, private, public, serverName.Text(c.name), code(607).Uint(count),
		authDataItem.Group(append(members, code(608).Text(scheme))...))
}

func (c *cscf) mar(private, public, scheme string, members ...h.AVP) h.Received {
	c.t.Helper()
	return c.Do(c.marRequest(private, public, scheme, 1, members...))
}

// expectState checks a subscriber's S-CSCF, and each pair that is in a state other than not_registered.
func (c *cscf) expectState(subscriber, scscf string, pairs ...string) {
	c.t.Helper()
	c.db.Expect(scscf, "SELECT scscf_name FROM subscribers WHERE name = $1", subscriber)
	c.db.Expect(strings.Join(pairs, "\n"), `
		SELECT split_part(p.identity, '@', 1) || ' ' || split_part(d.identity, '@', 1) || ' ' || registration_state
		FROM identity_pairs x JOIN public_identities p ON p.id = public_identity_id JOIN private_identities d ON d.id = private_identity_id
		JOIN subscribers s ON s.id = x.subscriber_id WHERE s.name = $1 AND registration_state <> 'not_registered' ORDER BY p.id, d.id`, subscriber)
}

// phone is alice's implicit set in one state, for expectState.
func phone(state string) []string {
	return []string{"sip:temporary alice " + state, "sip:alice alice " + state, "tel:+15550100001 alice " + state}
}

func expect(t *testing.T, what string, got, want any) {
	t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Fatalf("%s\n got %v\nwant %v", what, got, want)
	}
}

// outline validates the User-Data of a message. It returns each service profile as its identities and the priorities of
// its criteria.
func outline(t *testing.T, m *h.Message) string {
	t.Helper()
	document := m.Get(userData).Data
	var root struct {
		ServiceProfile []struct {
			Identities []string `xml:"PublicIdentity>Identity"`
			Priorities []int    `xml:"InitialFilterCriteria>Priority"`
		}
	}
	if err := xml.Unmarshal(document, &root); err != nil {
		t.Fatalf("User-Data is absent or unreadable (%v), in %s", err, m)
	}
	shdatatest.ValidateCx(t, document)
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(root.ServiceProfile), "[]"), "@ims.example.org", "")
}

const phoneOutline = "{[sip:alice tel:+15550100001] [1 2]} {[sip:temporary] []}"
