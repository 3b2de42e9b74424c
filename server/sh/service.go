// Package sh is the HSS's side of the Sh procedures of TS 29.328.
//
// Each procedure has a file: pull.go, update.go, subscribe.go and notify.go. They know no Data-Reference but
// repository data; all the others are rows of the table in references.go.
package sh

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db"
	"pghss/server/batch"
	"pghss/server/diameter"
	"pghss/server/lockwait"
	"pghss/server/peers"
	"pghss/server/shproto"
)

// Config holds the operator's limits.
type Config struct {
	// LockWait is how long a request waits for data that another writer has locked.
	LockWait time.Duration
	// Timeout bounds one trip to the database.
	Timeout time.Duration
	// MaxSubscriptionTime caps Expiry-Time. Zero allows subscriptions that never end.
	MaxSubscriptionTime time.Duration

	MaxServiceData        int // bytes in one instance of repository data
	MaxInstances          int // instances of data in one request
	MaxServiceIndications int // instances of repository data that an identity may have
	MaxXMLDepth           int
}

// Service answers Sh requests.
type Service struct {
	config Config
	pool   *pgxpool.Pool
	peers  *peers.Directory
	queued func(hosts []string)

	finds   batch.Group[*query]
	reads   batch.Group[*query]
	updates batch.Group[*update]
	// alone limits the transactions of single requests, so that they leave connections for the batches.
	alone *lockwait.Turns
}

var writing = db.Writing("sh")

// New returns a Service. It calls queued after a commit that queued notifications for those hosts.
func New(config Config, pool *pgxpool.Pool, directory *peers.Directory, queued func(hosts []string)) *Service {
	s := &Service{config: config, pool: pool, peers: directory, queued: queued}
	s.alone = lockwait.NewTurns(pool.Config().MaxConns / 3)
	s.finds = batch.Group[*query]{Run: s.findBatch, Lanes: 4, Size: 128, Spill: 32, Patience: 10 * time.Millisecond, Timeout: config.Timeout}
	s.reads = batch.Group[*query]{Run: s.readBatch, Lanes: 4, Size: 128, Spill: 32, Patience: 10 * time.Millisecond, Timeout: config.Timeout}
	s.updates = batch.Group[*update]{Run: s.updateBatch, Lanes: 4, Size: 128, Spill: 32, Patience: 10 * time.Millisecond, Timeout: config.Timeout}
	return s
}

// Application returns Sh with this Service's handlers.
func (s *Service) Application() diameter.Application {
	application := shproto.ServerApplication()
	application.Handlers = map[uint32]diameter.Handler{
		shproto.CommandUserData:               s.pull,
		shproto.CommandProfileUpdate:          s.update,
		shproto.CommandSubscribeNotifications: s.subscribe,
	}
	return application
}

func (s *Service) whileContended(ctx context.Context, req *diameter.Request, attempt func(spare bool) error) error {
	return lockwait.Retry(ctx, req, s.config.LockWait, shproto.PriorUpdateInProgress, attempt)
}
