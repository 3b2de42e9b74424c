package dbtest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"

	"pghss/db/localpg"
)

// NewStandby copies the cluster and starts the copy as its standby, with the application name "standby". It streams
// from address, a TCP address that leads to this cluster's socket: PostgreSQL's user may be unable to reach that itself.
func (c *Cluster) NewStandby(address string) *Cluster {
	c.t.Helper()
	standby := &Cluster{t: c.t, dir: DataDir(c.t)}
	data := filepath.Join(standby.dir, dataFolder)
	output, err := exec.CommandContext(c.t.Context(), Tool(c.t, "pg_basebackup"), "--dbname", c.superuserURL, "--pgdata", data,
		"--checkpoint=fast", "--wal-method=none", "--no-sync", "--no-manifest").CombinedOutput()
	if err != nil {
		c.t.Fatalf("pg_basebackup: %v\n%s", err, output)
	}
	// The socket's lock file lies among the data, and names a process that is alive.
	must(c.t, os.Remove(filepath.Join(data, filepath.Base(Socket(c.t, c.url))+".lock")))
	must(c.t, os.WriteFile(filepath.Join(data, "standby.signal"), nil, 0o600))

	host, port, err := net.SplitHostPort(address)
	must(c.t, err)
	settings := filepath.Join(data, "postgresql.auto.conf")
	inherited, err := os.ReadFile(settings)
	must(c.t, err)
	must(c.t, os.WriteFile(settings, fmt.Appendf(inherited,
		"primary_conninfo = 'host=%s port=%s user=%s sslmode=disable application_name=standby'\nwal_retrieve_retry_interval = 50ms\n",
		host, port, localpg.Superuser), 0o600))

	c.t.Cleanup(standby.Stop)
	standby.Start()
	standby.url, standby.superuserURL = standby.server.URL(), standby.server.URLFor(localpg.Superuser, localpg.Database)
	return standby
}

// Promote makes a standby a primary.
func (c *Cluster) Promote() {
	c.t.Helper()
	if !Value[bool](c.t, c.superuserURL, "SELECT pg_promote()") {
		c.t.Fatal("dbtest: the standby was not promoted in time")
	}
}

// Remove stops the cluster and frees its disk space before the test ends.
func (c *Cluster) Remove() {
	c.t.Helper()
	c.Stop()
	must(c.t, os.RemoveAll(c.dir))
}
