package harness

import (
	"bufio"
	"context"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"pghss/server/shdata/shdatatest"
)

// identifiers makes Hop-by-Hop, End-to-End and session identifiers unique in a test run.
var identifiers atomic.Uint32

// Frame is a message as it crossed the socket.
type Frame struct {
	FromHSS bool
	Bytes   []byte
}

// Conn is a peer's connection to a node. It answers DWR, DPR and PNR by itself. It fails the test if a message from
// the node breaks its grammar, if an answer matches no request, or if Sh-Data is not valid by the schema.
type Conn struct {
	t      testing.TB
	node   *Node
	peer   string
	socket net.Conn
	closed chan struct{} // after the last message was dealt with
	// cscf, if set, takes the RTRs and PPRs.
	cscf atomic.Pointer[CSCF]

	mu        sync.Mutex
	pending   map[uint32]*Pending
	inboxes   map[string]*inbox
	requests  chan *Message
	ignored   []uint32
	frames    []Frame
	documents [][]byte
}

// Dial opens a connection and sends nothing, not even a CER.
func (n *Node) Dial(host string) *AS {
	n.t.Helper()
	dialer := net.Dialer{Timeout: Patience}
	socket, err := dialer.DialContext(context.Background(), "tcp", n.Diameter)
	must(n.t, err)
	c := &Conn{
		t: n.t, node: n, peer: host, socket: socket, closed: make(chan struct{}),
		pending: map[uint32]*Pending{}, inboxes: map[string]*inbox{}, requests: make(chan *Message, 1024),
	}
	go c.read()
	n.t.Cleanup(func() {
		c.Close()
		if len(c.documents) > 0 {
			shdatatest.Validate(n.t, c.documents...)
		}
	})
	return &AS{Conn: c, Host: host}
}

// Connect opens a connection as this host and exchanges capabilities.
func (n *Node) Connect(host string) *AS {
	n.t.Helper()
	as := n.Dial(host)
	as.Do(as.CER()).Expect(Success)
	return as
}

// Close drops the connection with no DPR.
func (c *Conn) Close() {
	_ = c.socket.Close()
	<-c.closed
}

// AwaitClose waits for the node to close the connection.
func (c *Conn) AwaitClose() {
	c.t.Helper()
	select {
	case <-c.closed:
	case <-time.After(Patience):
		c.t.Fatal("the node left the connection open")
	}
}

// Write sends raw bytes. Call [Conn.Track] first for each request in them.
func (c *Conn) Write(b []byte) {
	c.t.Helper()
	must(c.t, c.write(b))
}

func (c *Conn) write(b []byte) error {
	c.mu.Lock()
	c.frames = append(c.frames, Frame{Bytes: b})
	c.mu.Unlock()
	if err := c.socket.SetWriteDeadline(time.Now().Add(Patience)); err != nil {
		return err
	}
	_, err := c.socket.Write(b)
	return err
}

// Recording returns all that has crossed the socket, in order.
func (c *Conn) Recording() []Frame {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.frames)
}

// Ignore leaves the node's DWRs or DPRs unanswered from now on.
func (c *Conn) Ignore(command uint32) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ignored = append(c.ignored, command)
}

// AwaitRequest returns the node's next DWR or DPR.
func (c *Conn) AwaitRequest(command uint32) *Message {
	c.t.Helper()
	for {
		if request := receive(c, c.requests, "a request"); request.Command == command {
			return request
		}
	}
}

// Pending is a request that was sent.
type Pending struct {
	conn    *Conn
	request *Message
	answer  chan *Message
}

// Track gets ready for the answer to a request that the caller will write.
func (c *Conn) Track(request *Message) *Pending {
	p := &Pending{c, request, make(chan *Message, 1)}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.pending[request.HopByHop] = p
	return p
}

// Send writes a request and doesn't wait.
func (c *Conn) Send(request *Message) *Pending {
	c.t.Helper()
	p := c.Track(request)
	c.Write(request.Bytes())
	return p
}

// Do writes a request and waits for its answer.
func (c *Conn) Do(request *Message) Received {
	c.t.Helper()
	return c.Send(request).Wait()
}

// Answered reports whether Wait would return at once.
func (p *Pending) Answered() bool { return len(p.answer) > 0 }

// Wait returns the answer.
func (p *Pending) Wait() Received {
	p.conn.t.Helper()
	return Received{receive(p.conn, p.answer, "an answer"), p.conn.t}
}

func receive[T any](c *Conn, from chan T, what string) T {
	c.t.Helper()
	select {
	case value := <-from:
		return value
	case <-c.closed:
		if len(from) == 0 {
			c.t.Fatalf("the connection of %s closed while it waited for %s", c.peer, what)
		}
	case <-time.After(Patience):
		c.t.Fatalf("%s waited %s for %s", c.peer, Patience, what)
	}
	return <-from
}

func (c *Conn) read() {
	defer close(c.closed)
	reader := bufio.NewReader(c.socket)
	for {
		frame, err := readFrame(reader)
		if err != nil {
			return
		}
		m, err := decodeMessage(frame)
		if err != nil {
			c.t.Errorf("the node sent a malformed message: %v\n% x", err, frame)
			return
		}
		c.mu.Lock()
		c.frames = append(c.frames, Frame{FromHSS: true, Bytes: frame})
		if m.Has(UserData) {
			c.documents = append(c.documents, m.Get(UserData).Data)
		}
		c.mu.Unlock()

		switch {
		case m.Flags&FlagRequest == 0:
			c.answered(m)
		case m.Command == PushNotification:
			c.notified(m)
		case (m.Command == RegistrationTermination || m.Command == PushProfile) && c.cscf.Load() != nil:
			c.cscf.Load().asked(m)
		default:
			c.asked(m)
		}
	}
}

func (c *Conn) answered(answer *Message) {
	c.mu.Lock()
	p := c.pending[answer.HopByHop]
	delete(c.pending, answer.HopByHop)
	c.mu.Unlock()
	if p == nil {
		c.t.Errorf("a second answer, or one to no request: %s", answer)
		return
	}
	c.report(answer, answerFaults(p.request, answer))
	p.answer <- answer
}

func (c *Conn) asked(request *Message) {
	c.mu.Lock()
	ignored := slices.Contains(c.ignored, request.Command)
	c.mu.Unlock()
	select {
	case c.requests <- request:
	default: // A long test that doesn't look at its DWRs.
	}
	if !ignored {
		// A failed write shows as a closed connection.
		_ = c.write(answerTo(request, Success.avp(), OriginHost.Text(c.peer), OriginRealm.Text(Realm)).Bytes())
	}
}

func (c *Conn) report(m *Message, faults []string) {
	if len(faults) > 0 {
		c.t.Errorf("%s, in %s", strings.Join(faults, "; "), m)
	}
}

func answerTo(request *Message, avps ...AVP) *Message {
	return &Message{request.Flags & FlagProxiable, request.Command, request.Application, request.HopByHop, request.EndToEnd, avps}
}
