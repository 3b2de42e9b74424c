package diameter

import (
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"
)

// accept decodes a request and decides whether it is well formed and for this
// node. The request is fit to build an answer from either way.
func (n *node) accept(f *frame) (*Request, *Error) {
	avps, _, malformed := n.decode(f)
	req := &Request{Message: Message{Header: f.header, AVPs: avps}}
	header := &req.Header

	if f.fault != nil {
		return req, f.fault
	}
	// A missing P bit is let through: it changes nothing at the destination.
	if header.CommandFlags&diam.ErrorFlag != 0 {
		return req, Errorf(InvalidHdrBits, "the E bit must not be set in a request")
	}
	app := n.applications[header.ApplicationID]
	if app == nil {
		return req, Errorf(ApplicationUnsupported, "%s does not serve application %d", n.OriginHost, header.ApplicationID)
	}
	command := app.command(header.CommandCode)
	if command == nil {
		return req, Errorf(CommandUnsupported, "%s does not serve command %d of application %d",
			n.OriginHost, header.CommandCode, app.ID)
	}
	if malformed != nil {
		return req, malformed
	}
	if err := command.Request.check(avps, app.dict); err != nil {
		err.Message = command.Name + "-Request: " + err.Message
		return req, err
	}
	if app.ID != baseApplicationID {
		if err := checkApplicationID(&req.Message); err != nil {
			return req, err
		}
		if err := n.checkRoute(avps); err != nil {
			return req, err
		}
	}
	req.Origin = strings.ToLower(avps.String(OriginHost))
	req.OriginRealm = strings.ToLower(avps.String(OriginRealm))
	return req, nil
}

// checkApplicationID applies RFC 6733 clause 6.11.
func checkApplicationID(m *Message) *Error {
	group := m.Find(VendorSpecificApplicationID)
	a := GroupOf(group).Find(AuthApplicationID)
	if id, ok := Uint32Of(a); ok && id != m.Header.ApplicationID {
		return Invalid(a, "Auth-Application-Id is %d, but the header has %d", id, m.Header.ApplicationID).
			within(group, VendorSpecificApplicationID.Name)
	}
	return nil
}

// checkRoute applies RFC 6733 clauses 6.1.3 and 6.1.4. This node forwards nothing.
func (n *node) checkRoute(avps AVPs) *Error {
	for _, a := range avps {
		if RouteRecord.Is(a) && names(a, n.OriginHost) {
			return Errorf(LoopDetected, "Route-Record shows that the request has already passed %s", n.OriginHost)
		}
	}
	host, realm := avps.Find(DestinationHost), avps.Find(DestinationRealm)
	switch {
	case names(host, n.OriginHost):
		return nil
	case realm != nil && !names(realm, n.OriginRealm):
		return Errorf(RealmNotServed, "Destination-Realm is %s, but this is %s", StringOf(realm), n.OriginRealm)
	case host != nil:
		return Errorf(UnableToDeliver, "Destination-Host is %s, but this is %s", StringOf(host), n.OriginHost)
	default:
		return nil
	}
}

// names reports whether a DiameterIdentity AVP holds identity, in any case.
func names(a *diam.AVP, identity string) bool { return strings.EqualFold(string(BytesOf(a)), identity) }

// accept adds to the node's checks that only an agent speaks for other hosts.
func (c *Conn) accept(f *frame) (*Request, *Error) {
	req, err := c.node.accept(f)
	if err != nil {
		return req, err
	}
	req.Peer = c.Peer()
	if req.Origin != req.Peer.Host && !req.Peer.Agent && c.node.Admit != nil {
		return req, Errorf(AuthorizationRejected, "Origin-Host is %s, but this connection belongs to %s, which is not an agent",
			req.Origin, req.Peer.Host)
	}
	return req, nil
}
