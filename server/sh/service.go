// Package sh is the HSS's side of the Sh procedures of TS 29.328.
//
// Each procedure has a file: pull.go, update.go, subscribe.go and notify.go. They know no Data-Reference but
// repository data; all the others are rows of the table in references.go.
package sh

import (
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/server/diameter"
	"pghss/server/internal/application"
	"pghss/server/internal/subscriber"
	"pghss/server/internal/transaction"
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
	runner transaction.Runner
	peers  *peers.Directory
	queued func(hosts []string)

	// finds are the UDRs that need only the first statement of a look-up, and reads the others.
	finds, reads  transaction.Reads[*query]
	updates       *transaction.Writes[*update]
	subscriptions *transaction.Writes[*subscription]
}

const applicationName = "sh"

// New returns a Service. It calls queued after a commit that queued notifications for those hosts.
func New(config Config, pool *pgxpool.Pool, directory *peers.Directory, queued func(hosts []string)) *Service {
	s := &Service{config: config, runner: transaction.On(pool), peers: directory, queued: queued}
	s.finds = transaction.NewStatementReads(s.runner, config.Timeout, findBatch)
	s.reads = transaction.NewReads(s.runner, config.Timeout, readBatch)
	writes := transaction.WriteConfig{
		Source: applicationName, Timeout: config.Timeout, LockWait: config.LockWait, Busy: shproto.PriorUpdateInProgress, Queued: queued,
	}
	s.updates = transaction.NewWrites(s.runner, writes, s.applyUpdates)
	s.subscriptions = transaction.NewWrites(s.runner, writes, s.applySubscription)
	return s
}

// Registration describes Sh, less its handlers. It has no role: the permission list says who may do what.
func Registration() application.Application {
	return application.Application{
		Name: applicationName, Dictionary: shproto.ServerApplication(), ResultName: shproto.ResultName, Notifier: Notifier{},
		LocatorName: "Dh", User: readUserIdentity,
		TraceKeys: []application.TraceKey{
			{AVP: shproto.UserIdentity}, {AVP: shproto.PublicIdentity, Kind: subscriber.Publics},
			{AVP: shproto.MSISDN, Kind: msisdn}, {AVP: shproto.ExternalIdentifier, Kind: external},
			{AVP: shproto.WildcardedPublicIdentity, Kind: subscriber.Wildcards}, {AVP: shproto.WildcardedIMPU, Kind: subscriber.Wildcards},
		},
	}
}

// Register returns the Registration with this Service's handlers.
func (s *Service) Register() application.Application {
	sh := Registration()
	sh.Handlers = map[uint32]diameter.Handler{
		shproto.CommandUserData:               s.pull,
		shproto.CommandProfileUpdate:          s.update,
		shproto.CommandSubscribeNotifications: s.subscribe,
	}
	return sh
}

// PullHandler returns the one that answers UDRs among those that a node serves, or nil.
func PullHandler(served []diameter.Application) diameter.Handler {
	for _, a := range served {
		if a.ID == shproto.ApplicationID {
			return a.Handlers[shproto.CommandUserData]
		}
	}
	return nil
}
