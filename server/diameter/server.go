package diameter

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"
)

const acceptRetryDelay = 50 * time.Millisecond

var errShutdown = errors.New("the server is shutting down")

// Server accepts connections from peers, and makes those that Connect asks for.
type Server struct {
	node       *node
	sampledLog zerolog.Logger
	running    sync.WaitGroup // a goroutine for each connection and each link

	dialling     context.Context // ends at Shutdown
	stopDialling context.CancelFunc

	mu        sync.Mutex
	closed    bool
	listeners []net.Listener
	greeting  map[*Conn]struct{} // not yet admitted
	admitted  []*Conn            // oldest first
	links     map[string]*link   // by host
}

// NewServer fails if config has a bad name or the same application twice.
func NewServer(config Config) (*Server, error) {
	n, err := newNode(config)
	if err != nil {
		return nil, err
	}
	s := &Server{node: n, sampledLog: n.Logger.Sample(n.sampler), greeting: map[*Conn]struct{}{}}
	s.dialling, s.stopDialling = context.WithCancel(n.ctx)
	return s, nil
}

// Serve accepts connections until Shutdown, which closes listener and makes
// Serve return nil. It may run for several listeners at once.
func (s *Server) Serve(listener net.Listener) error {
	s.mu.Lock()
	s.listeners = append(s.listeners, listener)
	s.mu.Unlock()
	if s.isClosed() {
		_ = listener.Close() // Shutdown may have closed it too
		return nil
	}
	for {
		socket, err := listener.Accept()
		switch {
		case err == nil:
			s.start(socket)
		case s.isClosed():
			return nil
		case errors.Is(err, net.ErrClosed):
			return err
		default: // out of file descriptors, for one, which passes
			s.sampledLog.Error().Err(err).Msg("cannot accept a Diameter connection")
			time.Sleep(acceptRetryDelay)
		}
	}
}

func (s *Server) isClosed() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.closed
}

func (s *Server) start(socket net.Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	limit := s.node.Limits.Connections
	switch {
	case s.closed:
	case len(s.greeting)+len(s.admitted) >= limit:
		s.sampledLog.Warn().Stringer("address", socket.RemoteAddr()).Int("limit", limit).
			Msg("Diameter connection refused: too many connections")
	default:
		c := newConn(s.node, socket)
		s.greeting[c] = struct{}{}
		s.running.Go(func() { s.serve(c) })
		return
	}
	_ = socket.Close() // nothing was written to it
}

func (s *Server) serve(c *Conn) {
	defer s.forget(c)
	cea, err := c.awaitCER(s.elect)
	if err != nil {
		c.sampledLog.Warn().AnErr("reason", err).Msg("Diameter connection refused")
		c.stopReading(err, cea)
		return
	}
	// The CEA is queued before the connection is listed, so that no request of
	// ours overtakes it, and written after, so that a peer that has it is listed.
	if _, err := c.writer.queue(context.Background(), cea, c.writer.limit); err != nil {
		c.abort(err)
		return
	}
	s.mu.Lock()
	delete(s.greeting, c)
	s.admitted = append(s.admitted, c)
	s.mu.Unlock()
	c.writer.flush(false)
	c.run()
}

func (s *Server) forget(c *Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.greeting, c)
	if i := slices.Index(s.admitted, c); i >= 0 {
		s.admitted = slices.Delete(s.admitted, i, i+1)
		if l := s.links[c.Peer().Host]; l != nil {
			l.retryAfter(c.peerCause.Load())
		}
	}
}

// Shutdown stops accepting and dialling, sends each peer a DPR, answers the
// requests in flight and closes every connection. Whatever the peers do, it
// ends within Limits.DisconnectTimeout plus Config.RequestTimeout plus a second,
// or when ctx does. If it has to cut work short, it cancels the handlers and says so.
func (s *Server) Shutdown(ctx context.Context) error {
	defer s.node.cancel()
	ctx, cancel := context.WithTimeout(ctx, s.node.disconnectBound())
	defer cancel()

	s.mu.Lock()
	s.closed = true
	s.stopDialling()
	for _, listener := range s.listeners {
		_ = listener.Close() // its owner may have closed it already
	}
	for c := range s.greeting {
		c.abort(errShutdown)
	}
	var disconnects errgroup.Group
	for _, c := range s.admitted {
		disconnects.Go(func() error { return c.disconnect(ctx, errShutdown, func() { c.sendDPR(ctx, causeRebooting) }) })
	}
	s.mu.Unlock()
	if err := disconnects.Wait(); err != nil {
		return err
	}

	// Handlers may still be running for peers that have gone.
	ended := make(chan struct{})
	go func() {
		s.running.Wait()
		close(ended)
	}()
	select {
	case <-ended:
		return nil
	case <-ctx.Done():
		return fmt.Errorf("waiting for Diameter handlers: %w", ctx.Err())
	}
}

// Recheck runs Config.Admit again for each open connection. One that is refused
// with an *Error gets that answer to any new request, and is disconnected in
// the background. Any other error leaves the connection as it is, since a
// database outage must not drop every peer; the first such error is returned.
func (s *Server) Recheck(ctx context.Context) error {
	var first error
	for _, c := range s.open(func(*Conn) bool { return true }) {
		peer := c.Peer()
		err := c.admit(ctx, peer)
		if refusal, _ := errors.AsType[*Error](err); refusal != nil {
			c.intake.stop(refusal)
			reason := fmt.Errorf("the peer is no longer admitted: %w", refusal)
			if c.markClosing(reason) {
				go c.sendDPR(s.node.ctx, causeDoNotWantToTalk)
			}
		} else if err != nil && first == nil {
			first = fmt.Errorf("checking the admission of %s: %w", peer.Host, err)
		}
	}
	return first
}

// Peers returns the peer of each open connection, the most recent first.
func (s *Server) Peers() []Peer {
	var peers []Peer
	for _, c := range s.open(func(*Conn) bool { return true }) {
		peers = append(peers, c.Peer())
	}
	return peers
}

// Conns returns the open connections of host that the watchdog doesn't suspect.
// The most recent is first: a peer may reconnect before its old one is seen to die.
func (s *Server) Conns(host string) []*Conn {
	return s.open(func(c *Conn) bool { return strings.EqualFold(c.Peer().Host, host) && !c.watchdog.isSuspect() })
}

// Agents is Conns for all the peers that are admitted as agents.
func (s *Server) Agents() []*Conn {
	return s.open(func(c *Conn) bool { return c.Peer().Agent && !c.watchdog.isSuspect() })
}

// open returns the open connections that match, the most recent first.
func (s *Server) open(match func(*Conn) bool) []*Conn {
	s.mu.Lock()
	defer s.mu.Unlock()
	var conns []*Conn
	for _, c := range slices.Backward(s.admitted) {
		if c.Err() == nil && match(c) {
			conns = append(conns, c)
		}
	}
	return conns
}
