package shclient

import (
	"cmp"
	"context"
	"errors"

	"pghss/server/diameter"
	"pghss/server/shproto"
)

// ErrNoReference is the error of a Pull that asks for nothing.
var ErrNoReference = errors.New("choose a Data-Reference, or give a service indication")

// Pulled is what a successful UDA says.
type Pulled struct {
	UserData []byte
	// Wildcard is the wildcarded identity that it names, if any.
	Wildcard string
}

// PullFrom hands a UDR to an HSS's handler in this process. A refusal is a *diameter.Error.
func (as AS) PullFrom(ctx context.Context, handler diameter.Handler, pull Pull) (Pulled, error) {
	udr := as.Pull(pull)
	if udr.AVPs.Find(shproto.DataReference) == nil { // The handler counts on the grammar, which requires one.
		return Pulled{}, ErrNoReference
	}
	if as.Features != 0 {
		udr.AVPs = append(udr.AVPs, as.Features.AVP(udr.Needs&as.Features != 0))
	}
	message := shproto.NewRequest(udr.Command, shproto.Route{OriginHost: as.Host}, udr.AVPs...)
	avps, err := handler(ctx, &diameter.Request{Message: *message, Origin: as.Host})
	return Pulled{avps.Bytes(shproto.UserData), cmp.Or(avps.String(shproto.WildcardedPublicIdentity), avps.String(shproto.WildcardedIMPU))}, err
}
