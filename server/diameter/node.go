package diameter

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/rs/zerolog"
)

// node is the local side of any number of connections.
type node struct {
	Config
	applications map[uint32]*application // the base protocol included
	origin       AVPs                    // Origin-Host and Origin-Realm

	started    time.Time
	scheduler  *scheduler
	reporter   *reporter
	arrivals   arrivals
	departures departures
	tap        atomic.Pointer[func(*Tapped)]

	// sampler thins out the log lines that a peer or an outage can cause at will.
	sampler zerolog.Sampler

	// ctx is the parent of every handler's context.
	ctx    context.Context
	cancel context.CancelFunc
}

func newNode(config Config) (*node, error) {
	if !isIdentity([]byte(config.OriginHost)) {
		return nil, fmt.Errorf("origin host %q %s", config.OriginHost, identityRule)
	}
	if !isIdentity([]byte(config.OriginRealm)) {
		return nil, fmt.Errorf("origin realm %q %s", config.OriginRealm, identityRule)
	}
	setDefault(&config.Watchdog, DefaultWatchdog)
	setDefault(&config.RequestTimeout, DefaultRequestTimeout)
	config.Limits = config.Limits.withDefaults()

	n := &node{
		Config:       config,
		applications: map[uint32]*application{baseApplicationID: newApplication(Application{Commands: baseCommands})},
		origin:       AVPs{OriginHost.String(config.OriginHost), OriginRealm.String(config.OriginRealm)},
		sampler:      &zerolog.BurstSampler{Burst: 20, Period: time.Second},
	}
	n.started, n.scheduler, n.reporter = time.Now(), newScheduler(n), newReporter(n.OriginHost, &n.Limits)
	n.arrivals.byHost, n.departures.limit = map[string]int{}, int64(n.Limits.UnsentBytes)
	for _, app := range config.Applications {
		if n.applications[app.ID] != nil {
			return nil, fmt.Errorf("the Diameter application id %d is already in use", app.ID)
		}
		n.applications[app.ID] = newApplication(app)
	}
	n.ctx, n.cancel = context.WithCancel(context.Background())
	return n, nil
}

// clock is monotonic, and cheaper to read than time.Now.
func (n *node) clock() time.Duration { return time.Since(n.started) }

func (n *node) applicationOrBase(id uint32) *application {
	if app := n.applications[id]; app != nil {
		return app
	}
	return n.applications[baseApplicationID]
}

// decode decodes f with its application's dictionary, or failing that the base one.
func (n *node) decode(f *frame) (avps AVPs, complete bool, fault *Error) {
	return decode(f.body, n.applicationOrBase(f.header.ApplicationID).dict, &n.Limits)
}

// baseRequest builds a CER, DWR or DPR.
func (n *node) baseRequest(command uint32, avps ...*diam.AVP) *Message {
	return &Message{
		Header: diam.Header{CommandFlags: diam.RequestFlag, CommandCode: command, EndToEndID: NewEndToEndID()},
		AVPs:   append(append(AVPs{}, n.origin...), avps...),
	}
}
