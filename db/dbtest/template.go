package dbtest

import (
	"sync"
	"testing"

	"pghss/db/localpg"
)

// Template is a database that is filled once, and copied for each test that needs its content. The zero value is ready
// for use.
type Template struct {
	mu   sync.Mutex
	name string // empty until it is filled
}

// URL is like the function [URL], but the database is a copy of one that fill was given. Only the first call runs fill,
// which must close its connections. If it fails its test, the next call tries again.
func (p *Template) URL(t testing.TB, fill func(url string)) string {
	t.Helper()
	requireShared(t)
	return createDatabase(t, p.filled(t, fill))
}

func (p *Template) filled(t testing.TB, fill func(url string)) string {
	t.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.name == "" {
		name := copyDatabase(t, localpg.Database)
		fill(shared.URLFor(localpg.Owner, name))
		p.name = name
	}
	return p.name
}
