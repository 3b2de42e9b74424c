package plan

import (
	"context"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db/store"
	"pghss/docs/examples"
	"pghss/server/internal/provision/format"
	"pghss/server/internal/transaction"
	"pghss/server/keyring"
)

// LoadExample imports the example network if the database has never had a peer or a subscriber. Of several nodes that
// call it at once, one does.
func LoadExample(ctx context.Context, pool *pgxpool.Pool, keys keyring.Ring) (loaded bool, err error) {
	err = transaction.On(pool).RunTx(ctx, transaction.Importing, importing, func(tx pgx.Tx) error {
		q := store.New(tx)
		if err := q.ProvisionExampleLock(ctx); err != nil {
			return err
		}
		if provisioned, err := q.ProvisionEverDone(ctx); err != nil || provisioned {
			return err
		}
		loaded = true
		example := format.Source{Name: "network.yaml", Reader: strings.NewReader(examples.Network)}
		_, err := Importer{Actor: "example", Keys: keys}.importInto(ctx, tx, example)
		return err
	})
	return loaded && err == nil, err
}
