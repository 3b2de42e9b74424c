package bench

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/internal/application"
	"pghss/server/shclient"
)

// cxConnection acts as a CSCF.
type cxConnection struct {
	*diameter.Conn
	route application.Route
}

func (g *Generator) dialCx(ctx context.Context, host string) (*cxConnection, error) {
	_, realm, _ := strings.Cut(host, ".")
	cx := cxproto.ServerApplication()
	cx.Commands, cx.Sends = cx.Sends, cx.Commands
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(g.config.Timeout, shclient.DefaultTimeout))
	defer cancel()
	conn, err := diameter.Dial(ctx, g.config.Address, diameter.Config{
		OriginHost: host, OriginRealm: realm, Applications: []diameter.Application{cx}, Transport: g.config.Transport,
	})
	if err != nil {
		return nil, fmt.Errorf("connect to %s as the CSCF %s: %w", g.config.Address, host, err)
	}
	return &cxConnection{conn, application.Route{
		OriginHost: host, OriginRealm: realm,
		DestinationHost: g.config.DestinationHost, DestinationRealm: cmp.Or(g.config.DestinationRealm, conn.Peer().Realm),
	}}, nil
}

// askCx sends a request about a user, whose answer must be a success and hold the AVP wanted.
func (g *Generator) askCx(ctx context.Context, c *connection, user int, command uint32, wanted *diameter.Def, avps ...*diam.AVP) error {
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(g.config.Timeout, shclient.DefaultTimeout))
	defer cancel()
	avps = append(avps, cxproto.PublicIdentity.String(g.users.identity(user)))
	if command != cxproto.CommandLocationInfo {
		avps = append(avps, diameter.UserName.String(g.users.privateIdentity(user)))
	}
	answer, err := c.cx.Request(ctx, cxproto.NewRequest(command, c.cx.route, avps...))
	switch {
	case err != nil:
		return err
	case !answer.Result().IsSuccess():
		return fmt.Errorf("%d %s", answer.Result().Code, cxproto.ResultName(answer.Result()))
	case answer.Find(wanted) == nil:
		return fmt.Errorf("success, but without %s", wanted.Name)
	}
	return nil
}

func (c *cxConnection) serverName() *diam.AVP {
	return cxproto.ServerName.String("sip:" + c.route.OriginHost)
}

func (g *Generator) authorize(ctx context.Context, c *connection, user int) error {
	return g.askCx(ctx, c, user, cxproto.CommandUserAuthorization, cxproto.ServerName,
		cxproto.VisitedNetworkIdentifier.String(c.cx.route.DestinationRealm))
}

func (g *Generator) locate(ctx context.Context, c *connection, user int) error {
	return g.askCx(ctx, c, user, cxproto.CommandLocationInfo, cxproto.ServerName)
}

func (g *Generator) authenticate(ctx context.Context, c *connection, user int) error {
	return g.askCx(ctx, c, user, cxproto.CommandMultimediaAuth, cxproto.SIPAuthDataItem, c.cx.serverName(),
		cxproto.SIPNumberAuthItems.Uint32(1), cxproto.SIPAuthDataItem.Group(cxproto.SIPAuthenticationScheme.String(cxproto.SchemeAKA)))
}

func (g *Generator) register(ctx context.Context, c *connection, user int) error {
	return g.askCx(ctx, c, user, cxproto.CommandServerAssignment, cxproto.UserData, c.cx.serverName(),
		cxproto.ServerAssignmentType.Uint32(cxproto.Registration), cxproto.UserDataAlreadyAvailable.Uint32(cxproto.DataNotAvailable))
}
