// Package metrics counts what a node does, for Prometheus and for charts of the last hour. No label takes its value
// from a peer, so the number of series is bounded.
package metrics

import (
	"net/http"
	"runtime"
	"sync/atomic"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"pghss/server/diameter"
	"pghss/server/outbox"
)

// Metrics is one node's.
type Metrics struct {
	commands []*command
	shed     [len(shedReasons)]atomic.Uint64
	history  history
}

// New returns Metrics for every command of these applications.
func New(applications []diameter.Application) *Metrics {
	return &Metrics{commands: newCommands(applications)}
}

// Sources are the parts of a node that are asked for their state at each scrape.
type Sources struct {
	Diameter      *diameter.Server
	Pool          *pgxpool.Pool
	Notifications *outbox.Counts
	Version       string
}

// Handler serves Prometheus's text format.
func (m *Metrics) Handler(from Sources) http.Handler {
	backlog := &backlog{pool: from.Pool}
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		collector(m.collectRequests), collector(from.collectDiameter), collector(from.collectPool),
		collector(from.collectNotifications), collector(backlog.collect), collector(from.collectBuild),
	)
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 8})
}

// collector describes nothing in advance, which would query the database at start-up.
type collector func(sink)

func (collector) Describe(chan<- *prometheus.Desc)       {}
func (c collector) Collect(out chan<- prometheus.Metric) { c(out) }

type sink chan<- prometheus.Metric

func (s sink) counter(desc *prometheus.Desc, value float64, labels ...string) {
	s <- prometheus.MustNewConstMetric(desc, prometheus.CounterValue, value, labels...)
}

func (s sink) gauge(desc *prometheus.Desc, value float64, labels ...string) {
	s <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("pghss_"+name, help, labels, nil)
}

var (
	runningDesc   = describe("requests_running", "Slots held by requests that are being handled.")
	queuedDesc    = describe("requests_queued", "Requests that wait for a slot.")
	lockedDesc    = describe("requests_awaiting_lock", "Slots given up by requests that wait for a locked row.")
	unsentDesc    = describe("unsent_bytes", "Bytes held for peers that have not read them.")
	loadDesc      = describe("load_ratio", "The load that answers report (RFC 8583), from 0 to 1.")
	reductionDesc = describe("overload_reduction_ratio", "The cut in traffic that overload reports ask for (RFC 7683), from 0 to 1.")
	peersDesc     = describe("peers_connected", "Hosts that have an open Diameter connection.", "role")
	connsDesc     = describe("peer_connections", "Open Diameter connections.", "role")
)

func (s Sources) collectDiameter(out sink) {
	stats := s.Diameter.Stats()
	out.gauge(runningDesc, float64(stats.Running))
	out.gauge(queuedDesc, float64(stats.Queued))
	out.gauge(lockedDesc, float64(stats.Aside))
	out.gauge(unsentDesc, float64(stats.UnsentBytes))
	out.gauge(loadDesc, stats.Load)
	out.gauge(reductionDesc, float64(stats.Reduction)/100)

	peers := s.Diameter.Peers()
	for role, agent := range map[string]bool{"agent": true, "client": false} {
		hosts, connections := map[string]bool{}, 0
		for _, peer := range peers {
			if peer.Agent == agent {
				hosts[peer.Host] = true
				connections++
			}
		}
		out.gauge(peersDesc, float64(len(hosts)), role)
		out.gauge(connsDesc, float64(connections), role)
	}
}

var (
	poolDesc     = describe("pool_connections", "Connections to the database.", "state")
	poolMaxDesc  = describe("pool_max_connections", "The most connections that the pool opens.")
	poolWaitDesc = describe("pool_wait_seconds_total", "Time spent waiting for a connection when none was idle.")
)

func (s Sources) collectPool(out sink) {
	stat := s.Pool.Stat()
	out.gauge(poolDesc, float64(stat.AcquiredConns()), "in_use")
	out.gauge(poolDesc, float64(stat.IdleConns()), "idle")
	out.gauge(poolDesc, float64(stat.ConstructingConns()), "connecting")
	out.gauge(poolMaxDesc, float64(stat.MaxConns()))
	out.counter(poolWaitDesc, stat.EmptyAcquireWaitTime().Seconds())
}

var (
	sentDesc      = describe("notifications_sent_total", "Notification requests sent, retries included.")
	retriedDesc   = describe("notifications_retried_total", "Notification requests sent again.")
	deliveredDesc = describe("notifications_delivered_total", "Notification requests answered with success.")
	givenUpDesc   = describe("notifications_given_up_total", "Notifications moved to notification_failures.", "reason")
)

func (s Sources) collectNotifications(out sink) {
	counts := s.Notifications
	out.counter(sentDesc, float64(counts.Sent.Load()))
	out.counter(retriedDesc, float64(counts.Retried.Load()))
	out.counter(deliveredDesc, float64(counts.Delivered.Load()))
	out.counter(givenUpDesc, float64(counts.Refused.Load()), "refused")
	out.counter(givenUpDesc, float64(counts.TooOld.Load()), "retention")
}

var buildDesc = describe("build_info", "Always 1, with the build in its labels.", "version", "go_version")

func (s Sources) collectBuild(out sink) { out.gauge(buildDesc, 1, s.Version, runtime.Version()) }
