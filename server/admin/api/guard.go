package api

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
)

type actorKey struct{}

func actor(ctx context.Context) string { return ctx.Value(actorKey{}).(string) }

// timeToReply is how long after its time-out a request may take to send its answer.
const timeToReply = 5 * time.Second

// Bound limits the time of a request, from reading its body to writing its answer.
func (c *Config) Bound(w http.ResponseWriter, request *http.Request) (context.Context, context.CancelFunc) {
	deadline, control := time.Now().Add(c.Timeout), http.NewResponseController(w)
	// These fail only on a connection that has closed.
	_, _ = control.SetReadDeadline(deadline), control.SetWriteDeadline(deadline.Add(timeToReply))
	return context.WithDeadline(request.Context(), deadline)
}

// ServeHTTP checks the token before any of the body is read.
func (r *routes) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	ctx, cancel := r.config.Bound(w, request)
	defer cancel()
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")

	if request.URL.Path != descriptionPath {
		name, refusal := r.authorize(w, request)
		if refusal != nil {
			r.log.Debug().Str("address", request.RemoteAddr).Int("status", refusal.GetStatus()).Msg("refused an API request")
			writeProblem(w, refusal)
			return
		}
		ctx = context.WithValue(ctx, actorKey{}, name)
	}
	joinConditions(request.Header)
	if _, pattern := r.mux.Handler(request); pattern == "" {
		w = unrouted{w}
	}
	r.mux.ServeHTTP(w, request.WithContext(ctx))
}

// authorize follows RFC 6750.
func (r *routes) authorize(w http.ResponseWriter, request *http.Request) (actor string, refusal huma.StatusError) {
	if r.config.Tokens.Empty() {
		return "", huma.Error403Forbidden("the API is closed; to open it, start pghss serve with --api-token, --api-token-file or --make-api-token")
	}
	scheme, token, _ := strings.Cut(request.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		w.Header().Set("WWW-Authenticate", `Bearer realm="pghss"`)
		return "", huma.Error401Unauthorized("send the header Authorization: Bearer TOKEN")
	}
	grant, known := r.config.Tokens.Check(strings.TrimSpace(token))
	if !known {
		w.Header().Set("WWW-Authenticate", `Bearer realm="pghss", error="invalid_token"`)
		return "", huma.Error401Unauthorized("this node does not accept that token")
	}
	if !grant.Write && request.Method != http.MethodGet && request.Method != http.MethodHead {
		w.Header().Set("WWW-Authenticate", `Bearer realm="pghss", error="insufficient_scope"`)
		return "", huma.Error403Forbidden("that token is read-only")
	}
	return grant.Actor, nil
}
