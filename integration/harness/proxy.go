package harness

import (
	"context"
	"net"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
)

// Proxy is a stretch of network on loopback that a test can stall and cut. Any goroutine may use it.
type Proxy struct {
	// Address is where it listens, as host:port.
	Address string

	mu       sync.Mutex
	changed  *sync.Cond
	target   string
	stalled  [2]bool // by direction
	sockets  map[net.Conn]bool
	accepted atomic.Int64
}

const (
	toTarget = iota
	fromTarget
)

// NewProxy forwards to target, which is host:port or the path of a Unix socket, until the test ends.
func NewProxy(t testing.TB, target string) *Proxy {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", "127.0.0.1:0")
	must(t, err)
	p := &Proxy{Address: listener.Addr().String(), target: target, sockets: map[net.Conn]bool{}}
	p.changed = sync.NewCond(&p.mu)
	t.Cleanup(func() {
		_ = listener.Close()
		p.Cut()
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			p.accepted.Add(1)
			go p.serve(client)
		}
	}()
	return p
}

// Accepted counts the connections so far.
func (p *Proxy) Accepted() int64 { return p.accepted.Load() }

// Retarget applies to new connections.
func (p *Proxy) Retarget(target string) { p.change(func() { p.target = target }) }

// Stall makes a black hole of every connection, new ones too: neither bytes nor a close pass until Resume.
func (p *Proxy) Stall() { p.change(func() { p.stalled = [2]bool{true, true} }) }

// StallReplies is Stall for what the target sends.
func (p *Proxy) StallReplies() { p.change(func() { p.stalled[fromTarget] = true }) }

// Resume ends a stall, and delivers what it held.
func (p *Proxy) Resume() { p.change(func() { p.stalled = [2]bool{} }) }

// Cut closes every connection, and ends a stall by dropping what it held.
func (p *Proxy) Cut() {
	p.change(func() {
		for socket := range p.sockets {
			_ = socket.Close()
		}
		p.stalled = [2]bool{}
	})
}

func (p *Proxy) change(apply func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	apply()
	p.changed.Broadcast()
}

func (p *Proxy) await(direction int) (target string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.stalled[direction] {
		p.changed.Wait()
	}
	return p.target
}

func (p *Proxy) track(socket net.Conn) (forget func()) {
	p.change(func() { p.sockets[socket] = true })
	return func() {
		_ = socket.Close()
		p.change(func() { delete(p.sockets, socket) })
	}
}

func (p *Proxy) serve(client net.Conn) {
	defer p.track(client)()
	network, target := "tcp", p.await(toTarget)
	if filepath.IsAbs(target) {
		network = "unix"
	}
	server, err := new(net.Dialer).DialContext(context.Background(), network, target)
	if err != nil {
		return
	}
	defer p.track(server)()
	var directions sync.WaitGroup
	directions.Go(func() { p.forward(server, client, toTarget) })
	p.forward(client, server, fromTarget)
	directions.Wait()
}

func (p *Proxy) forward(to, from net.Conn, direction int) {
	defer to.Close()
	buffer := make([]byte, 16<<10)
	for {
		n, readErr := from.Read(buffer)
		p.await(direction)
		if _, err := to.Write(buffer[:n]); err != nil || readErr != nil {
			return
		}
	}
}

// Through returns the node as a peer sees it that connects through p. Use that only to connect.
func (n *Node) Through(p *Proxy) *Node {
	return &Node{Diameter: p.Address, t: n.t, db: n.db}
}
