package rawio

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"
)

const (
	relayVariable = "RAWIO_TEST_RELAY"
	messageSize   = 512
)

func TestMain(m *testing.M) {
	if path := os.Getenv(relayVariable); path != "" {
		if err := relay(path); !errors.Is(err, io.EOF) {
			fmt.Fprintln(os.Stderr, "relay:", err)
			os.Exit(1)
		}
		return
	}
	os.Exit(m.Run())
}

// relay makes the reads and writes of a node that serves one request at a time: from its client (descriptor 3) to its
// database (descriptor 4), and back. It needs a process of its own, because the gain is in what an idle runtime does.
func relay(path string) error {
	var conns [2]net.Conn
	for i := range conns {
		conn, err := net.FileConn(os.NewFile(uintptr(3+i), "socket"))
		if err != nil {
			return err
		}
		if conns[i] = conn; path == "raw" {
			conns[i] = wrap(conn)
		}
	}
	message := make([]byte, messageSize)
	for from := 0; ; from = 1 - from {
		if err := pass(conns[from], conns[1-from], message); err != nil {
			return err
		}
	}
}

func pass(from, to net.Conn, message []byte) error {
	if _, err := io.ReadFull(from, message); err != nil {
		return err
	}
	_, err := to.Write(message)
	return err
}

// relayProcess is a running relay, with the far ends of its two sockets.
type relayProcess struct {
	path             string
	cmd              *exec.Cmd
	client, database net.Conn
	latencies        []time.Duration
}

func startRelay(b *testing.B, path string) *relayProcess {
	b.Helper()
	r := &relayProcess{path: path, cmd: exec.CommandContext(b.Context(), os.Args[0])}
	r.cmd.Env, r.cmd.Stderr = append(os.Environ(), relayVariable+"="+path), os.Stderr
	for _, end := range []*net.Conn{&r.client, &r.database} {
		near, far := socketPair(b)
		file, err := far.File()
		must(b, err)
		b.Cleanup(func() { _ = file.Close() })
		*end, r.cmd.ExtraFiles = wrap(near), append(r.cmd.ExtraFiles, file)
	}
	must(b, r.cmd.Start())
	return r
}

func (r *relayProcess) request(b *testing.B, message []byte) {
	began := time.Now()
	_, err := r.client.Write(message)
	must(b, err)
	must(b, pass(r.database, r.database, message))
	_, err = io.ReadFull(r.client, message)
	must(b, err)
	r.latencies = append(r.latencies, time.Since(began))
}

// BenchmarkLoneRequest sends requests through two relays in turn, one on the raw path and one on the net package's. For
// each it reports a request's median time, and the relay's CPU time for a request.
func BenchmarkLoneRequest(b *testing.B) {
	for _, pause := range []time.Duration{0, time.Millisecond} {
		b.Run(fmt.Sprint("pause=", pause), func(b *testing.B) {
			relays := []*relayProcess{startRelay(b, "net"), startRelay(b, "raw")}
			message := make([]byte, messageSize)
			for b.Loop() {
				// In runs, so that what one relay's runtime does after a request seldom falls in the other's time.
				for _, r := range relays {
					for range 50 {
						time.Sleep(pause)
						r.request(b, message)
					}
				}
			}
			b.ReportMetric(0, "ns/op")
			for _, r := range relays {
				must(b, r.client.Close())
				must(b, r.cmd.Wait())
				slices.Sort(r.latencies)
				cpu := r.cmd.ProcessState.UserTime() + r.cmd.ProcessState.SystemTime()
				b.ReportMetric(r.latencies[len(r.latencies)/2].Seconds()*1e6, r.path+"-median-µs")
				b.ReportMetric(cpu.Seconds()*1e6/float64(len(r.latencies)), r.path+"-cpu-µs")
			}
		})
	}
}
