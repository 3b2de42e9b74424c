//go:build faults && linux

package overload_test

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	h "pghss/integration/harness"
)

// memoryCap is checked against the kernel's record of the node's peak resident memory. A cgroup needs privileges, and
// an rlimit would count address space that Go reserves and never uses.
const memoryCap = 256 << 20

func peakMemory(t *testing.T, node *h.Node) int {
	t.Helper()
	status, err := os.ReadFile(node.ProcessStatus())
	if err != nil {
		t.Fatal(err)
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	kilobytes, err := strconv.Atoi(strings.Fields(rest)[0])
	if err != nil {
		t.Fatal(err)
	}
	return kilobytes << 10
}

func host(i int) string { return fmt.Sprintf("as%d.ims.example.org", i) }

// hammer has each of many hosts pipeline one request many times, and checks that every one gets a result that is allowed.
func hammer(t *testing.T, node *h.Node, hosts, times int, build func(*h.AS) *h.Message, allowed ...h.Result) map[h.Result]int {
	var mu sync.Mutex
	counts := map[h.Result]int{}
	var peers sync.WaitGroup
	for i := range hosts {
		s, request := connect(t, node, host(i)), build(&h.AS{Host: host(i)}).Bytes()
		peers.Go(func() {
			for range times {
				_, _ = s.Write(request) // A failure shows in the read.
			}
		})
		peers.Go(func() {
			for range times {
				result, _, err := s.next()
				if err != nil {
					t.Errorf("%s: %v", host(i), err)
					return
				}
				mu.Lock()
				counts[result]++
				mu.Unlock()
			}
		})
	}
	peers.Wait()
	t.Log(counts)
	for result := range counts {
		if result != h.TooBusy && !slices.Contains(allowed, result) {
			t.Errorf("results: %v, want only %v and 3004", counts, allowed)
		}
	}
	if counts[allowed[0]] == 0 {
		t.Errorf("none got %s", allowed[0])
	}
	return counts
}

func TestInputPastEachLimitIsRefusedWithinTheMemoryCap(t *testing.T) {
	if os.Getenv("PGHSS_TEST_RACE") == "1" {
		t.Skip("the race detector multiplies memory")
	}
	const nearlyAMessage = 1<<20 - 4096
	// An AVP that is unknown and has M clear is ignored, whatever its size.
	padding := func(size int) h.AVP { return h.Code{Number: 9999}.Text(strings.Repeat("x", size)) }
	xml := func(as *h.AS, data string) *h.Message { return as.PUR(alice, h.Version(mmtel, 1, data)) }

	db := provisioned(t)
	node := db.StartNode("--watchdog-interval=1h", "--request-timeout=30s")
	bystander := node.Connect(polite)
	var indications []string
	for i := range 32 {
		indications = append(indications, fmt.Sprint("large", i))
		bystander.Update(bob, h.Version(indications[i], 0, strings.Repeat("x", 64<<10))).Expect(h.Success)
	}
	largest := func(as *h.AS) *h.Message { return as.WithFeatures(h.NotifEff).UDR(bob, indications...) }
	bystander.Close()
	probe := connect(t, node, polite)
	stillServes := func(t *testing.T) {
		t.Helper()
		_ = probe.SetDeadline(time.Now().Add(h.Patience)) // Failures show in the read.
		_, _ = probe.Write(bystander.UDR(alice, mmtel).Bytes())
		if result, _, err := probe.next(); result != h.Success {
			t.Errorf("another AS got %s and the error %v", result, err)
		}
	}

	// One node takes them all, so that what one leaves behind counts against the next.
	try := func(name string, abuse func(t *testing.T)) {
		t.Run(name, abuse)
		node.AwaitMetric(`pghss_peer_connections{role="client"}`, 1)
		node.AwaitMetric("pghss_requests_running", 0)
		stillServes(t)
		peak := peakMemory(t, node)
		t.Logf("peak after %s: %d MiB", name, peak>>20)
		if peak > memoryCap {
			t.Fatalf("the node has used more than %d MiB", memoryCap>>20)
		}
	}
	refused := func(name string, hosts, times int, result h.Result, build func(*h.AS) *h.Message) {
		try(name, func(t *testing.T) { hammer(t, node, hosts, times, build, result) })
	}

	refused("message size", 16, 4, h.InvalidMessageLength, func(as *h.AS) *h.Message { return as.UDR(alice, mmtel).Add(padding(8 << 20)) })
	refused("AVP count", 32, 6, h.UnableToComply, func(as *h.AS) *h.Message {
		return as.UDR(alice, mmtel).Add(slices.Repeat([]h.AVP{padding(0)}, nearlyAMessage/8)...)
	})
	refused("AVP nesting", 32, 64, h.UnableToComply, func(as *h.AS) *h.Message {
		nested := padding(4)
		for range 1000 {
			nested = h.UserIdentity.Group(nested)
		}
		return as.UDR(alice, mmtel).Set(nested)
	})
	refused("XML depth", 32, 6, h.InvalidAVPValue, func(as *h.AS) *h.Message { return xml(as, strings.Repeat("<a>", nearlyAMessage/3)) })
	try("XML size", func(t *testing.T) {
		// TS 29.328 6.1.2.1 checks the size last, so these contend for the row.
		hammer(t, node, 32, 6, func(as *h.AS) *h.Message { return xml(as, strings.Repeat("<a/>", nearlyAMessage/4)) },
			h.TooMuchData, h.PriorUpdateInProgress)
	})
	refused("instances in an update", 32, 6, h.TooMuchData, func(as *h.AS) *h.Message {
		return as.WithFeatures(h.UpdateEff).PUR(alice, slices.Repeat([]h.Instance{h.Removal("a", 0)}, 9000)...)
	})
	refused("instances in a read", 32, 64, h.AVPOccursTooManyTimes, func(as *h.AS) *h.Message {
		request := as.WithFeatures(h.NotifEff).UDR(alice)
		for i := range 1000 {
			request.Add(h.ServiceIndication.Text(strconv.Itoa(i)))
		}
		return request
	})
	try("requests in flight", func(t *testing.T) {
		counts := hammer(t, node, 64, 4000, func(as *h.AS) *h.Message { return as.UDR(alice, mmtel) }, h.Success)
		if counts[h.TooBusy] == 0 {
			t.Error("none was shed")
		}
	})
	refused("large messages", 400, 2, h.Success, func(as *h.AS) *h.Message { return as.UDR(alice, mmtel).Add(padding(nearlyAMessage)) })

	try("connections, each with half a message", func(t *testing.T) {
		admitted, filler := 1, padding(nearlyAMessage)
		for i := range 1100 {
			if s := dial(t, node); s.greet(host(i)) {
				admitted++
				// The node may have hung up on it, which is its right.
				_, _ = s.Write((&h.AS{Host: host(i)}).UDR(alice, mmtel).Add(filler).Bytes()[:nearlyAMessage])
			}
		}
		if admitted < 1024 || admitted > 1024+32 { // Those that hold memory are closed after a time.
			t.Errorf("%d connections were admitted", admitted)
		}
		stillServes(t)
	})

	deaf := func(build func(*h.AS) *h.Message) func(*testing.T) {
		return func(t *testing.T) {
			const hosts = 48
			var peers sync.WaitGroup
			for i := range hosts {
				s, requests := connect(t, node, host(i)), bytes.Repeat(build(&h.AS{Host: host(i)}).Bytes(), 200)
				peers.Go(func() {
					_ = s.SetWriteDeadline(time.Now().Add(5 * time.Second)) // The node may stop reading, or hang up.
					_, _ = s.Write(requests)
				})
			}
			peers.Wait()
			stillServes(t)
			node.AwaitMetric("pghss_requests_queued", 0)
			h.Eventually(t, "a disconnection", func() bool { return node.Metrics()[`pghss_peer_connections{role="client"}`] <= hosts })
		}
	}
	try("unread large answers", deaf(func(as *h.AS) *h.Message { return as.UDR(bob, indications[0]) }))
	try("unread answers of the largest size", deaf(largest))
}
