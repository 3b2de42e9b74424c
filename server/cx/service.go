// Package cx is the HSS's side of the Cx procedures of TS 29.228.
//
// Each request has a file: uar.go, sar.go, lir.go and mar.go. download.go records what a SAR leaves the S-CSCF with.
// The requests that keep that current are in notify.go, and migration 12 decides when they are sent.
package cx

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/keyring"
	"pghss/server/lockwait"
	"pghss/server/peers"
	"pghss/server/shproto"
)

// Config holds the operator's choices.
type Config struct {
	// LockWait is how long a request waits for a subscriber that another writer has locked.
	LockWait time.Duration
	// Pool names the S-CSCFs that are offered for subscribers with no choice of their own.
	Pool []string
	Keys keyring.Ring
}

// Service answers Cx requests.
type Service struct {
	config Config
	pool   *pgxpool.Pool
	peers  *peers.Directory
	queued func(hosts []string)
	// Writers may wait for locks, so they have turns of their own.
	readers, writers *lockwait.Turns
}

// New returns a Service. It calls queued after a commit that queued notifications for those hosts.
func New(config Config, pool *pgxpool.Pool, directory *peers.Directory, queued func(hosts []string)) *Service {
	turns := pool.Config().MaxConns / 4
	return &Service{config, pool, directory, queued, lockwait.NewTurns(turns), lockwait.NewTurns(turns)}
}

// Application returns Cx with this Service's handlers.
func (s *Service) Application() diameter.Application {
	application := cxproto.ServerApplication()
	application.Handlers = map[uint32]diameter.Handler{
		cxproto.CommandUserAuthorization: s.handler(s.read, s.userAuthorization),
		cxproto.CommandLocationInfo:      s.handler(s.read, s.locationInfo),
		cxproto.CommandServerAssignment:  s.handler(s.write, serverAssignment),
		cxproto.CommandMultimediaAuth:    s.handler(s.write, s.multimediaAuth),
	}
	return application
}

// request is one attempt at a request, in its transaction.
type request struct {
	*diameter.Request
	tx       *store.Queries
	features shproto.Features
}

// answer is a success. Cx has several, so it names its result.
type answer struct {
	result diameter.Result
	avps   diameter.AVPs
}

func success(avps ...*diam.AVP) answer { return answer{diameter.Success, avps} }

// transaction runs work for a request, perhaps more than once.
type transaction func(ctx context.Context, req *diameter.Request, work func(*store.Queries) error) error

func (s *Service) handler(run transaction, procedure func(context.Context, *request) (answer, error)) diameter.Handler {
	return func(ctx context.Context, req *diameter.Request) (diameter.AVPs, error) {
		peer, err := s.peers.Find(ctx, req.Origin, peers.MaxAge)
		if err != nil {
			return nil, err
		}
		if peer.Role != "cscf" {
			return nil, diameter.Errorf(diameter.AuthorizationRejected, "%s may not use Cx; that needs the role cscf in peers", req.Origin)
		}
		features, err := cxproto.AliasInd.SharedWith(req.AVPs)
		if err != nil {
			return nil, err
		}
		var a answer
		err = run(ctx, req, func(tx *store.Queries) (err error) {
			a, err = procedure(ctx, &request{req, tx, features})
			return err
		})
		switch {
		case err != nil:
			return nil, err
		case a.result != diameter.Success:
			return nil, &diameter.Error{Result: a.result, AVPs: a.avps}
		}
		return a.avps, nil
	}
}

func (s *Service) read(ctx context.Context, _ *diameter.Request, work func(*store.Queries) error) error {
	return s.readers.Run(ctx, func() error { return db.Snapshot.Run(ctx, s.pool, work) })
}

// write returns once the transaction is committed. A refusal rolls it back.
func (s *Service) write(ctx context.Context, req *diameter.Request, work func(*store.Queries) error) error {
	var queuedFor string
	err := lockwait.Retry(ctx, req, s.config.LockWait, diameter.UnableToComply, func(spare bool) error {
		return s.writers.Write(ctx, db.Writing("cx"), spare, func(kind db.Kind) error {
			return kind.Run(ctx, s.pool, func(tx *store.Queries) error {
				if err := work(tx); err != nil {
					return err
				}
				return tx.Finally(ctx, func(tx *store.Queries) (err error) {
					queuedFor, err = tx.CxQueuedFor(ctx)
					return err
				})
			})
		})
	})
	if err == nil {
		s.queued(strings.Fields(queuedFor))
	}
	return err
}

// withAVPs adds AVPs to the answer that a refusal becomes.
func withAVPs(err error, avps ...*diam.AVP) error {
	if refusal, ok := errors.AsType[*diameter.Error](err); ok {
		refusal.AVPs = append(refusal.AVPs, avps...)
	}
	return err
}

// value returns what a nullable column holds, or the zero value.
func value[T any](column *T) T {
	if column == nil {
		return *new(T)
	}
	return *column
}
