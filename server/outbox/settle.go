package outbox

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/shproto"
)

const (
	firstBackOff = 500 * time.Millisecond
	maxBackOff   = time.Minute
)

// settlement is what one transaction made of the deliveries that had ended.
type settlement struct {
	// streams have lost their first row, and may have another.
	streams []string
	// pending have a row that another transaction has locked.
	pending []*delivery
	// failed were not taken by the AS.
	failed []*delivery
	// givenUp is how many of their rows moved to notification_failures.
	givenUp uint64
}

func (s *sender) settle(ctx context.Context, tx *store.Queries) (settlement, error) {
	var done settlement
	acknowledged := store.OutboxDeleteParams{OriginHost: s.host}
	for _, d := range s.unsettled {
		if d.err != nil {
			continue
		}
		for _, row := range d.rows {
			acknowledged.Identities, acknowledged.Ids = append(acknowledged.Identities, row.Identity), append(acknowledged.Ids, row.ID)
			acknowledged.Attempts = append(acknowledged.Attempts, row.Attempts)
		}
	}
	deleted := make(map[int64]bool, len(acknowledged.Ids))
	if len(acknowledged.Ids) > 0 {
		rows, err := tx.OutboxDelete(ctx, acknowledged)
		if err != nil {
			return done, err
		}
		for _, row := range rows {
			if deleted[row.ID] = true; row.Followed {
				done.streams = append(done.streams, row.Identity)
			}
		}
	}

	for _, d := range s.unsettled {
		if !slices.ContainsFunc(d.rows, func(row store.OutboxLeaseRow) bool { return !deleted[row.ID] }) {
			continue
		}
		// The rest are rare, and get statements of their own.
		var held []store.OutboxLeaseRow
		locked := false
		for _, row := range d.rows {
			if deleted[row.ID] {
				continue
			}
			state, err := tx.OutboxHold(ctx, store.OutboxHoldParams{Identity: row.Identity, OriginHost: s.host, ID: row.ID, Attempts: row.Attempts})
			if err != nil {
				return done, err
			}
			locked = locked || state.Present && (!state.Held || d.err == nil)
			if state.Held {
				held = append(held, row)
			}
		}
		if locked {
			done.pending = append(done.pending, d)
			continue
		}
		if d.err != nil {
			done.failed = append(done.failed, d)
			if d.final() {
				done.givenUp += uint64(len(held))
			}
			for i := range held {
				if err := s.settleFailure(ctx, tx, d, &held[i]); err != nil {
					return done, err
				}
			}
		}
		done.streams = append(done.streams, d.rows[0].Identity)
	}
	return done, nil
}

// refusal returns the AS's answer if it says that trying again is no use.
func (d *delivery) refusal() *diameter.Error {
	if answer, ok := errors.AsType[*diameter.Error](d.err); ok && answer.Code/1000 == 5 {
		return answer
	}
	return nil
}

// final reports whether the rows are given up. A refusal doesn't say which part of a combined message is at fault.
func (d *delivery) final() bool {
	refusal := d.refusal()
	return refusal != nil && (len(d.rows) == 1 || refusal.Result == shproto.UserUnknown)
}

// reason says why a delivery failed, in text that PostgreSQL can store whatever the AS put in it.
func (d *delivery) reason() string {
	text := d.err.Error()
	if answer, ok := errors.AsType[*diameter.Error](d.err); ok {
		text = strings.TrimSuffix(fmt.Sprintf("%d %s: %s", answer.Code, d.protocol.ResultName(answer.Result), answer.Message), ": ")
	} else if errors.Is(d.err, context.DeadlineExceeded) {
		text = "no answer in time"
	}
	return strings.ToValidUTF8(strings.ReplaceAll(text[:min(len(text), 500)], "\x00", ""), "")
}

func (s *sender) settleFailure(ctx context.Context, tx *store.Queries, d *delivery, row *store.OutboxLeaseRow) error {
	refusal := d.refusal()
	if refusal == nil {
		delay := min(firstBackOff<<min(row.Attempts-1, 10), maxBackOff)
		if errors.Is(d.err, diameter.ErrClosed) || errors.Is(d.err, diameter.ErrSuspect) {
			delay = 0 // The AS is not at fault, and may have connected again already, here or to another node.
		}
		if errors.Is(d.err, context.DeadlineExceeded) {
			s.yielded[row.ID] = time.Now().Add(delay + 2*pollInterval)
		}
		return tx.OutboxBackOff(ctx, store.OutboxBackOffParams{Identity: row.Identity, OriginHost: s.host, ID: row.ID, Delay: delay, Reason: d.reason()})
	}
	if !d.final() {
		return tx.OutboxSeparate(ctx, store.OutboxSeparateParams{Identity: row.Identity, OriginHost: s.host, ID: row.ID, Reason: d.reason()})
	}

	err := tx.OutboxGiveUp(ctx, store.OutboxGiveUpParams{
		Identities: []string{row.Identity}, OriginHosts: []string{s.host}, Ids: []int64{row.ID},
		ResultCode: new(int32(refusal.Code)), Reason: d.reason(),
	})
	if err != nil {
		return err
	}
	return d.protocol.Refused(ctx, tx, s.host, row, refusal.Result)
}

func (s *settlement) report(log zerolog.Logger) {
	for _, d := range s.failed {
		if d.refusal() != nil {
			log.Warn().Str("identity", d.rows[0].Identity).Str("reason", d.reason()).Msg("the AS refused a notification")
		}
	}
	if i := slices.IndexFunc(s.failed, func(d *delivery) bool { return d.refusal() == nil }); i >= 0 {
		log.Debug().Int("count", len(s.failed)).Str("reason", s.failed[i].reason()).Msg("notifications will be sent again")
	}
}
