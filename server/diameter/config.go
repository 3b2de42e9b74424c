package diameter

import (
	"context"
	"net/netip"
	"time"

	"github.com/rs/zerolog"
)

// Config describes the local node, for a Server or for Dial. A duration or
// limit that is not positive takes its default.
type Config struct {
	OriginHost   string
	OriginRealm  string
	Applications []Application

	// Admit decides whether host, in lower case, may be a peer from addr. An
	// *Error refuses it with that result, and any other error with
	// DIAMETER_UNABLE_TO_COMPLY. When Admit is nil every peer is admitted, and
	// may send requests on behalf of any Origin-Host.
	Admit func(ctx context.Context, host string, addr netip.Addr) (Admission, error)

	// OnConnect runs in a goroutine of its own once a connection can carry requests.
	OnConnect func(Peer)

	Watchdog       time.Duration // Twinit of RFC 3539, which asks for 6 s or more
	RequestTimeout time.Duration // for one call of a Handler or of Admit
	Limits         Limits
	Logger         zerolog.Logger
}

// Defaults of Config.
const (
	DefaultWatchdog       = 30 * time.Second
	DefaultRequestTimeout = 5 * time.Second
)

// Admission is what Config.Admit grants a peer.
type Admission struct {
	Agent bool // it may pass on the requests of other hosts
}

// Limits bounds what a peer can make this node hold or wait for.
type Limits struct {
	MessageBytes int // size of a received message
	CERBytes     int // the same, until capabilities are exchanged
	AVPs         int // AVPs in a received message, members of groups included
	Nesting      int // groups inside one another
	Connections  int // connections of a Server, those yet to send a CER included

	// InFlight is how many requests of one connection are handled at once. More
	// wait their turn, and while they do, watchdogs and answers are still read.
	// At ReceiveBytes of unanswered requests the connection is read no further.
	InFlight     int
	ReceiveBytes int
	// SendBytes is how much may wait behind a write before senders wait too.
	SendBytes int

	CERTimeout        time.Duration // from connecting to the CER, or for Dial the CEA
	WriteTimeout      time.Duration // for one write; the connection then closes
	DisconnectTimeout time.Duration // from our DPR to the DPA
}

// DefaultLimits returns the limits that apply where Config sets none.
func DefaultLimits() Limits { return Limits{}.withDefaults() }

func (l Limits) withDefaults() Limits {
	setDefault(&l.MessageBytes, 1<<20)
	setDefault(&l.CERBytes, 16<<10)
	setDefault(&l.AVPs, 1024)
	setDefault(&l.Nesting, 8)
	setDefault(&l.Connections, 1024)
	setDefault(&l.InFlight, 128)
	setDefault(&l.ReceiveBytes, 4<<20)
	setDefault(&l.SendBytes, 1<<20)
	setDefault(&l.CERTimeout, 10*time.Second)
	setDefault(&l.WriteTimeout, 10*time.Second)
	setDefault(&l.DisconnectTimeout, 2*time.Second)
	return l
}

func setDefault[T int | time.Duration](setting *T, value T) {
	if *setting <= 0 {
		*setting = value
	}
}
