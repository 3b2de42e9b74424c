package diameter

import (
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"
)

// The counters belong to the process, so that nodes within it never collide.
var (
	started        = uint64(time.Now().Unix())
	processTag     = rand.Uint32()
	sessionCount   atomic.Uint64
	endToEndOrigin = uint32(started)<<20 | rand.Uint32N(1<<20)
	endToEndCount  atomic.Uint32
)

// NewSessionID returns a Session-Id in the form of RFC 6733 clause 8.8. Its
// optional part tells apart processes that start in the same second.
func NewSessionID(originHost string) string {
	n := started<<32 + sessionCount.Add(1)
	return fmt.Sprintf("%s;%d;%d;%x", originHost, n>>32, uint32(n), processTag)
}

// NewEndToEndID returns an End-to-End Identifier other than 0. They count up
// from the clock and a random number (RFC 6733 clause 3).
func NewEndToEndID() uint32 {
	for {
		if id := endToEndOrigin + endToEndCount.Add(1); id != 0 {
			return id
		}
	}
}
