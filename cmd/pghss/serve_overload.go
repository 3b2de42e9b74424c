package main

import (
	"os"
	"runtime/debug"
	"time"

	"pghss/server/diameter"
)

// overloadFlags bound what a whole node takes on.
type overloadFlags struct {
	MaxRunning      int           `group:"Overload" default:"512" help:"Requests of all hosts that are handled at once."`
	MaxQueued       int           `group:"Overload" default:"8192" help:"Requests that may wait for their turn. Past it, the lowest priority gets 3004."`
	MaxQueuedBytes  int           `group:"Overload" default:"16777216" help:"Bytes of waiting requests, and again of large messages that have arrived in part."`
	MaxUnsentBytes  int           `group:"Overload" default:"33554432" help:"Bytes that peers have yet to read. Past it, the slowest is disconnected."`
	MaxBurstWait    time.Duration `group:"Overload" default:"4s" help:"How long a burst of requests may take to clear."`
	MaxQueueWait    time.Duration `group:"Overload" default:"500ms" help:"How long a request may wait once its host's queue has outlasted that."`
	SoftMemoryLimit int64         `group:"Overload" default:"167772160" help:"Bytes of memory at which garbage is collected more often. GOMEMLIMIT overrides it."`
}

func (f *overloadFlags) checkOverload() error {
	return checkPositive(map[string]int64{
		"max-running": int64(f.MaxRunning), "max-queued": int64(f.MaxQueued), "max-queued-bytes": int64(f.MaxQueuedBytes),
		"max-unsent-bytes": int64(f.MaxUnsentBytes), "max-burst-wait": int64(f.MaxBurstWait),
		"max-queue-wait": int64(f.MaxQueueWait), "soft-memory-limit": f.SoftMemoryLimit,
	})
}

// ballast is never touched, so it takes no memory. Without it the live heap is so small that garbage is collected
// dozens of times a second.
var ballast []byte //nolint:unused // It only has to be reachable.

// applyOverload sets the limits of the node and of the process.
func (f *overloadFlags) applyOverload(limits *diameter.Limits) {
	limits.Running, limits.Queued = f.MaxRunning, f.MaxQueued
	limits.QueuedBytes, limits.ArrivingBytes, limits.UnsentBytes = f.MaxQueuedBytes, f.MaxQueuedBytes, f.MaxUnsentBytes
	limits.BurstWait, limits.QueueWait = f.MaxBurstWait, f.MaxQueueWait
	ballast = make([]byte, 32<<20)
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(f.SoftMemoryLimit)
	}
}
