// Package trace writes the Diameter messages of chosen subscribers to the log. The choice is in the table traces, so it
// holds for every node.
package trace

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"pghss/db/store"
	"pghss/server/identity"
)

// MaxDuration keeps a forgotten trace from logging someone's data for good.
const MaxDuration = 7 * 24 * time.Hour

var (
	// ErrInvalid is wrapped by the errors that a caller's arguments cause.
	ErrInvalid = errors.New("cannot trace")
	// ErrNotFound is wrapped by the error of Stop when there is no such trace.
	ErrNotFound = errors.New("no such trace")
)

// Trace is one that has not expired.
type Trace struct {
	// Target is a subscriber's name, or an identity in canonical form.
	Target string
	// Subscriber is the name of the one that Target stands for, or empty if it is not provisioned.
	Subscriber           string
	StartedAt, ExpiresAt time.Time

	identities []string
	deadline   time.Time // ExpiresAt on this machine's clock
}

// Start traces a subscriber, given by name or by any identity, or else an identity that is not provisioned. For a
// target that is traced already it sets a new expiry.
func Start(ctx context.Context, db store.DBTX, target string, duration time.Duration) (Trace, error) {
	if duration < time.Second || duration > MaxDuration {
		return Trace{}, fmt.Errorf("%w for %s: the time must be from 1s to %s", ErrInvalid, duration, MaxDuration)
	}
	queries := store.New(db)
	target, err := readTarget(ctx, queries, target)
	if err != nil {
		return Trace{}, err
	}
	row, err := queries.TraceStart(ctx, store.TraceStartParams{Target: target, Duration: duration})
	if err != nil {
		return Trace{}, fmt.Errorf("start the trace: %w", err)
	}
	started := []Trace{{Target: target, StartedAt: row.StartedAt, ExpiresAt: row.ExpiresAt}}
	err = findSubscribers(ctx, queries, started)
	return started[0], err
}

// Stop ends the trace that was started with this target, in any spelling.
func Stop(ctx context.Context, db store.DBTX, target string) error {
	queries := store.New(db)
	target, err := readTarget(ctx, queries, target)
	if err != nil {
		return err
	}
	if stopped, err := queries.TraceStop(ctx, target); err != nil {
		return fmt.Errorf("stop the trace: %w", err)
	} else if stopped == 0 {
		return fmt.Errorf("%w: %q", ErrNotFound, target)
	}
	return nil
}

// List returns the traces in the order of their targets.
func List(ctx context.Context, db store.DBTX) ([]Trace, error) { return list(ctx, store.New(db)) }

func list(ctx context.Context, queries *store.Queries) ([]Trace, error) {
	rows, err := queries.TraceList(ctx)
	if err != nil {
		return nil, fmt.Errorf("list the traces: %w", err)
	}
	if len(rows) == 0 {
		return nil, nil
	}
	traces := make([]Trace, len(rows))
	for i, row := range rows {
		left := time.Duration(min(row.SecondsLeft, MaxDuration.Seconds()) * float64(time.Second))
		traces[i] = Trace{Target: row.Target, StartedAt: row.StartedAt, ExpiresAt: row.ExpiresAt, deadline: time.Now().Add(left)}
	}
	return traces, findSubscribers(ctx, queries, traces)
}

func findSubscribers(ctx context.Context, queries *store.Queries, traces []Trace) error {
	var params store.TraceSubscribersParams
	byTarget := map[string]*Trace{}
	for i := range traces {
		target := traces[i].Target
		params.Targets, params.Spellings = append(params.Targets, target), append(params.Spellings, otherSpelling(target))
		byTarget[target] = &traces[i]
	}
	rows, err := queries.TraceSubscribers(ctx, params)
	if err != nil {
		return fmt.Errorf("find the traced subscribers: %w", err)
	}
	for _, row := range rows {
		trace := byTarget[row.Target]
		trace.Subscriber, trace.identities = row.Name, row.Identities
	}
	return nil
}

// readTarget returns the form in which a target is stored.
func readTarget(ctx context.Context, queries *store.Queries, target string) (string, error) {
	target = strings.TrimSpace(target)
	if !utf8.ValidString(target) || strings.ContainsFunc(target, unicode.IsControl) || len(target) > identity.MaxLength {
		return "", fmt.Errorf("%w that: a name or identity is at most %d bytes of text on one line", ErrInvalid, identity.MaxLength)
	}
	if known, err := queries.TraceTargetIsKnown(ctx, target); err != nil {
		return "", fmt.Errorf("find the subscriber: %w", err)
	} else if known {
		return target, nil
	}
	if wildcard, err := identity.ParseWildcard(target); err == nil {
		return wildcard.Canonical, nil
	}
	if digits, err := identity.ParseMSISDN(target); err == nil {
		return digits, nil
	}
	if strings.Contains(target, ":") {
		public, err := identity.Parse(target)
		if err != nil {
			return "", fmt.Errorf("%w that URI: %w", ErrInvalid, err)
		}
		return public.Canonical, nil
	}
	if strings.Contains(target, "@") {
		return lowerDomain(target), nil
	}
	return "", fmt.Errorf("%w %q: no subscriber has that name, and it is not a URI, a number or user@domain", ErrInvalid, target)
}

// otherSpelling turns a number into its tel URI and back, since they name the same user.
func otherSpelling(name string) string {
	if digits, ok := strings.CutPrefix(name, "tel:+"); ok {
		return digits
	}
	if name != "" && strings.Trim(name, "0123456789") == "" {
		return "tel:+" + name
	}
	return name
}

func lowerDomain(name string) string {
	at := strings.LastIndexByte(name, '@') + 1
	return name[:at] + strings.ToLower(name[at:])
}
