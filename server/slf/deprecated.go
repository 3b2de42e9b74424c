package slf

import (
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/server/cx"
	"pghss/server/diameter"
	"pghss/server/peers"
	"pghss/server/sh"
)

// Applications returns Dh and Dx.
//
// Deprecated: use Redirecting.
func Applications(config Config, pool *pgxpool.Pool, directory *peers.Directory) []diameter.Application {
	return Redirecting(config, pool, directory, sh.Registration(), cx.Registration())
}
