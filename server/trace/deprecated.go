package trace

import (
	"context"

	"github.com/rs/zerolog"

	"pghss/db/store"
	"pghss/server/cx"
	"pghss/server/diameter"
	"pghss/server/internal/application"
	"pghss/server/sh"
)

// Follow is Run for Sh and Cx.
//
// Deprecated: use Run.
func Follow(ctx context.Context, db store.DBTX, server *diameter.Server, log zerolog.Logger) {
	follow(ctx, server, []application.Application{sh.Registration(), cx.Registration()}, log,
		func(ctx context.Context) ([]Trace, error) { return List(ctx, db) })
}
