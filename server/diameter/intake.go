package diameter

import (
	"encoding/binary"
	"iter"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
)

const (
	// frameOverhead is charged besides a frame's body, so that empty ones count.
	frameOverhead = 256
	// slotBytes is about how much data the holder of one slot may bring or fetch.
	slotBytes = 64 << 10
	// unheededFactor times Limits.SendBytes of requests are read from a peer that
	// takes no answers, since some send all they have before they read.
	unheededFactor = 4

	// RFC 7944: 0 is the highest priority.
	priorities      = 16
	defaultPriority = 10
)

// job is an application request that has not been answered.
type job struct {
	frame
	conn     *Conn
	arrived  time.Duration // on the node's clock
	priority uint8
	reacts   bool // it has OC-Supported-Features
	slots    int

	source *source
	aside  bool // it has given up its slots
}

func (f *frame) cost() int { return len(f.body) + frameOverhead }

// intake passes one connection's requests to the scheduler.
type intake struct {
	conn     *Conn
	refusal  *Error // the answer to new requests, once stopped; under the scheduler's lock
	unheeded int    // bytes of requests read since the writer became congested; the reader's own

	owed     atomic.Int64 // requests submitted and not answered
	answered sync.WaitGroup
}

// pace holds the reader back while the peer sends requests and takes no answers.
// Nothing else stops a connection from being read, so that watchdogs and answers
// to our own requests get through however loaded the node is.
func (in *intake) pace(f *frame) {
	writer := in.conn.writer
	if !writer.congested.Load() {
		in.unheeded = 0
	} else if in.unheeded += f.cost(); in.unheeded > unheededFactor*writer.limit {
		writer.awaitRoom()
	}
}

// submit sees to it that f is answered, and doesn't wait.
func (in *intake) submit(f *frame) {
	c := in.conn
	j := job{frame: *f, conn: c, arrived: c.node.clock()}
	origin := j.survey()
	if f.fault == shedFailures[ShedMemory] {
		c.refuse(&j, f.fault, ShedMemory)
		return
	}
	// Only an agent may speak for other hosts, so only an agent's word counts.
	if c.node.Admit == nil || !c.peer.Load().Agent {
		origin = nil
	}
	if refusal := c.node.scheduler.submit(&j, origin); refusal != nil {
		c.refuse(&j, refusal, NotShed)
	}
}

// survey finds what scheduling needs to know without decoding the request, and
// returns its Origin-Host. A faulty value is left for the grammar check to refuse.
func (j *job) survey() (origin []byte) {
	var priority, instance *Def
	if app := j.conn.node.applications[j.header.ApplicationID]; app != nil {
		priority, instance = app.Priority, app.Instance
	}
	j.priority = defaultPriority
	instances, hasDRMP := 0, false
	for a, payload := range rawAVPs(j.body, j.conn.node.Limits.AVPs) {
		switch {
		case OriginHost.Is(&a):
			origin = payload
		case OCSupportedFeatures.Is(&a):
			j.reacts = true
		case instance != nil && instance.Is(&a):
			instances++
		case DRMP.Is(&a), !hasDRMP && priority != nil && priority.Is(&a):
			if len(payload) == 4 && binary.BigEndian.Uint32(payload) < priorities {
				j.priority, hasDRMP = payload[3], DRMP.Is(&a)
			}
		}
	}
	j.slots = min(max(1, instances)+len(j.body)/slotBytes, j.conn.node.Limits.InFlight)
	return origin
}

// rawAVPs yields the header and payload of each well-formed AVP at the start of
// b, up to limit.
func rawAVPs(b []byte, limit int) iter.Seq2[diam.AVP, []byte] {
	return func(yield func(diam.AVP, []byte) bool) {
		for range limit {
			length := avpLength(b)
			if length == 0 || !yield(decodeAVPHeader(b), b[headerLength(b[4]):length]) {
				return
			}
			b = b[min(padded(length), len(b)):]
		}
	}
}

func (in *intake) owe() {
	in.owed.Add(1)
	in.answered.Add(1)
}

func (in *intake) settle() {
	in.owed.Add(-1)
	in.answered.Done()
}

// stop has new requests refused. Those already submitted are still served.
func (in *intake) stop(refusal *Error) {
	s := in.conn.node.scheduler
	s.mu.Lock()
	defer s.mu.Unlock()
	if in.refusal == nil {
		in.refusal = refusal
	}
}

// discard drops the requests that have not started, when nobody is left to
// take their answers.
func (in *intake) discard() { in.conn.node.scheduler.discard(in.conn) }

// wait, after stop, returns when no answer is owed.
func (in *intake) wait() { in.answered.Wait() }
