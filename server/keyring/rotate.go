package keyring

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db"
	"pghss/db/store"
)

// rotationBatch bounds the rows that one transaction keeps from authenticating.
const rotationBatch = 500

// Rotation counts rows of credentials.
type Rotation struct {
	Encrypted, Current, Unreadable int
	// FirstFault says why the first unreadable row is.
	FirstFault error
}

// Rotate seals every secret with the first key. Nodes can serve meanwhile, and it may be stopped and run again.
func (r Ring) Rotate(ctx context.Context, pool *pgxpool.Pool) (total Rotation, err error) {
	if r.Empty() {
		return total, errors.New("there is no key to encrypt with: give --secret-key or --secret-key-file")
	}
	for page := (store.CredentialsPageParams{Most: rotationBatch}); ; {
		var rows []store.CredentialsPageRow
		counted := total
		// No value changes, so like the writes of Cx these stay out of the audit trail.
		err := db.Writing("cx").Run(ctx, pool, func(tx *store.Queries) (err error) {
			if rows, err = tx.CredentialsPage(ctx, page); err != nil {
				return err
			}
			var sealed store.CredentialsReplaceParams
			for i := range rows {
				r.reseal(&rows[i], &sealed, &counted)
			}
			return tx.CredentialsReplace(ctx, sealed)
		})
		switch {
		case db.Contended(err):
			time.Sleep(100 * time.Millisecond)
		case err != nil || len(rows) == 0:
			return total, err
		default:
			last := rows[len(rows)-1]
			total, page.AfterSubscriber, page.AfterPrivate = counted, last.SubscriberID, last.PrivateIdentityID
		}
	}
}

func (r Ring) reseal(row *store.CredentialsPageRow, into *store.CredentialsReplaceParams, counts *Rotation) {
	current := true
	var fault error
	resealKey := func(column string, stored []byte) []byte {
		plain, err := r.OpenKey(row.Identity, column, stored)
		fault = cmp.Or(fault, err)
		current = current && (stored == nil || len(stored) != clearKeyBytes && bytes.HasPrefix(stored, r.keys[0].id))
		return r.SealKey(row.Identity, column, plain)
	}
	k, op, opc := resealKey("k", row.K), resealKey("op", row.Op), resealKey("opc", row.Opc)
	var password string
	if row.Password != nil {
		plain, err := r.OpenPassword(row.Identity, *row.Password)
		sealed, _ := sealedPassword(*row.Password)
		fault, current = cmp.Or(fault, err), current && bytes.HasPrefix(sealed, r.keys[0].id)
		password = r.SealPassword(row.Identity, plain)
	}

	switch {
	case fault != nil:
		counts.Unreadable++
		counts.FirstFault = cmp.Or(counts.FirstFault, fault)
	case current:
		counts.Current++
	default:
		counts.Encrypted++
		into.SubscriberIds, into.PrivateIds = append(into.SubscriberIds, row.SubscriberID), append(into.PrivateIds, row.PrivateIdentityID)
		into.Ks, into.Ops, into.Opcs, into.Passwords = append(into.Ks, k), append(into.Ops, op), append(into.Opcs, opc), append(into.Passwords, password)
	}
}
