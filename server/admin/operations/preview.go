package operations

import (
	"context"
	"errors"

	"pghss/server/diameter"
	"pghss/server/shclient"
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
	if as.Host == "" {
		return UserDataAnswer{}, failf(Invalid, "name the application server")
	}
	answer, err := as.PullFrom(ctx, s.node.Pull, pull)
	if errors.Is(err, shclient.ErrNoReference) {
		return UserDataAnswer{}, failf(Invalid, "%v", err)
	}
	if refusal, ok := errors.AsType[*diameter.Error](err); ok {
		return UserDataAnswer{Result: refusal.Result, ErrorMessage: refusal.Message}, nil
	}
	return UserDataAnswer{Result: diameter.Success, UserData: answer.UserData, Wildcard: answer.Wildcard}, classify(ctx, err)
}
