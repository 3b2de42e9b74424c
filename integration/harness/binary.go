// Package harness drives the built pghss binary from outside: real sockets, real PostgreSQL, and an application
// server that shares no protocol code with the product. A package that uses it has
//
//	func TestMain(m *testing.M) { os.Exit(harness.Main(m)) }
//
// Methods fail the test that made their receiver, so call them from that test's goroutine. For concurrent requests,
// Send them all and then Wait for each.
package harness

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"pghss/db/dbtest"
)

// Patience bounds every wait. Only a failing test uses it up.
const Patience = 30 * time.Second

var build struct {
	once sync.Once
	path string
	err  error
}

// Main runs the tests and returns the exit code.
func Main(m *testing.M) int {
	// These tests wait on other processes more than they compute. A -parallel flag is parsed later, and wins.
	if err := flag.Set("test.parallel", "8"); err != nil {
		fmt.Fprintln(os.Stderr, "harness:", err)
		return 1
	}
	return dbtest.Main(m)
}

// Binary returns the path of pghss. That is PGHSS_TEST_BINARY, by which make test shares one build among all packages,
// or else a build of its own: with the race detector if PGHSS_TEST_RACE=1.
func Binary(t testing.TB) string {
	t.Helper()
	build.once.Do(func() {
		if build.path = os.Getenv("PGHSS_TEST_BINARY"); build.path == "" {
			build.path, build.err = compile(t)
		}
	})
	must(t, build.err)
	return build.path
}

// Patch replaces some text in one file, which must hold it once.
type Patch struct{ File, Text, Replacement string }

// PatchedBinary builds pghss with patches to different files. The files stay as they are.
func PatchedBinary(t testing.TB, patches ...Patch) string {
	t.Helper()
	replaced := map[string]string{}
	for _, p := range patches {
		file, err := filepath.Abs(p.File)
		must(t, err)
		source, err := os.ReadFile(file)
		must(t, err)
		if n := strings.Count(string(source), p.Text); n != 1 {
			t.Fatalf("%s holds %q %d times", file, p.Text, n)
		}
		replaced[file] = WriteFile(t, filepath.Base(file), strings.Replace(string(source), p.Text, p.Replacement, 1))
	}
	overlay, err := json.Marshal(map[string]any{"Replace": replaced})
	must(t, err)
	path, err := compile(t, "-overlay", WriteFile(t, "overlay.json", string(overlay)))
	must(t, err)
	return path
}

func compile(t testing.TB, flags ...string) (string, error) {
	t.Helper()
	path := filepath.Join(dbtest.DataDir(t), "pghss")
	args := append([]string{"build", "-buildvcs=false", "-ldflags=-w", "-o", path}, flags...)
	if os.Getenv("PGHSS_TEST_RACE") == "1" {
		args = append(args, "-race")
	}
	if output, err := exec.CommandContext(context.Background(), "go", append(args, "pghss/cmd/pghss")...).CombinedOutput(); err != nil {
		return "", fmt.Errorf("build pghss: %w\n%s", err, output)
	}
	return path, nil
}

// Command prepares a run of pghss that the caller's own PGHSS_ settings don't reach.
func Command(ctx context.Context, t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	cmd := exec.CommandContext(ctx, Binary(t), args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "PGHSS_") })
	cmd.Env = append(cmd.Env, "GORACE=atexit_sleep_ms=0")
	cmd.SysProcAttr = endWithParent()
	cmd.WaitDelay = Patience
	return cmd
}

// Output is what a finished command left.
type Output struct {
	Stdout, Stderr string
	ExitCode       int
}

// Run runs pghss to its end. Any exit code is the caller's to judge.
func Run(t testing.TB, args ...string) Output {
	t.Helper()
	Binary(t)
	ctx, cancel := context.WithTimeout(context.Background(), 2*Patience)
	defer cancel()
	return finish(t, Command(ctx, t, args...))
}

func finish(t testing.TB, cmd *exec.Cmd) Output {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	err := cmd.Run()
	if exit, ok := errors.AsType[*exec.ExitError](err); err != nil && (!ok || !exit.Exited()) {
		t.Fatalf("%s: %v\n%s", filepath.Base(cmd.Path), err, &stderr)
	}
	if crashed(stderr.String()) {
		t.Errorf("a data race or a panic:\n%s", &stderr)
	}
	return Output{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// crashed finds the runtime's own reports, and the stack that goes with a panic that was recovered and logged.
func crashed(log string) bool {
	return slices.ContainsFunc([]string{"DATA RACE", "panic", "fatal error:"}, func(mark string) bool {
		return strings.Contains(log, mark)
	})
}

// WriteFile returns the path of a new temporary file.
func WriteFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// Eventually polls for a state that gives no signal.
func Eventually(t testing.TB, what string, reached func() bool) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for pause := 2 * time.Millisecond; !reached(); pause = min(2*pause, 50*time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %s for: %s", Patience, what)
		}
		time.Sleep(pause)
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
