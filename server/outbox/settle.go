package outbox

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/transaction"
)

const (
	firstBackOff = 500 * time.Millisecond
	maxBackOff   = time.Minute
	// settlePause is the wait before another try at a refusal whose consequences met a lock.
	settlePause = 200 * time.Millisecond
)

// settlement is what one transaction made of the deliveries that had ended.
type settlement struct {
	// pending have a row that another transaction has locked.
	pending []*delivery
	// failed were not taken by the peer.
	failed []*delivery
	// givenUp is how many of their rows moved to notification_failures.
	givenUp uint64
}

// settle has the lanes revisit the streams that have lost their first row.
func (s *sender) settle(ctx context.Context, tx *store.Queries, next *lanes) (settlement, error) {
	var done settlement
	acknowledged := store.OutboxDeleteParams{OriginHost: s.host}
	for _, d := range s.unsettled {
		if d.err != nil {
			continue
		}
		for _, row := range d.rows {
			if err := s.releaseIfOutdated(ctx, tx, d, &row); err != nil {
				return done, err
			}
			acknowledged.Identities, acknowledged.Ids = append(acknowledged.Identities, row.Identity), append(acknowledged.Ids, row.ID)
			acknowledged.Attempts = append(acknowledged.Attempts, row.Attempts)
		}
	}
	followed := make(map[int64]bool, len(acknowledged.Ids)) // has each row that was deleted
	if len(acknowledged.Ids) > 0 {
		rows, err := tx.OutboxDelete(ctx, acknowledged)
		if err != nil {
			return done, err
		}
		for _, row := range rows {
			followed[row.ID] = row.Followed
		}
	}

	for _, d := range s.unsettled {
		var left []*store.OutboxLeaseRow
		for i := range d.rows {
			if _, deleted := followed[d.rows[i].ID]; !deleted {
				left = append(left, &d.rows[i])
			}
		}
		if len(left) == 0 {
			if slices.ContainsFunc(d.rows, func(row store.OutboxLeaseRow) bool { return followed[row.ID] }) {
				next.revisit(d.priority, d.rows[0].Identity)
			}
			continue
		}
		if time.Now().Before(d.settleAt) {
			done.pending = append(done.pending, d)
			continue
		}
		switch held, err := s.settleRest(ctx, tx, d, left); {
		case db.Contended(err):
			done.pending = append(done.pending, d)
		case err != nil:
			return done, err
		default:
			next.revisit(d.priority, d.rows[0].Identity)
			if d.err != nil {
				done.failed = append(done.failed, d)
			}
			if d.final() {
				done.givenUp += uint64(held)
			}
		}
	}
	return done, nil
}

// releaseIfOutdated keeps an acknowledged row that was rewritten while its message was on its way, if the message failed
// over. The second copy may have reached the peer after the change that the row now tells of.
func (s *sender) releaseIfOutdated(ctx context.Context, tx *store.Queries, d *delivery, row *store.OutboxLeaseRow) error {
	if !d.failedOver {
		return nil
	}
	return tx.OutboxReleaseRewritten(ctx, store.OutboxReleaseRewrittenParams{Identity: row.Identity, OriginHost: s.host, ID: row.ID, Attempts: row.Attempts})
}

// settleRest settles the rows of a delivery that failed, or that could not be deleted. They are rare, and get statements
// of their own. It returns how many were still this sender's. If another transaction is in the way, it
// changes nothing.
func (s *sender) settleRest(ctx context.Context, tx *store.Queries, d *delivery, rows []*store.OutboxLeaseRow) (int, error) {
	var held []*store.OutboxLeaseRow
	for _, row := range rows {
		state, err := tx.OutboxHold(ctx, store.OutboxHoldParams{Identity: row.Identity, OriginHost: s.host, ID: row.ID, Attempts: row.Attempts})
		switch {
		case err != nil:
			return 0, err
		case state.Present && (!state.Held || d.err == nil):
			return 0, db.ErrContended
		case state.Held:
			held = append(held, row)
		}
	}
	if d.final() {
		return len(held), s.settleRefusal(ctx, tx, d, held)
	}
	for _, row := range held {
		if err := s.settleFailure(ctx, tx, d, row); err != nil {
			return 0, err
		}
	}
	return len(held), nil
}

// settleRefusal gives rows up, together with what follows from that, such as a deregistration. If that meets a lock,
// neither happens yet. If it fails for good, the rows are given up without it.
func (s *sender) settleRefusal(ctx context.Context, tx *store.Queries, d *delivery, rows []*store.OutboxLeaseRow) error {
	attempt := func(follow bool) error {
		return transaction.Try(ctx, tx, writing, func() error {
			for _, row := range rows {
				if err := s.giveUp(ctx, tx, d, row.Identity, row.ID); err != nil {
					return err
				}
			}
			for _, row := range rows {
				if !follow {
					break
				}
				if err := d.application.Notifier.Refused(ctx, tx, s.host, row, d.refusal().Result); err != nil {
					return err
				}
			}
			return nil
		})
	}
	err := attempt(d.application != nil)
	if transaction.Permanent(err) {
		s.log.Error().Err(err).Str("identity", d.rows[0].Identity).Msg("cannot act on the refusal of a notification")
		err = attempt(false)
	}
	if db.Contended(err) {
		d.settleAt = time.Now().Add(settlePause)
	}
	return err
}

func (s *sender) giveUp(ctx context.Context, tx *store.Queries, d *delivery, identity string, id int64) error {
	return tx.OutboxGiveUp(ctx, store.OutboxGiveUpParams{
		Identities: []string{identity}, OriginHosts: []string{s.host}, Ids: []int64{id},
		ResultCode: new(int32(d.refusal().Code)), Reason: d.reason(),
	})
}

// settleFailure leaves a row to be sent again: later, or after a refusal of a combined message, alone.
func (s *sender) settleFailure(ctx context.Context, tx *store.Queries, d *delivery, row *store.OutboxLeaseRow) error {
	if d.refusal() == nil {
		delay := min(firstBackOff<<min(row.Attempts-1, 10), maxBackOff)
		if errors.Is(d.err, diameter.ErrClosed) || errors.Is(d.err, diameter.ErrSuspect) {
			delay = 0 // The peer is not at fault, and may have connected again already, here or to another node.
		}
		if errors.Is(d.err, context.DeadlineExceeded) {
			s.yielded[row.ID] = time.Now().Add(delay + 2*pollInterval)
		}
		return tx.OutboxBackOff(ctx, store.OutboxBackOffParams{Identity: row.Identity, OriginHost: s.host, ID: row.ID, Delay: delay, Reason: d.reason()})
	}
	return tx.OutboxSeparate(ctx, store.OutboxSeparateParams{Identity: row.Identity, OriginHost: s.host, ID: row.ID, Reason: d.reason()})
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
