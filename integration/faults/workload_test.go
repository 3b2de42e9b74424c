//go:build faults

package faults_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	h "pghss/integration/harness"
)

const (
	users   = 8
	writers = 6
	readers = 2
	// Each writer reads and updates once in a beat, and each reader reads twice: 320 requests a second at most.
	beat = 50 * time.Millisecond
	// clientTimeout is longer than the nodes' own, so that clients see both 5012 and silence.
	clientTimeout = 1300 * time.Millisecond
)

// indications are the documents of each user.
var indications = [2]string{"first", "second"}

func identity(user int) string { return fmt.Sprintf("sip:user%d@ims.example.org", user) }

func workloadNetwork() string {
	var yaml strings.Builder
	yaml.WriteString(network)
	for user := range users {
		fmt.Fprintf(&yaml, `  - name: user%[1]d
    private_identities: [{identity: user%[1]d@ims.example.org}]
    public_identities:
      - identity: %[2]s
        repository_data: [{service_indication: %[3]s, service_data: %[5]s}, {service_indication: %[4]s, service_data: %[5]s}]
`, user, identity(user), indications[0], indications[1], initialData)
	}
	return yaml.String()
}

// workload is the application servers of a run, and what they have seen.
type workload struct {
	t     *testing.T
	nodes [2]string // addresses
	seed  uint64
	began time.Time

	// acknowledged counts the updates that each node has answered with 2001.
	acknowledged [2]atomic.Int64
	resends      atomic.Int64
	// writing tells whoever waits on it that an update is about to be sent.
	writing chan struct{}

	mu         sync.Mutex
	operations []operation
	arrivals   map[stream][]arrival
}

// client is an application server with one connection at a time. It changes nodes when that fails.
type client struct {
	*workload
	as       *h.AS // builds its requests
	node     int
	link     *h.Link
	random   *rand.Rand
	notified func(*h.Message)
}

func (w *workload) newClient(role string, n int) *client {
	c := &client{workload: w, node: n % 2, random: rand.New(rand.NewPCG(w.seed, uint64(n)))}
	c.as = (&h.AS{Host: fmt.Sprintf("%s%d.ims.example.org", role, n)}).WithFeatures(h.NotifEff | h.UpdateEff)
	c.notified = func(m *h.Message) { w.t.Errorf("%s never subscribed, and got %s", c.as.Host, m) }
	return c
}

// connect reports whether there is a connection.
func (c *client) connect() bool {
	if c.link == nil {
		var err error
		if c.link, err = h.OpenLink(c.nodes[c.node], c.as.Host, clientTimeout, c.notified); err != nil {
			time.Sleep(beat / 2)
		}
	}
	return c.link != nil
}

func (c *client) moveTo(node int) {
	if c.link != nil {
		c.link.Close()
	}
	c.link, c.node = nil, node
}

// ask returns a request's answer, and whether it was sent. After any answer but a verdict the client changes nodes.
func (c *client) ask(request *h.Message) (answer *h.Message, sent bool) {
	answer = &h.Message{}
	if sent = c.connect(); sent {
		if m, err := c.link.Do(request, clientTimeout); err == nil {
			answer = m
		}
	}
	switch answer.Result() {
	case h.Success, h.OutOfSync:
	case h.Result{}, h.UnableToComply, h.TooBusy, h.PriorUpdateInProgress:
		c.moveTo(1 - c.node)
	default:
		c.t.Errorf("%s got %s", c.as.Host, answer)
	}
	return answer, sent
}

func (c *client) record(op operation) {
	op.returned = time.Since(c.began)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.operations = append(c.operations, op)
}

// read pulls both documents of a user. One that fails has no effect, and is left out of the history.
func (c *client) read(user int) (state documents, ok bool) {
	called := time.Since(c.began)
	answer, _ := c.ask(c.as.UDR(identity(user), indications[:]...))
	if answer.Result() != h.Success {
		return state, false
	}
	state = c.documentsIn(answer)
	c.record(operation{user: user, outcome: read, documents: state, called: called})
	return state, true
}

func (c *client) documentsIn(m *h.Message) (state documents) {
	document, err := m.ReadDocument()
	if err != nil {
		c.t.Errorf("%v, in %s", err, m)
	}
	for _, instance := range document.Instances {
		for i, indication := range indications {
			if instance.Indication == indication {
				state[i] = revision{instance.Sequence, instance.Data}
			}
		}
	}
	return state
}

// update writes the next version of one or both documents. While it has no verdict, it resends on the other node.
// Sometimes it gives up early, as an application server that crashes does.
func (c *client) update(ctx context.Context, user int, seen documents, data string) {
	op := operation{user: user, outcome: notApplied, called: time.Since(c.began)}
	var instances []h.Instance
	omitted := c.random.IntN(len(indications) + 1)
	for i, indication := range indications {
		if i != omitted {
			op.documents[i] = revision{seen[i].sequence + 1, data}
			instances = append(instances, h.Version(indication, op.documents[i].sequence, data))
		}
	}
	persistent := c.random.IntN(4) > 0
	select {
	case c.writing <- struct{}{}:
	default:
	}
	for request := c.as.PUR(identity(user), instances...); ; request = request.Resend() {
		answer, sent := c.ask(request)
		if sent && op.outcome == indeterminate {
			c.resends.Add(1)
		}
		switch result := answer.Result(); {
		case result == h.Success:
			op.outcome = acknowledged
			c.acknowledged[c.node].Add(1)
		case result == h.OutOfSync:
			op.outcome = outOfSync
		case sent && result != h.TooBusy && result != h.PriorUpdateInProgress:
			op.outcome = indeterminate
		}
		if op.outcome != indeterminate || !persistent || ctx.Err() != nil {
			c.record(op)
			return
		}
	}
}

// nextBeat waits for the clock that all clients share, and returns the number of the beat.
func (c *client) nextBeat() int {
	n := int(time.Since(c.began)/beat) + 1
	time.Sleep(time.Until(c.began.Add(time.Duration(n) * beat)))
	return n
}

// write races another writer, which belongs to the other node and picks the same user on the same beat.
func (w *workload) write(ctx context.Context, n int) {
	c := w.newClient("writer", n)
	defer c.moveTo(0)
	for count := 0; ctx.Err() == nil; count++ {
		if c.node != n%2 && c.random.IntN(5) == 0 {
			c.moveTo(n % 2)
		}
		user := (c.nextBeat()/4 + n/2) % users
		if seen, ok := c.read(user); ok {
			c.update(ctx, user, seen, fmt.Sprintf("<w%d>%d</w%[1]d>", n, count))
		}
	}
}

// pull reads the users that are being written, and the rest.
func (w *workload) pull(ctx context.Context, n int) {
	c := w.newClient("reader", n)
	defer c.moveTo(0)
	for ctx.Err() == nil {
		busy := c.nextBeat() / 4 % users
		c.read(c.random.IntN(users))
		c.read(busy)
	}
}

// subscriber returns a client that has subscribed to every document.
func (w *workload) subscriber(n int) *client {
	c := w.newClient("subscriber", n)
	defer c.moveTo(c.node)
	for user := range users {
		h.Eventually(w.t, "a subscription", func() bool {
			answer, _ := c.ask(c.as.SNR(identity(user), indications[:]...))
			return answer.Result() == h.Success
		})
		for document := range indications {
			w.arrivals[stream{c.as.Host, key{identity(user), document}}] = nil
		}
	}
	return c
}

// listen takes notifications. A client that roams changes nodes when its connection fails or stalls.
func (c *client) listen(ctx context.Context, roams bool) {
	defer c.moveTo(0)
	path := 0
	if !roams {
		path = c.node
	}
	c.notified = func(m *h.Message) {
		identity := m.Get(h.UserIdentity).Members().Get(h.PublicIdentity).Text()
		c.mu.Lock()
		defer c.mu.Unlock()
		for document, got := range c.documentsIn(m) {
			if s := (stream{c.as.Host, key{identity, document}}); got != (revision{}) {
				c.arrivals[s] = append(c.arrivals[s], arrival{got, path})
			}
		}
	}
	for ctx.Err() == nil {
		switch {
		case !roams && (!c.connect() || c.link.Listen(4*clientTimeout) != nil):
			c.moveTo(c.node)
		case roams && (!c.connect() || c.link.Listen(clientTimeout) != nil):
			c.moveTo(1 - c.node)
		}
	}
}

// start runs the clients until each of the two functions is called, or the test ends.
func (w *workload) start() (stopRequests, stopListening func()) {
	// Two subscribers roam. The third is connected to both nodes at once.
	listeners := []*client{w.subscriber(0), w.subscriber(1), w.subscriber(2), w.newClient("subscriber", 2)}
	listeners[3].node = 1
	stopListening = w.spawn(len(listeners), func(ctx context.Context, n int) { listeners[n].listen(ctx, n < 2) })
	stopRequests = w.spawn(writers+readers, func(ctx context.Context, n int) {
		if n < writers {
			w.write(ctx, n)
		} else {
			w.pull(ctx, n)
		}
	})
	return stopRequests, stopListening
}

func (w *workload) spawn(count int, run func(context.Context, int)) (stop func()) {
	ctx, cancel := context.WithCancel(w.t.Context())
	var clients sync.WaitGroup
	for n := range count {
		clients.Go(func() { run(ctx, n) })
	}
	w.t.Cleanup(clients.Wait)
	return func() {
		cancel()
		clients.Wait()
	}
}
