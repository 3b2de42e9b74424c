package manual_test

import (
	"bufio"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

// shell runs command lines in an empty folder outside the checkout.
type shell struct {
	t   *testing.T
	dir string
	env []string
}

func newShell(t *testing.T) *shell {
	t.Helper()
	return &shell{t: t, dir: dbtest.DataDir(t), env: []string{"PGHSS_LISTEN=127.0.0.1:0", "PGHSS_HTTP_LISTEN=127.0.0.1:0"}}
}

// job is a running command line. Its standard output and error are one stream, as on a terminal.
type job struct {
	t      *testing.T
	line   string
	cmd    *exec.Cmd
	pipe   *os.File
	output *bufio.Scanner
}

// start returns at once. A job that outlasts the test gets SIGTERM, so a long-running line should start with exec.
func (s *shell) start(line string) *job {
	s.t.Helper()
	cmd := h.Command(s.t.Context(), s.t)
	cmd.Path, cmd.Args, cmd.Dir, cmd.Env = "/bin/sh", []string{"sh", "-c", line}, s.dir, append(cmd.Env, s.env...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	reader, writer, err := os.Pipe()
	must(s.t, err)
	cmd.Stdout, cmd.Stderr = writer, writer
	must(s.t, errors.Join(cmd.Start(), writer.Close()))
	s.t.Cleanup(func() {
		_ = cmd.Wait() // A test that cares for the outcome has called finish.
		_ = reader.Close()
	})
	return &job{t: s.t, line: line, cmd: cmd, pipe: reader, output: bufio.NewScanner(reader)}
}

// serve starts a node, and points the shell's later `pghss sh` commands at it.
func (s *shell) serve(line string) {
	s.t.Helper()
	node := s.start(line)
	var log []string
	for text, ok := node.next(); ok; text, ok = node.next() {
		var entry struct{ Message, Diameter string }
		if json.Unmarshal([]byte(text), &entry) == nil && entry.Message == "serving" {
			s.env = append(s.env, "PGHSS_SH_HSS="+entry.Diameter)
			return
		}
		log = append(log, text)
	}
	s.t.Fatalf("%s ended before it served:\n%s", line, strings.Join(log, "\n"))
}

// next returns a line of output, or false at its end.
func (j *job) next() (string, bool) {
	j.t.Helper()
	must(j.t, j.pipe.SetReadDeadline(time.Now().Add(2*h.Patience)))
	ok := j.output.Scan()
	if err := j.output.Err(); err != nil {
		j.t.Fatalf("%s: %v", j.line, err)
	}
	return j.output.Text(), ok
}

// finish expects an exit status, and returns the output that is left.
func (j *job) finish(status int) string {
	j.t.Helper()
	var rest strings.Builder
	for text, ok := j.next(); ok; text, ok = j.next() {
		rest.WriteString(text + "\n")
	}
	if err := j.cmd.Wait(); j.cmd.ProcessState.ExitCode() != status {
		j.t.Fatalf("%s: want exit status %d, got %v\n%s", j.line, status, err, &rest)
	}
	return rest.String()
}
