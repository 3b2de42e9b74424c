package cx

import (
	"context"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/db/store"
	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/identity"
	"pghss/server/internal/application"
)

// capabilities returns Server-Capabilities, or nil if any S-CSCF will do. Names make an I-CSCF ignore capabilities
// (6.7), so the two never go together.
func (s *Service) capabilities(u *user) *diam.AVP {
	var members diameter.AVPs
	names := u.Row.SCSCFCandidates
	if len(names) == 0 {
		for _, n := range u.Row.MandatoryCapabilities {
			members = append(members, cxproto.MandatoryCapability.Uint32(uint32(n)))
		}
		for _, n := range u.Row.OptionalCapabilities {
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
	if stored := u.scscf(); identity.SameServer(name, stored) {
		return stored, nil
	}
	return name, nil
}

// noteRoute records how to reach the S-CSCF that sent the request, and that it holds these registrations.
func (r *request) noteRoute(ctx context.Context, serverName string, held []store.SCSCFRegistration) error {
	if err := r.tx.NotificationRouteSet(ctx, application.RouteBack(r.Request)); err != nil {
		return err
	}
	if len(held) == 0 || held[0].OriginHost == r.Origin && held[0].SCSCFName == serverName {
		return nil
	}
	return r.tx.CxRegistrationsMove(ctx, store.CxRegistrationsMoveParams{
		SubscriberID: held[0].SubscriberID, OldHost: held[0].OriginHost, OriginHost: r.Origin, SCSCFName: serverName,
	})
}
