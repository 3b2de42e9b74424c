//go:build faults

package faults_test

import (
	"fmt"
	"testing"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

// pair is a primary and its synchronous standby, which swap places at each failover.
type pair struct {
	t       *testing.T
	servers [2]*dbtest.Cluster
	primary int
	// replication carries the WAL.
	replication *h.Proxy
	routes      []route
}

// route is one node's way to each of the two servers.
type route [2]*h.Proxy

// newPair provisions a document.
func newPair(t *testing.T, document string) *pair {
	t.Helper()
	first := dbtest.NewCluster(t)
	db := h.OpenDatabase(t, first.URL())
	db.Import(document)
	db.Pool.Close()
	// The faults end processes and not the machine, so what was written survives without a flush.
	for _, setting := range []string{"fsync = off", "wal_keep_size = '128MB'", "synchronous_standby_names = 'standby'"} {
		dbtest.Exec(t, first.SuperuserURL(), "ALTER SYSTEM SET "+setting)
	}
	dbtest.Exec(t, first.SuperuserURL(), "SELECT pg_reload_conf()")
	p := &pair{t: t, servers: [2]*dbtest.Cluster{first}, replication: h.NewProxy(t, "")}
	p.buildStandby()
	return p
}

func (p *pair) current() *dbtest.Cluster { return p.servers[p.primary] }

func (p *pair) newRoute() route {
	var r route
	for i, server := range p.servers {
		r[i] = h.NewProxy(p.t, dbtest.Socket(p.t, server.URL()))
	}
	p.routes = append(p.routes, r)
	return r
}

func (r route) url() string {
	return fmt.Sprintf("postgres://pghss@%s,%s/pghss?sslmode=disable&connect_timeout=2", r[0].Address, r[1].Address)
}

// failOver crashes the primary, promotes the standby, and builds a new standby in the old primary's place.
func (p *pair) failOver() {
	p.t.Helper()
	old := p.current()
	old.Crash()
	p.primary = 1 - p.primary
	p.current().Promote()
	p.buildStandby()
	old.Remove()
}

func (p *pair) buildStandby() {
	p.t.Helper()
	p.replication.Retarget(dbtest.Socket(p.t, p.current().URL()))
	p.replication.Cut()
	standby := p.current().NewStandby(p.replication.Address)
	p.servers[1-p.primary] = standby
	for _, r := range p.routes {
		r[1-p.primary].Retarget(dbtest.Socket(p.t, standby.URL()))
	}
	p.awaitStandby()
}

// awaitStandby returns when the standby has all that the primary has written, so that it may be promoted.
func (p *pair) awaitStandby() {
	p.t.Helper()
	url := p.current().SuperuserURL()
	written := dbtest.Value[string](p.t, url, "SELECT pg_current_wal_flush_lsn()::text")
	h.Eventually(p.t, "the standby to catch up", func() bool {
		return dbtest.Value[bool](p.t, url, "SELECT count(*) = 1 FROM pg_stat_replication WHERE sync_state = 'sync' AND flush_lsn >= '"+written+"'")
	})
}
