package transaction

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"runtime/debug"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"

	"pghss/db"
)

// Unavailable reports whether err says that the database is out of reach or out of order, whatever it was asked.
func Unavailable(err error) bool {
	if _, ok := errors.AsType[*pgconn.ConnectError](err); ok {
		return true
	}
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok {
		// Connection, resources, operator intervention and system errors; and a primary that has become a standby.
		return slices.Contains([]string{"08", "53", "57", "58"}, failure.Code[:2]) || failure.Code == "25006" ||
			failure.SeverityUnlocalized == "FATAL"
	}
	_, network := errors.AsType[net.Error](err)
	return network || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || pgconn.SafeToRetry(err)
}

// Permanent reports whether work failed because of its own data or code, so that running it again is no use.
func Permanent(err error) bool {
	if err == nil || db.Contended(err) || Unavailable(err) || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return false
	}
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok {
		// Data exceptions, violated constraints, exceeded limits, and what a function raised.
		return slices.Contains([]string{"22", "23", "54", "P0"}, failure.Code[:2])
	}
	return true
}

func tooManyConnections(err error) bool {
	if err == nil {
		return false
	}
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && failure.Code == "53300"
}

// Recover calls work, and turns a panic into an error.
func Recover(work func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	return work()
}
