package operations

import (
	"context"
	"time"

	"pghss/server/trace"
)

// Trace has every node log the Diameter messages of its target.
type Trace struct {
	Target     string    `json:"target"`
	Subscriber string    `json:"subscriber,omitempty" doc:"Left out if the target is not provisioned."`
	StartedAt  time.Time `json:"started_at"`
	ExpiresAt  time.Time `json:"expires_at"`
}

func traceOf(t trace.Trace) Trace { return Trace{t.Target, t.Subscriber, t.StartedAt, t.ExpiresAt} }

// Traces lists those that have not expired.
func (s *Service) Traces(ctx context.Context) ([]Trace, error) {
	return read(ctx, s, func(t *session) ([]Trace, error) {
		found, err := trace.List(ctx, t.tx)
		traces := make([]Trace, len(found))
		for i := range found {
			traces[i] = traceOf(found[i])
		}
		return traces, err
	})
}

// StartTrace starts or prolongs the trace of a subscriber's name or an identity.
func (s *Service) StartTrace(ctx context.Context, actor, target string, duration time.Duration) (Trace, error) {
	return write(ctx, s, actor, func(t *session) (Trace, error) {
		started, err := trace.Start(ctx, t.tx, target, duration)
		return traceOf(started), err
	})
}

// StopTrace ends a trace.
func (s *Service) StopTrace(ctx context.Context, actor, target string) error {
	return s.do(ctx, actor, func(t *session) error { return trace.Stop(ctx, t.tx, target) })
}
