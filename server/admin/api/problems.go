package api

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/rs/zerolog"

	"pghss/server/admin/operations"
)

var statuses = map[operations.Kind]int{
	operations.Malformed:   http.StatusBadRequest,
	operations.Invalid:     http.StatusUnprocessableEntity,
	operations.TooLarge:    http.StatusRequestEntityTooLarge,
	operations.NotFound:    http.StatusNotFound,
	operations.Conflict:    http.StatusConflict,
	operations.Stale:       http.StatusPreconditionFailed,
	operations.Busy:        http.StatusServiceUnavailable,
	operations.Unavailable: http.StatusServiceUnavailable,
}

// Status returns the HTTP status for an error of package operations.
func Status(err error) int {
	if failure, ok := errors.AsType[*operations.Error](err); ok {
		return statuses[failure.Kind]
	}
	return http.StatusInternalServerError
}

// Explain returns what the caller may be told of an error, and logs the rest.
func Explain(ctx context.Context, log zerolog.Logger, operation string, err error) *operations.Error {
	failure, expected := errors.AsType[*operations.Error](err)
	if !expected {
		log.Error().Err(err).Str("operation", operation).Msg("an API request failed")
		return &operations.Error{Message: "the request failed; the node's log has the cause"}
	}
	if failure.Cause != nil && !errors.Is(ctx.Err(), context.Canceled) {
		log.Warn().Err(failure.Cause).Str("operation", operation).Msg("an API request failed")
	}
	return failure
}

// problemOf turns an error into problem details (RFC 9457).
func (r *routes) problemOf(ctx context.Context, operation string, err error) error {
	failure := Explain(ctx, r.log, operation, err)
	fields := make([]error, len(failure.Fields))
	for i, field := range failure.Fields {
		fields[i] = &huma.ErrorDetail{Location: strings.TrimSuffix("body."+field.Field, "."), Message: field.Message}
	}
	problem := huma.NewError(Status(err), failure.Message, fields...)
	if problem.GetStatus() == http.StatusServiceUnavailable {
		return huma.ErrorWithHeaders(problem, http.Header{"Retry-After": {"1"}})
	}
	return problem
}

// writeProblem answers outside any route.
func writeProblem(w http.ResponseWriter, err error) {
	problem, _ := errors.AsType[*huma.ErrorModel](err)
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(problem.Status)
	_ = json.NewEncoder(w).Encode(problem) // The client has gone.
}

// unrouted replaces the plain text of a ServeMux's own 404 and 405.
type unrouted struct{ http.ResponseWriter }

func (u unrouted) WriteHeader(status int) {
	detail := "there is no such path; " + descriptionPath + " lists them, and a slash in a name is written %2F"
	if status == http.StatusMethodNotAllowed {
		detail = "this path allows " + u.Header().Get("Allow")
	}
	writeProblem(u.ResponseWriter, huma.NewError(status, detail))
}

func (unrouted) Write(text []byte) (int, error) { return len(text), nil }
