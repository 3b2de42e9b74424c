package lockwait

import (
	"context"
	"sync"

	"pghss/db"
)

// Turns limits the transactions that run at once, so that they leave connections for others.
type Turns struct {
	running chan struct{}

	mu    sync.Mutex
	lines map[string]*line
}

// line is the requests that need the same locks.
type line struct {
	length int
	first  chan struct{}
	// blocked is closed when the first has found one of them taken.
	blocked chan struct{}
}

// NewTurns allows so many transactions at once, and at least one.
func NewTurns(most int32) *Turns {
	return &Turns{running: make(chan struct{}, max(1, most)), lines: map[string]*line{}}
}

// Run calls attempt in its turn.
func (t *Turns) Run(ctx context.Context, attempt func() error) error {
	select {
	case t.running <- struct{}{}:
		defer func() { <-t.running }()
		return attempt()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// RunFor is Run for attempts that need the same locks if they have the same subject. Those go one after the other, and
// when one is contended, so are all that wait behind it. However many ask for the same locked data, they take one turn.
func (t *Turns) RunFor(ctx context.Context, subject string, attempt func() error) error {
	l := t.join(subject)
	defer t.leave(subject, l)
	select {
	case l.first <- struct{}{}:
	case <-l.blocked:
		return db.ErrContended
	case <-ctx.Done():
		return ctx.Err()
	}
	var err error
	defer func() {
		if db.Contended(err) {
			close(l.blocked)
		} else {
			<-l.first
		}
	}()
	err = t.Run(ctx, attempt)
	return err
}

func (t *Turns) join(subject string) *line {
	t.mu.Lock()
	defer t.mu.Unlock()
	l := t.lines[subject]
	if l == nil || l.isBlocked() {
		l = &line{first: make(chan struct{}, 1), blocked: make(chan struct{})}
		t.lines[subject] = l
	}
	l.length++
	return l
}

func (t *Turns) leave(subject string, l *line) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if l.length--; l.length == 0 && t.lines[subject] == l {
		delete(t.lines, subject)
	}
}

func (l *line) isBlocked() bool {
	select {
	case <-l.blocked:
		return true
	default:
		return false
	}
}
