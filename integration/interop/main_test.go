//go:build interop

// Package interop_test runs the built binary against other Diameter stacks, on loopback: Erlang's diameter,
// freeDiameter and Kamailio.
package interop_test

import (
	"context"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

func portOf(t *testing.T, address string) string {
	t.Helper()
	_, port, err := net.SplitHostPort(address)
	must(t, err)
	return port
}

// program is a run of another project's tool. It ends with the test, and so does every process that it forks.
type program struct {
	*exec.Cmd

	t      *testing.T
	log    string // the file that takes its output
	exited chan struct{}
}

func prepare(t *testing.T, tool string, args ...string) *program {
	t.Helper()
	cmd := exec.CommandContext(context.Background(), dbtest.Tool(t, tool), args...)
	cmd.Dir = t.TempDir()
	// If the tests die with no clean-up, SIGTERM lets Kamailio end its children.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
	return &program{Cmd: cmd, t: t, log: filepath.Join(cmd.Dir, "output"), exited: make(chan struct{})}
}

func (p *program) start() *program {
	p.t.Helper()
	log, err := os.Create(p.log)
	must(p.t, err)
	defer log.Close()
	p.Stdout, p.Stderr = log, log
	must(p.t, p.Start())
	go func() {
		_ = p.Wait() // The outcome is read from ProcessState.
		close(p.exited)
	}()
	p.t.Cleanup(func() {
		if p.running() {
			_ = syscall.Kill(-p.Process.Pid, syscall.SIGKILL) // It may just have ended.
			<-p.exited
		}
		if p.t.Failed() {
			p.t.Logf("output of %s:\n%s", p, p.output())
		}
	})
	return p
}

func (p *program) running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

func (p *program) output() string { return read(p.t, p.log) }

// await waits until the output so far satisfies found.
func (p *program) await(what string, found func(output string) bool) {
	p.t.Helper()
	h.Eventually(p.t, what+" from "+p.Path, func() bool {
		running := p.running()
		if found(p.output()) {
			return true
		}
		if !running {
			p.t.Fatalf("%s ended with %s before %s", p.Path, p.ProcessState, what)
		}
		return false
	})
}

func (p *program) awaitText(text string) {
	p.t.Helper()
	p.await(text, func(output string) bool { return strings.Contains(output, text) })
}

func (p *program) awaitEnd() {
	p.t.Helper()
	h.Eventually(p.t, p.Path+" to end", func() bool { return !p.running() })
}

func (p *program) awaitSuccess() {
	p.t.Helper()
	p.awaitEnd()
	if !p.ProcessState.Success() {
		p.t.Fatalf("%s ended with %s", p.Path, p.ProcessState)
	}
}
