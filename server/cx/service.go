// Package cx is the HSS's side of the Cx procedures of TS 29.228.
//
// Each request has a file: uar.go, sar.go, lir.go and mar.go. download.go records what a SAR leaves the S-CSCF with.
// The requests that keep that current are in notify.go, and migration 12 decides when they are sent.
package cx

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db/store"
	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/internal/application"
	"pghss/server/internal/subscriber"
	"pghss/server/internal/transaction"
	"pghss/server/keyring"
	"pghss/server/peers"
)

// Config holds the operator's choices.
type Config struct {
	// LockWait is how long a request waits for a subscriber that another writer has locked.
	LockWait time.Duration
	// Pool names the S-CSCFs that are offered for subscribers with no choice of their own.
	Pool []string
	Keys keyring.Ring
	// Timeout bounds one trip to the database. Zero is five seconds.
	Timeout time.Duration
}

// Service answers Cx requests.
type Service struct {
	config Config
	peers  *peers.Directory
	reads  transaction.Reads[*request]
	writes *transaction.Writes[*request]
}

const applicationName = "cx"

// New returns a Service. It calls queued after a commit that queued notifications for those hosts.
func New(config Config, pool *pgxpool.Pool, directory *peers.Directory, queued func(hosts []string)) *Service {
	runner, timeout := transaction.On(pool), cmp.Or(config.Timeout, 5*time.Second)
	return &Service{
		config: config, peers: directory,
		reads: transaction.NewReads(runner, timeout, readUsers),
		writes: transaction.NewWrites(runner, transaction.WriteConfig{
			Source: applicationName, Maintains: "scscf_registrations",
			Timeout: timeout, LockWait: config.LockWait, Busy: diameter.UnableToComply, Queued: queued,
		}, applyRequest),
	}
}

// Registration describes Cx, less its handlers.
func Registration() application.Application {
	return application.Application{
		Name: applicationName, Dictionary: cxproto.ServerApplication(), ResultName: cxproto.ResultName, Role: "cscf", Notifier: Notifier{},
		LocatorName: "Dx", User: firstUser,
		TraceKeys: []application.TraceKey{
			{AVP: cxproto.PublicIdentity, Kind: subscriber.Publics}, {AVP: cxproto.WildcardedPublicIdentity, Kind: subscriber.Wildcards},
		},
	}
}

// Register returns the Registration with this Service's handlers.
func (s *Service) Register() application.Application {
	cx := Registration()
	cx.Handlers = map[uint32]diameter.Handler{
		cxproto.CommandUserAuthorization: handler(s.userAuthorization),
		cxproto.CommandLocationInfo:      handler(s.locationInfo),
		cxproto.CommandServerAssignment:  handler(s.serverAssignment),
		cxproto.CommandMultimediaAuth:    handler(s.multimediaAuth),
	}
	return cx
}

// request is a Cx request, and once it is loaded, its user.
type request struct {
	*diameter.Request
	features application.Features
	// lookups are for each Public-Identity, and then for User-Name.
	lookups []*subscriber.Lookup
	*user
	// needsCriteria, if set, says whether a request that only reads must have its user's filter criteria too.
	needsCriteria func(*request) bool

	// The rest is for a request that writes.
	transaction.Write
	procedure func(context.Context) (answer, error)
	tx        *store.Queries
	// replayed says that it has been applied before, and must change no state now.
	replayed bool
	answer   answer
}

// answer is a success. Cx has several, so it names its result.
type answer struct {
	result diameter.Result
	avps   diameter.AVPs
}

func success(avps ...*diam.AVP) answer { return answer{diameter.Success, avps} }

func handler(procedure func(context.Context, *request) (answer, error)) diameter.Handler {
	return func(ctx context.Context, req *diameter.Request) (diameter.AVPs, error) {
		features, err := cxproto.AliasInd.SharedWith(req.AVPs)
		if err != nil {
			return nil, err
		}
		switch a, err := procedure(ctx, &request{Request: req, features: features}); {
		case err != nil:
			return nil, err
		case a.result != diameter.Success:
			return nil, &diameter.Error{Result: a.result, AVPs: a.avps}
		default:
			return a.avps, nil
		}
	}
}

// read does the first step of a procedure that only reads: it loads the user from one snapshot.
func (s *Service) read(ctx context.Context, r *request) error {
	if err := r.readNames(); err != nil {
		return err
	}
	if err := s.reads.Do(ctx, r); err != nil {
		return err
	}
	return r.checkKnown()
}

// write does the first step of a procedure that writes, and then calls the rest, perhaps more than once, under the
// subscriber's lock. It returns once the transaction is committed. A refusal rolls that back.
func (s *Service) write(ctx context.Context, r *request, rest func(context.Context) (answer, error)) (answer, error) {
	if err := r.readNames(); err != nil {
		return answer{}, err
	}
	r.Write, r.procedure = transaction.Write{Request: r.Request, Digest: transaction.DigestOf(r.Request), Alone: true}, rest
	if err := s.writes.Do(ctx, r); err != nil {
		return answer{}, err
	}
	return r.answer, nil
}

func applyRequest(ctx context.Context, tx *transaction.Tx, alone []*request) (err error) {
	r := alone[0]
	r.tx = tx.Queries
	if err := r.lockUser(ctx); err != nil {
		return err
	}
	if err := r.checkKnown(); err != nil {
		return err
	}
	if r.replayed, err = tx.Replayed(ctx, &r.Write); err != nil {
		return err
	}
	r.answer, err = r.procedure(ctx)
	return err
}

// withAVPs adds AVPs to the answer that a refusal becomes.
func withAVPs(err error, avps ...*diam.AVP) error {
	if refusal, ok := errors.AsType[*diameter.Error](err); ok {
		refusal.AVPs = append(refusal.AVPs, avps...)
	}
	return err
}
