package dbtest

import (
	"context"
	"os"
	"syscall"
	"testing"
	"time"

	"pghss/db/localpg"
)

// Cluster is a durable PostgreSQL that one test has to itself. Call its methods from the test's goroutine.
type Cluster struct {
	t            testing.TB
	dir          string
	url          string
	superuserURL string
	server       *localpg.Server // nil while stopped
}

// NewCluster starts a cluster with one migrated database, and removes it when the test ends.
func NewCluster(t testing.TB) *Cluster {
	t.Helper()
	c := &Cluster{t: t, dir: DataDir(t)}
	must(t, copyBaseCluster(c.dir))
	t.Cleanup(c.Stop)
	c.Start()
	c.url, c.superuserURL = c.server.URL(), c.server.URLFor(localpg.Superuser, localpg.Database)
	return c
}

// DataDir returns an empty folder for a private PostgreSQL. Unlike t.TempDir, it is removed after Ctrl-C too.
func DataDir(t testing.TB) string {
	t.Helper()
	requireMain(t)
	dir, err := os.MkdirTemp(scratch.path, "")
	must(t, err)
	return dir
}

// URL names the database as its owner. It stays the same across restarts.
func (c *Cluster) URL() string { return c.url }

// SuperuserURL names the database as a superuser.
func (c *Cluster) SuperuserURL() string { return c.superuserURL }

// Start returns once the cluster accepts connections.
func (c *Cluster) Start() {
	c.t.Helper()
	if c.server != nil {
		return
	}
	var err error
	c.server, err = localpg.Start(context.Background(), c.dir, localpg.Options{
		Settings: map[string]string{"max_connections": "200", "shared_buffers": "32MB"},
	})
	must(c.t, err)
}

// Stop shuts the cluster down cleanly, ending its sessions, and returns once it is down.
func (c *Cluster) Stop() {
	c.t.Helper()
	if server := c.server; server != nil {
		c.server = nil
		must(c.t, server.Close())
	}
}

// Crash ends every process at once, with no checkpoint and no flush of the WAL buffers. The next Start recovers.
func (c *Cluster) Crash() {
	c.t.Helper()
	if c.server == nil {
		c.t.Fatal("dbtest: Crash of a stopped cluster")
	}
	pid, err := c.server.PID()
	must(c.t, err)
	must(c.t, syscall.Kill(pid, syscall.SIGQUIT))
	// Letting go any sooner would ask for a clean shutdown, which could overtake the crash.
	for syscall.Kill(pid, 0) == nil {
		time.Sleep(time.Millisecond)
	}
	c.Stop()
}
