package outbox

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/internal/transaction"
)

// listen wakes a sender as soon as anyone else commits a row for it. This is only a hint: it doesn't pass through a
// pooler in transaction mode, and then the poll finds the row.
func (o *Outbox) listen(ctx context.Context) {
	if db.BehindPooler(o.pool) {
		return // LISTEN would stay on a server connection that the pooler hands to other clients.
	}
	trouble := troubleLog{log: o.config.Log, doing: "listen for notifications"}
	for ctx.Err() == nil {
		trouble.note(ctx, o.listenOnce(ctx, &trouble))
		transaction.Sleep(ctx, time.Second)
	}
}

func (o *Outbox) listenOnce(ctx context.Context, trouble *troubleLog) error {
	conn, err := pgx.ConnectConfig(ctx, o.pool.Config().ConnConfig)
	if err != nil {
		return err
	}
	defer func() {
		closing, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		_ = conn.Close(closing) // It is being abandoned either way.
	}()
	if err := store.New(conn).OutboxListen(ctx); err != nil {
		return err
	}
	trouble.note(ctx, nil)
	for {
		notification, err := conn.WaitForNotification(ctx)
		if err != nil {
			return err
		}
		if !o.wake(notification.Payload) && len(o.server.Conns(notification.Payload)) > 0 {
			signal(o.pollNow)
		}
	}
}
