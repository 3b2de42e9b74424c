package overload_test

import (
	"encoding/binary"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	h "pghss/integration/harness"
)

const (
	goodputConnections = 4
	// settling is longer than --max-burst-wait, and is not measured.
	settling, measuring = 5 * time.Second, 5 * time.Second
)

// drive sends UDRs on several connections: perSecond of them whatever comes back, or with 0, keeping a window full.
// It returns the latency of each useful answer, in order of size, and how many requests were shed.
func drive(b *testing.B, node *h.Node, perSecond float64) (latencies []time.Duration, shed int) {
	const window = 32
	request, began := (&h.AS{Host: tas}).UDR(alice, mmtel).Bytes(), time.Now()
	// The Hop-by-Hop Identifier is when the request was due, so a late sender hides no latency.
	stamped := func(batch []byte, due time.Duration) []byte {
		batch = append(batch, request...)
		binary.BigEndian.PutUint32(batch[len(batch)-len(request)+12:], uint32(due.Microseconds()))
		return batch
	}
	var mu sync.Mutex
	var peers sync.WaitGroup
	for range goodputConnections {
		s, credit := connect(b, node, tas), make(chan struct{}, window)
		peers.Go(func() {
			var batch []byte
			gap := time.Duration(float64(time.Second) * goodputConnections / max(1, perSecond))
			for due := time.Since(began); time.Since(began) < settling+measuring; batch = batch[:0] {
				if perSecond > 0 {
					for time.Sleep(time.Millisecond); due < time.Since(began); due += gap {
						batch = stamped(batch, due)
					}
				} else {
					for more := true; more; more = len(credit) < window {
						credit <- struct{}{}
						batch = stamped(batch, time.Since(began))
					}
				}
				if _, err := s.Write(batch); err != nil {
					b.Error(err)
					return
				}
			}
			_ = s.Close() // This ends the reader.
		})
		peers.Go(func() {
			for result, due, err := s.next(); err == nil; result, due, err = s.next() {
				if perSecond == 0 {
					<-credit
				}
				if now := time.Since(began); now > settling && now < settling+measuring {
					mu.Lock()
					if result == h.Success {
						latencies = append(latencies, now-time.Duration(due)*time.Microsecond)
					} else {
						shed++
					}
					mu.Unlock()
				}
			}
		})
	}
	peers.Wait()
	slices.Sort(latencies)
	return latencies, shed
}

// BenchmarkTwiceThePeak offers twice the load that the node can serve, between two measurements of that peak.
func BenchmarkTwiceThePeak(b *testing.B) {
	node := provisioned(b).StartNode()
	node.Connect(tas).Update(alice, h.Version(mmtel, 1, strings.Repeat("x", 1024))).Expect(h.Success)
	rate := func(n int) float64 { return float64(n) / measuring.Seconds() }
	for b.Loop() {
		before, _ := drive(b, node, 0)
		useful, shed := drive(b, node, 2*rate(len(before)))
		after, _ := drive(b, node, 0)
		peak := rate(len(before)+len(after)) / 2
		b.ReportMetric(peak, "peak/s")
		b.ReportMetric(rate(len(useful)), "useful/s")
		b.ReportMetric(rate(shed), "shed/s")
		b.ReportMetric(rate(len(useful))/peak, "useful/peak")
		b.ReportMetric(float64(useful[len(useful)*99/100].Milliseconds()), "p99-ms")
	}
}
