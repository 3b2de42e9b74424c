package diameter

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"pghss/db/rawio"
)

// Peer is the node at the other end of a connection.
type Peer struct {
	Host    string // its Origin-Host, in lower case
	Realm   string // its Origin-Realm, in lower case
	Address netip.AddrPort
	Agent   bool // as Config.Admit said or, without that, whether its CEA said it is a relay
	Since   time.Time
}

// Conn is a connection to a peer, and is safe for concurrent use. One goroutine
// reads it, and deals with answers and base protocol requests itself; workers
// serve the rest.
type Conn struct {
	node       *node
	socket     net.Conn
	since      time.Time
	peer       atomic.Pointer[Peer]
	log        zerolog.Logger
	sampledLog zerolog.Logger

	reader   *frameReader
	writer   *writer
	intake   intake
	watchdog *watchdog
	pending  pendingRequests

	cause     atomic.Pointer[error] // set once the connection starts to close
	peerCause atomic.Uint32         // the Disconnect-Cause of the peer's DPR
	finishing atomic.Bool
	closeOnce sync.Once
	readEnded chan struct{}
	done      chan struct{}
}

func newConn(n *node, socket net.Conn) *Conn {
	socket = rawio.Direct(socket)
	c := &Conn{
		node:      n,
		socket:    socket,
		since:     time.Now(),
		log:       n.Logger.With().Stringer("address", socket.RemoteAddr()).Logger(),
		pending:   pendingRequests{waiting: map[uint32]chan<- reply{}},
		readEnded: make(chan struct{}),
		done:      make(chan struct{}),
	}
	c.sampledLog = c.log.Sample(n.sampler)
	c.peer.Store(&Peer{})
	c.pending.lastID.Store(rand.Uint32())
	c.reader, c.writer, c.intake.conn = newFrameReader(socket, c.reserve), newWriter(c), c
	c.watchdog = &watchdog{
		twinit:   n.Watchdog,
		send:     c.sendDWR,
		failover: c.failover,
		close:    func() { c.abort(errWatchdog) },
	}
	return c
}

// Peer returns the other end.
func (c *Conn) Peer() Peer { return *c.peer.Load() }

// Done is closed when the connection is.
func (c *Conn) Done() <-chan struct{} { return c.done }

// Err returns nil until the connection starts to close, and then ErrClosed,
// wrapped with the reason.
func (c *Conn) Err() error {
	if cause := c.cause.Load(); cause != nil {
		return *cause
	}
	return nil
}

// run serves a connection whose capabilities are exchanged, until it is closed
// and its handlers have returned.
func (c *Conn) run() {
	peer := c.Peer()
	c.log.Info().Str("peer", peer.Host).Bool("agent", peer.Agent).Msg("Diameter peer connected")
	var callback sync.WaitGroup
	if c.node.OnConnect != nil {
		callback.Go(func() { c.node.OnConnect(peer) })
	}
	c.watchdog.start()
	c.read()
	c.intake.wait()
	callback.Wait()
	c.log.Info().Str("peer", peer.Host).AnErr("reason", c.Err()).Msg("Diameter peer disconnected")
}

// read returns when the connection is closed.
func (c *Conn) read() {
	for {
		f, err := c.reader.next(c.node.Limits.MessageBytes)
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			// The peer may have closed only its half, and still want its answers.
			c.stopReading(errors.New("the peer hung up"), nil)
			return
		}
		if err != nil {
			c.abort(err)
			return
		}
		c.watchdog.receive(!isRequest(&f.header) && f.header.CommandCode == commandDeviceWatchdog)
		c.dispatch(&f)
		if f.last {
			c.stopReading(errors.New(f.fault.Message), nil)
			return
		}
	}
}

func (c *Conn) dispatch(f *frame) {
	if !isRequest(&f.header) {
		c.deliver(f)
		return
	}
	c.intake.pace(f)
	if f.header.ApplicationID == baseApplicationID {
		c.serveBase(f)
	} else {
		c.intake.submit(f)
	}
}

// serveBase answers a DWR, a DPR, or a repeated CER, which RFC 3588 allowed.
func (c *Conn) serveBase(f *frame) {
	req, failure := c.accept(f)
	answer := c.answer(req, nil, failure)
	if failure == nil && f.header.CommandCode == commandDisconnectPeer {
		// The peer closes on reading the DPA (RFC 6733 clause 5.4), so that
		// follows the answers still owed.
		cause, _ := req.Uint32(DisconnectCause)
		c.peerCause.Store(cause)
		if c.finish(fmt.Errorf("the peer sent a DPR with Disconnect-Cause %d", cause), answer) {
			return
		}
	}
	c.writer.postUrgent(answer)
}

func (c *Conn) sendDWR() {
	dwr := c.node.baseRequest(commandDeviceWatchdog)
	dwr.Header.HopByHopID = c.pending.newHopByHopID()
	c.writer.postUrgent(dwr)
}

func (c *Conn) failover() {
	c.log.Warn().Str("peer", c.Peer().Host).Msg("Diameter peer missed a watchdog")
	c.pending.fail(ErrSuspect)
}

// addrPort returns addr with an IPv4 address in its own form, also when it came
// through an IPv6 socket.
func addrPort(addr net.Addr) netip.AddrPort {
	parsed, _ := netip.ParseAddrPort(addr.String()) // zero for a transport without IP
	return netip.AddrPortFrom(parsed.Addr().Unmap().WithZone(""), parsed.Port())
}
