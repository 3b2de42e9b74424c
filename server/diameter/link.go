package diameter

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"pghss/server/sctp"
)

// unwelcomeFactor times Tc is how long a peer is left alone that has asked not
// to be called again (RFC 6733 clause 5.4.3). Never calling would leave a node
// cut off until its restart.
const unwelcomeFactor = 10

var errWonElection = errors.New("the peer connected at the same time, and we won the election")

// Link is a peer that a Server stays connected to.
type Link struct {
	URI URI
	TLS func() *tls.Config // a new configuration at each call; needed if URI.Secure
	Tc  time.Duration      // between attempts (RFC 6733 clause 2.1)
}

type link struct {
	Link
	timer   *time.Timer // for the next attempt
	attempt *attempt    // the one under way, if any; under Server.mu
}

// attempt is the states Wait-Conn-Ack and Wait-I-CEA of RFC 6733 clause 5.6.
type attempt struct {
	cancel context.CancelCauseFunc
	ended  chan struct{}
	opened bool // set before ended is closed
}

// Connect has the server dial these peers, now and whenever it has no connection
// with one, until Shutdown. Config.Admit judges them as it does any other. Call
// it once, before Serve. If it fails, nobody is dialled.
func (s *Server) Connect(peers ...Link) error {
	links := map[string]*link{}
	for _, to := range peers {
		switch host := to.URI.Host; {
		case links[host] != nil:
			return fmt.Errorf("%s is named twice", host)
		case strings.EqualFold(host, s.node.OriginHost):
			return fmt.Errorf("%s is this node's own name", host)
		case to.URI.SCTP && !sctp.Available():
			return fmt.Errorf("%s: %w", host, sctp.ErrUnavailable)
		default:
			links[host] = &link{Link: to, timer: time.NewTimer(0)}
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.links = links
	for _, l := range links {
		s.running.Go(func() { s.keep(l) })
	}
	return nil
}

func (s *Server) keep(l *link) {
	for {
		select {
		case <-s.dialling.Done():
			return
		case <-l.timer.C:
			s.call(l)
		}
	}
}

// call makes one attempt, unless the peer is connected. Once it is, the end of
// that connection sets the timer.
func (s *Server) call(l *link) {
	ctx, cancel := context.WithCancelCause(s.dialling)
	defer cancel(nil)
	a := &attempt{cancel: cancel, ended: make(chan struct{})}
	s.mu.Lock()
	if slices.ContainsFunc(s.admitted, func(c *Conn) bool { return c.Peer().Host == l.URI.Host }) {
		s.mu.Unlock()
		return
	}
	l.attempt = a
	s.mu.Unlock()

	c, err := l.dial(ctx, s.node)
	if err != nil {
		l.retryAfter(causeRebooting)
		if ctx.Err() == nil {
			s.sampledLog.Warn().Err(err).Str("peer", l.URI.Host).Msg("cannot connect to a Diameter peer; trying again")
		} else {
			s.node.Logger.Debug().AnErr("reason", context.Cause(ctx)).Str("peer", l.URI.Host).Msg("stopped connecting to a Diameter peer")
		}
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	l.attempt, a.opened = nil, err == nil
	close(a.ended)
	switch {
	case err != nil:
	case s.closed:
		c.abort(errShutdown)
	default:
		s.admitted = append(s.admitted, c)
		s.running.Go(func() {
			defer s.forget(c)
			c.run()
		})
	}
}

func (l *link) dial(ctx context.Context, n *node) (*Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, n.Limits.CERTimeout)
	defer cancel()
	transport := Transport{SCTP: l.URI.SCTP}
	if l.URI.Secure {
		transport.TLS = func() *tls.Config {
			config := l.TLS()
			config.ServerName = l.URI.Host
			return config
		}
	}
	return n.dial(ctx, transport, l.URI.Address, l.URI.Host)
}

// retryAfter sets the timer, up to a fifth either way, so that nodes that lost
// a peer together don't all call it together.
func (l *link) retryAfter(disconnectCause uint32) {
	wait := l.Tc
	if disconnectCause != causeRebooting {
		wait *= unwelcomeFactor
	}
	l.timer.Reset(wait - wait/5 + rand.N(2*wait/5+1))
}

// elect decides on a CER from host that may have crossed our own (RFC 6733
// clause 5.6.4). The connection that the lower name made survives.
func (s *Server) elect(host string) *Error {
	var a *attempt
	s.mu.Lock()
	if l := s.links[host]; l != nil {
		a = l.attempt
	}
	s.mu.Unlock()
	if a == nil {
		return nil
	}
	if strings.ToLower(s.node.OriginHost) > host { // Win-Election
		a.cancel(errWonElection)
	}
	// The loser waits for its CEA, and accepts this connection after all if none comes.
	<-a.ended
	if a.opened {
		return Errorf(ElectionLost, "%s and %s connected to each other at once; use the other connection", s.node.OriginHost, host)
	}
	return nil
}
