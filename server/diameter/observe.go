package diameter

import (
	"fmt"
	"time"
)

// Outcome is what became of an application request. Application and Command are
// as the peer sent them, and may be any number.
type Outcome struct {
	Application, Command uint32
	Result               Result
	Shed                 Shed
	Elapsed              time.Duration // from reading it to queueing its answer
}

// Stats is a server's load at one moment.
type Stats struct {
	Running     int     // slots in use, of Limits.Running
	Queued      int     // requests that wait for a slot
	Aside       int     // slots given up with Request.StepAside
	UnsentBytes int64   // of Limits.UnsentBytes
	Load        float64 // from 0 to 1, as reported by RFC 8583
	Reduction   int     // per cent, as asked for by RFC 7683
}

// Stats returns the present load.
func (s *Server) Stats() Stats {
	current, scheduler := s.node.reporter.current.Load(), s.node.scheduler
	scheduler.mu.Lock()
	defer scheduler.mu.Unlock()
	return Stats{
		Running: scheduler.running, Queued: scheduler.queue.count, Aside: scheduler.aside,
		UnsentBytes: s.node.departures.total.Load(), Load: current.load, Reduction: current.reduction,
	}
}

// Tapped is an application message on its way in or out. Its AVPs must not be modified.
type Tapped struct {
	Peer    Peer
	Sent    bool // by this node
	Request AVPs // of the transaction that Message is part of
	Message Message
	// Err is set, and Message is the request, when a request of ours got no answer.
	Err error

	app *application
}

// SetTap has tap called with each application message, from the goroutine that
// handles it. Nil ends that.
func (s *Server) SetTap(tap func(*Tapped)) {
	if tap == nil {
		s.node.tap.Store(nil)
	} else {
		s.node.tap.Store(&tap)
	}
}

func (c *Conn) tapped(sent bool, request, m *Message, err error) {
	if tap := c.node.tap.Load(); tap != nil {
		app := c.node.applicationOrBase(m.Header.ApplicationID)
		(*tap)(&Tapped{Peer: c.Peer(), Sent: sent, Request: request.AVPs, Message: *m, Err: err, app: app})
	}
}

// Name returns a name such as User-Data-Request.
func (t *Tapped) Name() string {
	name := fmt.Sprint("Command-", t.Message.Header.CommandCode)
	for _, commands := range [][]Command{t.app.Commands, t.app.Sends} {
		for _, command := range commands {
			if command.Code == t.Message.Header.CommandCode {
				name = command.Name
			}
		}
	}
	if isRequest(&t.Message.Header) {
		return name + "-Request"
	}
	return name + "-Answer"
}
