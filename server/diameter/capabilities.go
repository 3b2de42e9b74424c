package diameter

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	productName        = "pghss"
	relayApplicationID = 0xffffffff // RFC 6733 clause 2.4
	noInbandSecurity   = 0          // RFC 6733 clause 6.10
)

// capabilities returns what our CER and CEA say of us (RFC 6733 clause 5.3).
// There is no Origin-State-Id: a restart loses no session state, and nodes that
// share a name would disagree on it.
func (c *Conn) capabilities() AVPs {
	var vendors []uint32
	var applications AVPs
	for _, app := range c.node.Applications {
		id := AuthApplicationID.Uint32(app.ID)
		if app.Vendor != 0 {
			// Kamailio routes only to a peer that pairs the id with its vendor.
			id = VendorSpecificApplicationID.Group(VendorID.Uint32(app.Vendor), id)
			vendors = append(vendors, app.Vendor)
		}
		applications = append(applications, id)
		vendors = append(vendors, app.SupportedVendors...)
	}
	slices.Sort(vendors)

	var avps AVPs
	for _, addr := range c.localAddrs() {
		avps = append(avps, HostIPAddress.Address(addr))
	}
	avps = append(avps, VendorID.Uint32(0), ProductName.String(productName))
	for _, vendor := range slices.Compact(vendors) {
		avps = append(avps, SupportedVendorID.Uint32(vendor))
	}
	return append(avps, applications...)
}

// advertisedApplications returns the application ids in a CER or CEA.
func advertisedApplications(avps AVPs) []uint32 {
	var ids []uint32
	for _, a := range avps {
		if VendorSpecificApplicationID.Is(a) {
			ids = append(ids, advertisedApplications(GroupOf(a))...)
		} else if AuthApplicationID.Is(a) || AcctApplicationID.Is(a) {
			id, _ := Uint32Of(a)
			ids = append(ids, id)
		}
	}
	return ids
}

// checkCapabilities applies RFC 6733 clause 5.3 to a CER or CEA.
func (c *Conn) checkCapabilities(avps AVPs) *Error {
	n := c.node
	var ours []uint32
	for _, app := range n.Applications {
		ours = append(ours, app.ID)
	}
	isShared := func(id uint32) bool { return id == relayApplicationID || slices.Contains(ours, id) }
	if theirs := advertisedApplications(avps); !slices.ContainsFunc(theirs, isShared) {
		return Errorf(NoCommonApplication, "%s serves the applications %v, but %s advertises %v",
			n.OriginHost, ours, avps.String(OriginHost), theirs)
	}

	offers := avps.All(InbandSecurityID)
	for _, offer := range offers {
		if id, _ := Uint32Of(offer); id == noInbandSecurity {
			return nil
		}
	}
	if len(offers) > 0 && !c.isSecure() {
		return Errorf(NoCommonSecurity, "in-band TLS is not supported; send Inband-Security-Id 0, or none")
	}
	return nil
}

// readFirst reads the CER or CEA, under the limits for a peer not yet known.
func (c *Conn) readFirst() (frame, error) {
	limits := &c.node.Limits
	if err := c.socket.SetReadDeadline(c.since.Add(limits.CERTimeout)); err != nil {
		return frame{}, err
	}
	f, err := c.reader.next(limits.CERBytes)
	if err != nil {
		return frame{}, err
	}
	return f, c.socket.SetReadDeadline(time.Time{})
}

// awaitCER is the responder's half of the exchange (RFC 6733 clause 5.6.1). It
// returns the CEA to send, if any, and an error unless the peer is admitted.
// elect has the last word on the peer's host.
func (c *Conn) awaitCER(elect func(host string) *Error) (*Message, error) {
	if err := c.handshake(); err != nil {
		return nil, err
	}
	f, err := c.readFirst()
	if err != nil {
		return nil, fmt.Errorf("no CER: %w", err)
	}
	if !isRequest(&f.header) {
		return nil, errors.New("the first message is not a Diameter request")
	}
	req, failure := c.node.accept(&f)
	if f.fault == nil && !isBaseCommand(&f.header, commandCapabilitiesExchange) {
		failure = Errorf(UnknownPeer, "the first message on a connection must be a CER")
	}
	if failure == nil {
		if err := c.admit(c.node.ctx, Peer{Host: req.Origin, Realm: req.OriginRealm}); err != nil {
			failure = c.failure(req, err)
		}
	}
	if failure == nil {
		failure = c.checkCapabilities(req.AVPs)
	}
	if failure == nil {
		failure = elect(req.Origin)
	}
	if failure != nil {
		return c.answer(req, nil, failure), failure
	}
	return c.answer(req, nil, nil), nil
}

// sendCER is the initiator's half of the exchange. Unless host is empty, the
// peer must be that host, and share an application with us.
func (c *Conn) sendCER(ctx context.Context, host string) error {
	if host != "" {
		// A peer that had our CER would route requests here until we hung up.
		if err := c.admit(ctx, Peer{Host: host}); err != nil {
			return err
		}
	}
	cer := c.node.baseRequest(commandCapabilitiesExchange, c.capabilities()...)
	cer.Header.HopByHopID = c.pending.newHopByHopID()
	if err := c.writer.write(cer, false); err != nil {
		return err
	}
	f, err := c.readFirst()
	if err != nil {
		return fmt.Errorf("no CEA: %w", err)
	}
	if f.fault != nil {
		return fmt.Errorf("the reply is not a usable CEA: %s", f.fault.Message)
	}
	if isRequest(&f.header) || f.header.CommandCode != commandCapabilitiesExchange {
		return fmt.Errorf("the reply is not a CEA, but command %d", f.header.CommandCode)
	}
	avps, _, _ := c.node.decode(&f)
	cea := Message{Header: f.header, AVPs: avps}
	if err := cea.Err(); err != nil {
		return err
	}
	if !isIdentity(cea.Bytes(OriginHost)) || !isIdentity(cea.Bytes(OriginRealm)) {
		return errors.New("the CEA lacks a valid Origin-Host or Origin-Realm")
	}
	if host != "" {
		if !names(cea.Find(OriginHost), host) {
			return fmt.Errorf("the CEA is from %s, not from %s", cea.String(OriginHost), host)
		}
		if err := c.checkCapabilities(avps); err != nil {
			return err
		}
	}
	return c.admit(ctx, Peer{
		Host:  strings.ToLower(cea.String(OriginHost)),
		Realm: strings.ToLower(cea.String(OriginRealm)),
		Agent: slices.Contains(advertisedApplications(avps), relayApplicationID),
	})
}

// admit makes peer the connection's peer, if its certificate and Config.Admit agree.
func (c *Conn) admit(ctx context.Context, peer Peer) error {
	peer.Address, peer.Since = addrPort(c.socket.RemoteAddr()), c.since
	if c.node.Admit != nil {
		if err := c.checkCertificate(peer.Host); err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(ctx, c.node.RequestTimeout)
		defer cancel()
		admission, err := c.node.Admit(ctx, peer.Host, peer.Address.Addr())
		if err != nil {
			return err
		}
		peer.Agent = admission.Agent
	}
	c.peer.Store(&peer)
	return nil
}
