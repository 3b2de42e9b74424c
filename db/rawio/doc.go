// Package rawio shortens the time that a lone request spends in the Go runtime.
//
// The net package tells the scheduler of each read and write, although they never block. In a process that was idle,
// that wakes the runtime's monitor thread, which then competes for a core with the request itself.
//
// BenchmarkLoneRequest measures the difference. Run it on an idle machine:
//
//	go test -run '^$' -bench . -benchtime 3s -count 3 ./db/rawio
package rawio
