package harness

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"pghss/server/shdata/shdatatest"
)

// Node is a running pghss serve. When the test ends it is stopped, and must exit cleanly with no data race or panic.
type Node struct {
	// Diameter and HTTP are its addresses, as host:port.
	Diameter, HTTP string

	t      testing.TB
	db     *Database // nil if the test has no access to it
	cmd    *exec.Cmd
	log    *nodeLog
	exited chan struct{}
	ended  bool // the test knows of its end
}

// StartNode starts a node on this database.
func (d *Database) StartNode(flags ...string) *Node {
	d.t.Helper()
	n := StartNode(d.t, append([]string{"--database-url", d.URL}, flags...)...)
	n.db = d
	return n
}

// StartNode starts a node on free loopback ports, and returns once it serves. The flags say where its database is.
func StartNode(t testing.TB, flags ...string) *Node {
	t.Helper()
	return StartBinary(t, Binary(t), flags...)
}

// StartBinary is [StartNode] for another build of pghss.
func StartBinary(t testing.TB, binary string, flags ...string) *Node {
	t.Helper()
	shdatatest.CheckSchemas(t) // Its connections validate what they received in a cleanup function, too late for a skip.
	args := append([]string{"serve", "--log-format", "json", "--listen", "127.0.0.1:0", "--http-listen", "127.0.0.1:0"}, flags...)
	n := &Node{
		t:      t,
		cmd:    Command(context.Background(), t, args...),
		log:    &nodeLog{serving: make(chan servingLine, 1)},
		exited: make(chan struct{}),
	}
	n.cmd.Path, n.cmd.Stderr = binary, n.log
	must(t, n.cmd.Start())
	go func() {
		_ = n.cmd.Wait() // The outcome is read from ProcessState.
		close(n.exited)
	}()
	t.Cleanup(n.report)
	t.Cleanup(n.Stop)

	select {
	case line := <-n.log.serving:
		n.Diameter, n.HTTP = line.Diameter, line.HTTP
	case <-n.exited:
		t.Fatal("the node ended before it served")
	case <-time.After(2 * Patience):
		t.Fatal("the node did not start to serve")
	}
	return n
}

// Signal sends a signal and returns at once.
func (n *Node) Signal(signal os.Signal) {
	n.t.Helper()
	must(n.t, n.cmd.Process.Signal(signal))
}

// Stop sends SIGTERM and expects a clean exit.
func (n *Node) Stop() {
	n.t.Helper()
	if !n.ended {
		_ = n.cmd.Process.Signal(syscall.SIGTERM) // If it has gone already, AwaitExit says how.
		n.AwaitExit()
	}
}

// AwaitExit expects the node to exit with status 0.
func (n *Node) AwaitExit() {
	n.t.Helper()
	n.ended = true
	select {
	case <-n.exited:
		if !n.cmd.ProcessState.Success() {
			n.t.Errorf("the node ended with %s", n.cmd.ProcessState)
		}
	case <-time.After(Patience):
		n.t.Error("the node did not exit; its log ends with its goroutines")
		_ = n.cmd.Process.Signal(syscall.SIGQUIT)
		<-n.exited
	}
}

// Kill is kill -9. It returns once the process has gone.
func (n *Node) Kill() {
	n.t.Helper()
	n.ended = true
	n.Signal(syscall.SIGKILL)
	<-n.exited
}

// Log returns what the node has written to standard error.
func (n *Node) Log() string { return n.log.String() }

// Get returns the status and body of an HTTP GET.
func (n *Node) Get(path string) (status int, body string) {
	n.t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+n.HTTP+path, http.NoBody)
	must(n.t, err)
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	must(n.t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	must(n.t, err)
	return response.StatusCode, string(content)
}

func (n *Node) report() {
	log := n.Log()
	if crashed(log) {
		n.t.Error("the node's log has a data race or a panic")
	} else if lines := strings.SplitAfter(log, "\n"); len(lines) > 200 {
		log = strings.Join(lines[:100], "") + "...\n" + strings.Join(lines[len(lines)-100:], "")
	}
	if n.t.Failed() {
		n.t.Logf("log of the node at %s:\n%s", n.Diameter, log)
	}
}

type servingLine struct {
	Message  string `json:"message"`
	Diameter string `json:"diameter"`
	HTTP     string `json:"http"`
}

// nodeLog keeps a node's standard error and watches it for the line that says it is ready.
type nodeLog struct {
	serving chan servingLine

	mu      sync.Mutex
	content []byte
	scanned int
	served  bool
}

func (l *nodeLog) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.content = append(l.content, p...)
	for !l.served {
		text, _, complete := bytes.Cut(l.content[l.scanned:], []byte("\n"))
		if !complete {
			break
		}
		l.scanned += len(text) + 1
		var line servingLine
		if json.Unmarshal(text, &line) == nil && line.Message == "serving" {
			l.served = true
			l.serving <- line
		}
	}
	return len(p), nil
}

func (l *nodeLog) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return string(l.content)
}
