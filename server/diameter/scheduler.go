package diameter

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	// tickInterval is how often stale requests are shed and the load is sampled.
	tickInterval = 100 * time.Millisecond
	// maxSources bounds the hosts that are told apart. Further ones share the
	// place of their agent.
	maxSources = 256
)

// scheduler decides for a whole node which requests run, wait or are shed.
type scheduler struct {
	node    *node
	limits  *Limits
	workers workers
	start   sync.Once

	mu      sync.Mutex
	sources map[string]*source // by host, in lower case
	running int                // slots
	aside   int                // slots given up
	turns   uint64
	queue   queue
	tally   tally
}

func newScheduler(n *node) *scheduler {
	return &scheduler{node: n, limits: &n.Limits, sources: map[string]*source{}}
}

// submit has j served or shed, unless its connection takes no more requests.
// origin is the host that an agent sent it for, or nil.
func (s *scheduler) submit(j *job, origin []byte) (refusal *Error) {
	s.start.Do(s.startTicking)
	s.mu.Lock()
	if refusal = j.conn.intake.refusal; refusal != nil {
		s.mu.Unlock()
		return refusal
	}
	j.conn.intake.owe()
	j.source = s.source(j.conn, origin)
	s.tally.offered++
	if s.ready(j.source, j.conn) && j.source.flows[j.conn] == nil {
		s.run(j)
		s.mu.Unlock()
		return nil
	}
	s.queue.push(j)
	for {
		f, reason := s.queue.victim(s.limits)
		if f == nil {
			s.mu.Unlock()
			return nil
		}
		victim := s.queue.take(f, f.lowest(), false)
		s.tally.countShed(&victim)
		s.mu.Unlock()
		victim.shed(reason)
		s.mu.Lock()
	}
}

func (s *scheduler) source(c *Conn, origin []byte) *source {
	host := c.peer.Load().Host
	if isIdentity(origin) {
		var room [255]byte
		lower := room[:len(origin)]
		for i, b := range origin {
			if lower[i] = b; 'A' <= b && b <= 'Z' {
				lower[i] += 'a' - 'A'
			}
		}
		if src := s.sources[string(lower)]; src != nil {
			return src
		}
		if len(s.sources) < maxSources {
			host = string(lower)
		}
	}
	src := s.sources[host]
	if src == nil {
		src = &source{flows: map[*Conn]*flow{}}
		s.sources[host] = src
	}
	return src
}

// ready reports whether a request may start. It needs only one of its slots to
// be free, so that small requests can't keep a large one waiting.
func (s *scheduler) ready(src *source, c *Conn) bool {
	return s.running < s.limits.Running && src.running < s.limits.InFlight && !c.writer.congested.Load()
}

func (s *scheduler) run(j *job) {
	s.running += j.slots
	j.source.running += j.slots
	s.turns++
	j.source.turn = s.turns
	s.workers.run(j)
}

// runWaiting starts all that can start.
func (s *scheduler) runWaiting() {
	for s.queue.count > 0 && s.running < s.limits.Running {
		f := s.queue.next(s.ready)
		if f == nil {
			return
		}
		j := s.queue.take(f, f.highest(), true)
		s.run(&j)
	}
}

// resume is called when a connection is no longer congested.
func (s *scheduler) resume() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.runWaiting()
}

// release gives back what a request held while it was served.
func (s *scheduler) release(j *job) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if j.aside {
		s.aside -= j.slots
		j.source.aside -= j.slots
		return
	}
	s.freeSlots(j)
}

func (s *scheduler) freeSlots(j *job) {
	s.running -= j.slots
	j.source.running -= j.slots
	s.runWaiting()
}

// StepAside is for a handler that must wait for someone else, such as the holder
// of a lock: the request stops counting against those that may run. It reports
// false if as many are waiting as may run, and the handler should then give up.
func (r *Request) StepAside() bool {
	j := r.job
	if j == nil || j.aside {
		return true
	}
	s := j.conn.node.scheduler
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.aside >= s.limits.Running || j.source.aside >= s.limits.InFlight {
		return false
	}
	j.aside = true
	s.aside += j.slots
	j.source.aside += j.slots
	s.freeSlots(j)
	return true
}

func (s *scheduler) discard(c *Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range slices.Clone(s.queue.flows) {
		for f.conn == c && f.filled != 0 {
			s.queue.take(f, f.lowest(), false)
			c.intake.settle()
		}
	}
}

func (s *scheduler) startTicking() {
	context.AfterFunc(s.node.ctx, s.workers.stop)
	time.AfterFunc(tickInterval, s.tick)
}

// tick sets its own timer again, so no two run at once.
func (s *scheduler) tick() {
	s.mu.Lock()
	stale := s.queue.takeStale(s.node.clock(), s.limits)
	for i := range stale {
		s.tally.countShed(&stale[i])
	}
	maps.DeleteFunc(s.sources, func(_ string, src *source) bool { return src.running+src.aside+src.queued.count == 0 })
	counted, running, queued := s.tally, s.running, s.queue.count
	s.tally = tally{}
	s.mu.Unlock()

	s.node.reporter.sample(time.Now(), counted, running, queued)
	for i := range stale {
		stale[i].shed(ShedStale)
	}
	if s.node.ctx.Err() == nil {
		time.AfterFunc(tickInterval, s.tick)
	}
}
