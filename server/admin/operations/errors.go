package operations

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"pghss/server/internal/transaction"
	"pghss/server/provision"
	"pghss/server/trace"
)

// Kind is a kind of failure.
type Kind int

// The kinds. Only after Unavailable can a change have been made.
const (
	Malformed   Kind = iota + 1 // The body cannot be parsed.
	Invalid                     // A value is wrong.
	TooLarge                    // Repository data is over a limit.
	NotFound                    // What the call names does not exist.
	Conflict                    // The stored state rules the change out.
	Stale                       // The Condition does not hold.
	Busy                        // Another writer was in the way.
	Unavailable                 // The database does not answer.
)

// Error is a failure that may be shown to the caller. It holds no secret.
type Error struct {
	Kind    Kind
	Message string
	// Fields are the faults in the body.
	Fields provision.Errors
	// Cause is for the log alone.
	Cause error
}

func (e *Error) Error() string { return e.Message }

func failf(kind Kind, format string, args ...any) *Error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

func failField(kind Kind, field, format string, args ...any) *Error {
	return failFields(kind, provision.Errors{{Field: field, Message: fmt.Sprintf(format, args...)}})
}

func failFields(kind Kind, fields provision.Errors) *Error {
	message := strings.TrimPrefix(fields[0].Field+": "+fields[0].Message, ": ")
	if len(fields) > 1 {
		message += fmt.Sprintf(" (and %d more)", len(fields)-1)
	}
	return &Error{Kind: kind, Message: message, Fields: fields}
}

// orNotFound names what a query for one row missed.
func orNotFound(err error, what string, key any) error {
	if errors.Is(err, pgx.ErrNoRows) {
		return notFound(what, key)
	}
	return err
}

func notFound(what string, key any) *Error { return failf(NotFound, "there is no %s %#v", what, key) }

// classify turns the errors of provisioning, traces and the database into an *Error, unless they are defects.
func classify(ctx context.Context, err error) error {
	if _, done := errors.AsType[*Error](err); done || err == nil {
		return err
	}
	if fields, ok := errors.AsType[provision.Errors](err); ok {
		return failFields(Invalid, fields)
	}
	_, busy := errors.AsType[transaction.Busy](err)
	switch {
	case busy:
		return failf(Busy, "another writer has locked this data; nothing was changed")
	case errors.Is(err, transaction.ErrNoConnection):
		return failf(Busy, "other requests kept all of the API's database connections; nothing was changed")
	case errors.Is(err, provision.ErrNotJSON):
		return failf(Malformed, "%v", err)
	case errors.Is(err, trace.ErrInvalid):
		return failf(Invalid, "%v", err)
	case errors.Is(err, trace.ErrNotFound):
		return failf(NotFound, "%v", err)
	case ctx.Err() != nil:
		return &Error{Kind: Unavailable, Message: "the database did not answer in time", Cause: err}
	case transaction.Unavailable(err):
		return &Error{Kind: Unavailable, Message: "the database is unavailable", Cause: err}
	}
	// Data exceptions and violated checks. Their Detail quotes rows, and stays out.
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && (refusal.Code[:2] == "22" || refusal.Code == "23514") {
		return failf(Invalid, "the database refused a value: %s", refusal.Message)
	}
	return err
}
