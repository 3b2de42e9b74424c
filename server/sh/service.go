// Package sh is the HSS's side of the Sh procedures of TS 29.328.
//
// Each procedure has a file: pull.go, update.go, subscribe.go and notify.go. They know no Data-Reference but
// repository data; all the others are rows of the table in references.go.
package sh

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db"
	"pghss/server/batch"
	"pghss/server/diameter"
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
	alone chan struct{}
}

var writing = db.Writing("sh")

// New returns a Service. It calls queued after a commit that queued notifications for those hosts.
func New(config Config, pool *pgxpool.Pool, directory *peers.Directory, queued func(hosts []string)) *Service {
	s := &Service{config: config, pool: pool, peers: directory, queued: queued}
	s.alone = make(chan struct{}, max(1, pool.Config().MaxConns/3))
	s.finds = batch.Group[*query]{Run: s.findBatch, Lanes: 2, Size: 128, Timeout: config.Timeout}
	s.reads = batch.Group[*query]{Run: s.readBatch, Lanes: 2, Size: 128, Timeout: config.Timeout}
	s.updates = batch.Group[*update]{Run: s.updateBatch, Lanes: 2, Size: 128, Timeout: config.Timeout}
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

// runAlone calls attempt once a connection can be spared for one request.
func (s *Service) runAlone(ctx context.Context, attempt func() error) error {
	select {
	case s.alone <- struct{}{}:
		defer func() { <-s.alone }()
		return attempt()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// whileContended repeats attempt while another transaction is in its way, for LockWait after the first time. It waits
// here and not in the database, so it holds no connection and no lock meanwhile.
func (s *Service) whileContended(ctx context.Context, req *diameter.Request, attempt func() error) error {
	err := attempt()
	deadline := time.Now().Add(s.config.LockWait)
	for pause := time.Millisecond; db.Contended(err); pause = min(2*pause, 50*time.Millisecond) {
		if time.Now().After(deadline) {
			return diameter.Errorf(shproto.PriorUpdateInProgress,
				"another writer has held this data for over %s; send the request again", s.config.LockWait)
		}
		// Neighbours' transactions are over by now, so this may be a long wait.
		if pause > 16*time.Millisecond && !req.StepAside() {
			return diameter.Errorf(shproto.PriorUpdateInProgress,
				"another writer holds this data, and too many requests are waiting already; send the request again")
		}
		select {
		case <-time.After(pause/2 + rand.N(pause)):
		case <-ctx.Done():
			return diameter.Errorf(shproto.PriorUpdateInProgress, "another writer holds this data; send the request again")
		}
		err = attempt()
	}
	return err
}
