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
	Transport    Transport // for Dial

	// Admit decides whether host, in lower case, may be a peer from addr. An
	// *Error refuses it with that result, and any other error with
	// DIAMETER_UNABLE_TO_COMPLY. When Admit is nil every peer is admitted, and
	// may send requests on behalf of any Origin-Host.
	Admit func(ctx context.Context, host string, addr netip.Addr) (Admission, error)

	// OnConnect runs in a goroutine of its own once a connection can carry requests.
	OnConnect func(Peer)

	// Observe is called as each application request is answered, and must be quick.
	Observe func(Outcome)
	// Reports puts load (RFC 8583) and overload reports (RFC 7683) into answers.
	Reports bool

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

	// InFlight is the slots of one Origin-Host, and Running those of the node. A
	// request holds a slot while it is handled, or several if it is large.
	InFlight, Running int
	// Requests that find no slot wait, up to Queued of them and QueuedBytes in all,
	// and for up to BurstWait. Once a host has had some waiting for that long without
	// a break, they wait only QueueWait. The rest get DIAMETER_TOO_BUSY.
	Queued, QueuedBytes  int
	BurstWait, QueueWait time.Duration
	// ArrivingBytes bounds all the large messages that have arrived only in part.
	ArrivingBytes int
	// SendBytes is how much may wait behind a write before that connection's
	// requests wait too. Past UnsentBytes on all of them, the slowest is closed.
	SendBytes, UnsentBytes int

	CERTimeout        time.Duration // from connecting to the CER, or for Dial the CEA
	WriteTimeout      time.Duration // for one write, or a large message to arrive; the connection then closes
	DisconnectTimeout time.Duration // from our DPR to the DPA
}

func (l Limits) withDefaults() Limits {
	setDefault(&l.MessageBytes, 1<<20)
	setDefault(&l.CERBytes, 16<<10)
	setDefault(&l.AVPs, 1024)
	setDefault(&l.Nesting, 8)
	setDefault(&l.Connections, 1024)
	setDefault(&l.InFlight, 128)
	setDefault(&l.Running, 512)
	setDefault(&l.Queued, 8192)
	setDefault(&l.QueuedBytes, 16<<20)
	setDefault(&l.BurstWait, 4*time.Second)
	setDefault(&l.QueueWait, 500*time.Millisecond)
	setDefault(&l.ArrivingBytes, 16<<20)
	setDefault(&l.UnsentBytes, 32<<20)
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
