package cx

import (
	"context"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/db/store"
	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/identity"
)

// capabilities returns Server-Capabilities, or nil if any S-CSCF will do. Names make an I-CSCF ignore capabilities
// (6.7), so the two never go together.
func (s *Service) capabilities(u *user) *diam.AVP {
	var members diameter.AVPs
	names := u.SCSCFCandidates
	if len(names) == 0 {
		for _, n := range u.MandatoryCapabilities {
			members = append(members, cxproto.MandatoryCapability.Uint32(uint32(n)))
		}
		for _, n := range u.OptionalCapabilities {
			members = append(members, cxproto.OptionalCapability.Uint32(uint32(n)))
		}
		if len(members) == 0 {
			names = s.config.Pool
		}
	}
	for _, name := range names {
		members = append(members, cxproto.ServerName.String(name))
	}
	if len(members) == 0 {
		return nil
	}
	return cxproto.ServerCapabilities.Group(members...)
}

// serverName returns the S-CSCF that sent the request, spelled as it is stored if it is the assigned one.
func (r *request) serverName(u *user) (string, error) {
	a := r.Find(cxproto.ServerName)
	name := strings.TrimSpace(diameter.StringOf(a))
	if err := identity.CheckServerName(name); err != nil {
		return "", diameter.Invalid(a, "Server-Name: %v", err)
	}
	if stored := value(u.SCSCFName); identity.SameServer(name, stored) {
		return stored, nil
	}
	return name, nil
}

// noteRoute records how to reach the S-CSCF that sent the request, and that it holds these registrations.
func (r *request) noteRoute(ctx context.Context, serverName string, held []store.SCSCFRegistration) error {
	route := store.NotificationRouteSetParams{OriginHost: r.Origin, OriginRealm: r.OriginRealm}
	if r.Peer.Host != r.Origin {
		route.Agent = r.Peer.Host
	}
	if err := r.tx.NotificationRouteSet(ctx, route); err != nil {
		return err
	}
	if len(held) == 0 || held[0].OriginHost == r.Origin && held[0].SCSCFName == serverName {
		return nil
	}
	return r.tx.CxRegistrationsMove(ctx, store.CxRegistrationsMoveParams{
		SubscriberID: held[0].SubscriberID, OldHost: held[0].OriginHost, OriginHost: r.Origin, SCSCFName: serverName,
	})
}
