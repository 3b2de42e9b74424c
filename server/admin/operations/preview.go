package operations

import (
	"cmp"
	"context"
	"errors"

	"pghss/server/diameter"
	"pghss/server/shclient"
	"pghss/server/shproto"
)

// UserDataAnswer is what a UDA would say.
type UserDataAnswer struct {
	Result       diameter.Result
	ErrorMessage string
	// Wildcard is the wildcarded identity that the answer names, if any.
	Wildcard string
	UserData []byte
}

// PreviewPull hands Sh's own handler the UDR that an AS would send. Nothing is sent, counted or traced.
func (s *Service) PreviewPull(ctx context.Context, as shclient.AS, pull shclient.Pull) (UserDataAnswer, error) {
	as.Host = canonicalHost(as.Host)
	udr := as.Pull(pull)
	// The handler counts on the grammar, which requires these.
	if as.Host == "" {
		return UserDataAnswer{}, failf(Invalid, "name the application server")
	} else if udr.AVPs.Find(shproto.DataReference) == nil {
		return UserDataAnswer{}, failf(Invalid, "choose a Data-Reference, or give a service indication")
	}
	if as.Features != 0 {
		udr.AVPs = append(udr.AVPs, as.Features.AVP(udr.Needs&as.Features != 0))
	}
	message := shproto.NewRequest(udr.Command, shproto.Route{OriginHost: as.Host}, udr.AVPs...)
	avps, err := s.node.Pull(ctx, &diameter.Request{Message: *message, Origin: as.Host})
	if refusal, ok := errors.AsType[*diameter.Error](err); ok {
		return UserDataAnswer{Result: refusal.Result, ErrorMessage: refusal.Message}, nil
	}
	return UserDataAnswer{
		Result: diameter.Success, UserData: avps.Bytes(shproto.UserData),
		Wildcard: cmp.Or(avps.String(shproto.WildcardedPublicIdentity), avps.String(shproto.WildcardedIMPU)),
	}, classify(ctx, err)
}
