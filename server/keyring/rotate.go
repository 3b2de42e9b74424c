package keyring

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/internal/transaction"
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
	runner, kind := transaction.On(pool), db.Writing("keys")
	kind.Network = true // No value changes, so like the network's writes these stay out of the audit trail.
	for page := (store.CredentialsPageParams{Most: rotationBatch}); ; {
		var rows []store.CredentialsPageRow
		var counted Rotation
		err := transaction.Retry(ctx, math.MaxInt64, nil, func(bool) error {
			counted = total
			return runner.Run(ctx, transaction.Importing, kind, func(tx *store.Queries) (err error) {
				if rows, err = tx.CredentialsPage(ctx, page); err != nil {
					return err
				}
				var sealed store.CredentialsReplaceParams
				for i := range rows {
					r.reseal(&rows[i], &sealed, &counted)
				}
				return tx.CredentialsReplace(ctx, sealed)
			})
		})
		if err != nil {
			return total, cmp.Or(ctx.Err(), err)
		} else if len(rows) == 0 {
			return total, nil
		}
		last := rows[len(rows)-1]
		total, page.AfterSubscriber, page.AfterPrivate = counted, last.SubscriberID, last.PrivateIdentityID
	}
}

func (r Ring) reseal(row *store.CredentialsPageRow, into *store.CredentialsReplaceParams, counts *Rotation) {
	stored := Secrets{row.K, row.Op, row.Opc, row.Password}
	plain, err := r.Open(row.Identity, stored)
	switch {
	case err != nil:
		counts.Unreadable++
		counts.FirstFault = cmp.Or(counts.FirstFault, err)
	case r.current(stored):
		counts.Current++
	default:
		counts.Encrypted++
		var password string
		if plain.Password != nil {
			password = r.SealPassword(row.Identity, *plain.Password)
		}
		into.SubscriberIds, into.PrivateIds = append(into.SubscriberIds, row.SubscriberID), append(into.PrivateIds, row.PrivateIdentityID)
		into.Ks = append(into.Ks, r.SealKey(row.Identity, "k", plain.K))
		into.Ops = append(into.Ops, r.SealKey(row.Identity, "op", plain.OP))
		into.Opcs = append(into.Opcs, r.SealKey(row.Identity, "opc", plain.OPc))
		into.Passwords = append(into.Passwords, password)
	}
}

// current reports whether every secret is sealed with the first key.
func (r Ring) current(stored Secrets) bool {
	for _, key := range [][]byte{stored.K, stored.OP, stored.OPc} {
		if key != nil && (len(key) == clearKeyBytes || !bytes.HasPrefix(key, r.keys[0].id)) {
			return false
		}
	}
	if stored.Password == nil {
		return true
	}
	sealed, _ := sealedPassword(*stored.Password)
	return bytes.HasPrefix(sealed, r.keys[0].id)
}

// Check fails if the oldest or the newest credentials need a key that r lacks. It reads no others.
func (r Ring) Check(ctx context.Context, tx *store.Queries) error {
	rows, err := tx.CredentialsSample(ctx)
	for _, row := range rows {
		if _, err := r.Open(row.Identity, Secrets{row.K, row.Op, row.Opc, row.Password}); err != nil && !errors.Is(err, ErrDamaged) {
			return err
		}
	}
	return err
}
