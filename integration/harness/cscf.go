package harness

import (
	"slices"
	"sync"
)

// The numbers in this file are those of TS 29.229 clause 6.

// CxApplication is the Application-Id of Cx.
const CxApplication = 16777216

// Commands of Cx.
const (
	UserAuthorization       = 300
	ServerAssignment        = 301
	LocationInfo            = 302
	MultimediaAuth          = 303
	RegistrationTermination = 304
	PushProfile             = 305
)

// Values of Server-Assignment-Type.
const (
	NoAssignment = iota
	Registration
	ReRegistration
	UnregisteredUser
	TimeoutDeregistration
	UserDeregistration
	TimeoutDeregistrationStoreName
	UserDeregistrationStoreName
	AdministrativeDeregistration
	AuthenticationFailure
	AuthenticationTimeout
)

// Values of Reason-Code.
const (
	PermanentTermination = iota
	NewServerAssigned
	ServerChange
	RemoveSCSCF
)

// Values of SIP-Authentication-Scheme.
const (
	SchemeAKA    = "Digest-AKAv1-MD5"
	SchemeDigest = "SIP Digest"
)

// AVPs of Cx.
var (
	VisitedNetworkIdentifier = Code{600, Vendor3GPP, true}
	ServerName               = Code{602, Vendor3GPP, true}
	CxUserData               = Code{606, Vendor3GPP, true}
	SIPNumberAuthItems       = Code{607, Vendor3GPP, true}
	SIPAuthenticationScheme  = Code{608, Vendor3GPP, true}
	SIPAuthDataItem          = Code{612, Vendor3GPP, true}
	ServerAssignmentType     = Code{614, Vendor3GPP, true}
	DeregistrationReason     = Code{615, Vendor3GPP, true}
	ReasonCode               = Code{616, Vendor3GPP, true}
	ChargingInformation      = Code{618, Vendor3GPP, true}
	UserDataAlreadyAvailable = Code{624, Vendor3GPP, true}
	AssociatedIdentities     = Code{632, Vendor3GPP, false}
)

var cxApplicationID = VendorSpecificApplicationID.Group(VendorID.Uint(Vendor3GPP), AuthApplicationID.Uint(CxApplication))

// CSCF is an I-CSCF and an S-CSCF on one connection. Its builders (UAR, MAR, SAR, LIR) return a request that a test can
// alter before it goes to Do or Send; they leave out an identity that is "". It answers RTRs and PPRs with Success
// unless told otherwise, and keeps each kind in a queue of its own.
type CSCF struct {
	*Conn
	Host string
	// Name is the Server-Name of its requests: "sip:" and its host at first.
	Name string

	peer       *AS
	repliesMu  sync.Mutex
	replies    map[uint32]Result
	rtrs, pprs chan CxRequest
}

// ConnectCSCF opens a connection as this host and exchanges capabilities for Cx.
func (n *Node) ConnectCSCF(host string) *CSCF {
	n.t.Helper()
	c := n.DialCSCF(host)
	c.Do(c.CER()).Expect(Success)
	return c
}

// DialCSCF sends nothing, so that the test can call [CSCF.Usually] before its CER brings what is queued.
func (n *Node) DialCSCF(host string) *CSCF {
	n.t.Helper()
	peer := n.Dial(host)
	c := &CSCF{
		Conn: peer.Conn, Host: host, Name: "sip:" + host, peer: peer,
		replies: map[uint32]Result{RegistrationTermination: Success, PushProfile: Success},
		rtrs:    make(chan CxRequest, 1<<12), pprs: make(chan CxRequest, 1<<12),
	}
	c.cscf.Store(c)
	return c
}

// CER builds a request that advertises Cx.
func (c *CSCF) CER() *Message { return c.peer.CER().Set(cxApplicationID) }

// Ping makes a watchdog exchange. What the node wrote before it has then been read.
func (c *CSCF) Ping() {
	c.t.Helper()
	c.peer.Ping()
}

// Request builds a Cx request: the AVPs that all have, the two identities, and then these.
func (c *CSCF) Request(command uint32, private, public string, avps ...AVP) *Message {
	m := c.peer.Request(command).Set(cxApplicationID)
	m.Application = CxApplication
	if private != "" {
		m.Add(UserName.Text(private))
	}
	if public != "" {
		m.Add(PublicIdentity.Text(public))
	}
	return m.Add(avps...)
}

// UAR builds a query for a registration.
func (c *CSCF) UAR(private, public string) *Message {
	return c.Request(UserAuthorization, private, public, VisitedNetworkIdentifier.Text("visited.example.net"))
}

// LIR builds a query for the S-CSCF of a public identity.
func (c *CSCF) LIR(public string) *Message { return c.Request(LocationInfo, "", public) }

// MAR builds a request for one authentication vector.
func (c *CSCF) MAR(private, public, scheme string) *Message {
	return c.Request(MultimediaAuth, private, public, ServerName.Text(c.Name), SIPNumberAuthItems.Uint(1),
		SIPAuthDataItem.Group(SIPAuthenticationScheme.Text(scheme)))
}

// SAR builds a request of this Server-Assignment-Type, from an S-CSCF that has no profile yet.
func (c *CSCF) SAR(kind uint32, private, public string) *Message {
	return c.Request(ServerAssignment, private, public, ServerName.Text(c.Name), ServerAssignmentType.Uint(kind), UserDataAlreadyAvailable.Uint(0))
}

// Register sends a SAR for a registration, which must succeed.
func (c *CSCF) Register(private, public string) Received {
	c.t.Helper()
	return c.Do(c.SAR(Registration, private, public)).Expect(Success)
}

// Usually sets the reply to RegistrationTermination or PushProfile from now on. With [Hold] there is none, and the test
// may send one later with [CxRequest.Answer].
func (c *CSCF) Usually(command uint32, reply Result) {
	c.repliesMu.Lock()
	defer c.repliesMu.Unlock()
	c.replies[command] = reply
}

// NextRTR returns the oldest unread RTR, waiting for one if need be.
func (c *CSCF) NextRTR() CxRequest {
	c.t.Helper()
	return receive(c.Conn, c.rtrs, "an RTR")
}

// NextPPR returns the oldest unread PPR, waiting for one if need be.
func (c *CSCF) NextPPR() CxRequest {
	c.t.Helper()
	return receive(c.Conn, c.pprs, "a PPR")
}

// Unread returns how many RTRs and PPRs wait to be read, counting all that the node has written so far.
func (c *CSCF) Unread() (rtrs, pprs int) {
	c.t.Helper()
	c.Ping()
	return len(c.rtrs), len(c.pprs)
}

// asked takes an RTR or a PPR from the connection's reader.
func (c *CSCF) asked(m *Message) {
	c.report(m, cxRequestFaults(m))
	c.repliesMu.Lock()
	reply := c.replies[m.Command]
	c.repliesMu.Unlock()
	queue := c.pprs
	if m.Command == RegistrationTermination {
		queue = c.rtrs
	}

	// It is queued before it is answered, so an empty outbox means that the test can see all that was sent.
	request := CxRequest{Received{m, c.t}, reply == Hold, c.Conn}
	select {
	case queue <- request:
	default:
		c.t.Errorf("%d requests of command %d are unread", len(queue), m.Command)
	}
	if !request.Held {
		_ = c.write(request.answer(reply).Bytes()) // A failed write shows as a closed connection.
	}
}

// cxRequestFaults applies TS 29.229 6.1.9 and 6.1.13.
func cxRequestFaults(m *Message) []string {
	var f faults
	f.unless(m.Flags&^FlagRetransmitted == FlagRequest|FlagProxiable && m.Application == CxApplication, "the header is not that of a Cx request")
	f.unless(len(m.AVPs) > 0 && m.AVPs[0].Code == SessionID, "Session-Id is not first")
	f.unlessOnce(m, VendorSpecificApplicationID, AuthSessionState, DestinationHost, DestinationRealm, UserName)
	f.unless(slices.Equal(m.Get(VendorSpecificApplicationID).Data, cxApplicationID.Data), "Vendor-Specific-Application-Id is not that of Cx")
	if m.Command == RegistrationTermination {
		f.unlessOnce(m, DeregistrationReason)
	}
	f.checkAny(m)
	return f
}

// CxRequest is an RTR or a PPR from the node.
type CxRequest struct {
	Received
	// Held says that the CSCF did not answer it.
	Held bool

	conn *Conn
}

// Answer sends the answer to a request that was held.
func (r CxRequest) Answer(result Result, extra ...AVP) {
	r.t.Helper()
	r.conn.Write(r.answer(result).Add(extra...).Bytes())
}

func (r CxRequest) answer(result Result) *Message {
	return peerAnswer(r.Message, cxApplicationID, result)
}

// Private returns the User-Name.
func (r CxRequest) Private() string { return r.Get(UserName).Text() }

// Publics returns the Public-Identity AVPs of an RTR, in order.
func (r CxRequest) Publics() []string {
	var identities []string
	for _, a := range r.All(PublicIdentity) {
		identities = append(identities, a.Text())
	}
	return identities
}

// Reason returns the Reason-Code of an RTR.
func (r CxRequest) Reason() int64 {
	return r.Get(DeregistrationReason).Members().Get(ReasonCode).Uint()
}

// Resent reports whether the T flag is set.
func (r CxRequest) Resent() bool { return r.Flags&FlagRetransmitted != 0 }
