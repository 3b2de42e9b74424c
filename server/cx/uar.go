package cx

import (
	"context"
	"slices"
	"strings"

	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/internal/subscriber"
)

// userAuthorization is the user registration status query (TS 29.228 6.1.1.1).
func (s *Service) userAuthorization(ctx context.Context, r *request) (answer, error) {
	// Steps 1 to 3.
	if err := s.read(ctx, r); err != nil {
		return answer{}, err
	}
	if err := r.checkDistinct(); err != nil {
		return answer{}, err
	}
	u, p := r.user, r.named[0]
	flags, _ := r.Uint32(cxproto.UARFlags)
	emergency := flags&cxproto.EmergencyRegistration != 0

	// Step 4.
	set := u.Profile(u.ImplicitSet(p), u.private)
	if !emergency && !slices.ContainsFunc(set, func(member *subscriber.Public) bool { return !member.Barred }) {
		return answer{}, diameter.Errorf(diameter.AuthorizationRejected, "%s is barred, and so is the rest of its implicit set", p.Identity)
	}

	// Step 5.
	kind, _ := r.Uint32(cxproto.UserAuthorizationType)
	if kind != cxproto.AuthorizeDeregistration && !emergency {
		if err := r.checkRoaming(u); err != nil {
			return answer{}, err
		}
	}
	if kind == cxproto.AuthorizeRegistrationAndCapabilities {
		return success(s.capabilities(u)), nil
	}

	// Step 6. A subscriber has one S-CSCF, whichever identity it was assigned for.
	name := u.scscf()
	switch {
	case kind == cxproto.AuthorizeDeregistration && name != "" && (u.assigned(p) || u.Pair(p, u.private).RegistrationState == subscriber.Pending):
		return success(cxproto.ServerName.String(name)), nil
	case kind == cxproto.AuthorizeDeregistration:
		return answer{}, diameter.Errorf(cxproto.IdentityNotRegistered, "%s is not registered", p.Identity)
	case name != "":
		return answer{cxproto.SubsequentRegistration, diameter.AVPs{cxproto.ServerName.String(name)}}, nil
	}
	return answer{cxproto.FirstRegistration, diameter.AVPs{s.capabilities(u)}}, nil
}

// checkRoaming always allows the HSS's own realm. Some I-CSCFs pass on the quotation marks of P-Visited-Network-ID.
func (r *request) checkRoaming(u *user) error {
	visited := strings.Trim(r.String(cxproto.VisitedNetworkIdentifier), `" `)
	isVisited := func(network string) bool { return strings.EqualFold(network, visited) }
	if u.Row.VisitedNetworks == nil || isVisited(r.String(diameter.DestinationRealm)) || slices.ContainsFunc(u.Row.VisitedNetworks, isVisited) {
		return nil
	}
	return diameter.Errorf(cxproto.RoamingNotAllowed, "%s may not register from the network %q; see visited_networks", u.named[0].Identity, visited)
}
