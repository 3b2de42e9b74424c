//go:build upgrade

// Package upgrade_test holds the checkout to what earlier releases promised: their databases, their interfaces and
// their Go API. It builds each release from git history.
package upgrade_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// releasedCommits lists every release, oldest first.
var releasedCommits = []string{
	"5923addc041ed3466321d2a05f1922fb08a1af27",
}

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }

// build is one version of pghss: its source tree, and the binary made from that.
type build struct{ source, binary string }

// releases keeps the builds that are made, by commit.
var releases = map[string]build{}

// forEachRelease runs a subtest for each released commit.
func forEachRelease(t *testing.T, test func(t *testing.T, released, current build)) {
	root, err := filepath.Abs("../..")
	must(t, err)
	for _, commit := range releasedCommits {
		t.Run(commit[:12], func(t *testing.T) {
			if _, built := releases[commit]; !built {
				releases[commit] = buildRelease(t, root, commit)
			}
			test(t, releases[commit], build{root, h.Binary(t)})
		})
	}
}

// buildRelease unpacks a commit under bin/. The path is the same in every run, which lets Go reuse what it compiled.
func buildRelease(t *testing.T, root, commit string) build {
	t.Helper()
	if _, err := tryTool(t, root, "git", "cat-file", "-e", commit+"^{commit}"); err != nil {
		if shallow, _ := tryTool(t, root, "git", "rev-parse", "--is-shallow-repository"); strings.TrimSpace(shallow) == "true" {
			t.Fatalf("this clone is shallow and lacks the released commit %s: run `git fetch --unshallow`", commit)
		}
		t.Fatalf("the released commit %s must be in the checkout's git history: %v", commit, err)
	}
	source, archive := filepath.Join(root, "bin", "releases", commit), filepath.Join(t.TempDir(), "release.tar")
	must(t, os.RemoveAll(source))
	must(t, os.MkdirAll(source, 0o755))
	tool(t, root, "git", "archive", "--output", archive, commit)
	tool(t, source, "tar", "-xf", archive)
	binary := filepath.Join(source, "bin", "pghss")
	tool(t, source, "go", "build", "-buildvcs=false", "-ldflags=-w", "-o", binary, "./cmd/pghss")
	return build{source, binary}
}

// run runs a command of pghss that must succeed, and returns its standard output.
func (b build) run(t *testing.T, args ...string) string {
	t.Helper()
	stdout, err := b.try(t, args...)
	must(t, err)
	return stdout
}

func (b build) try(t *testing.T, args ...string) (string, error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*h.Patience)
	defer cancel()
	cmd := h.Command(ctx, t, args...)
	cmd.Path, cmd.Args[0] = b.binary, b.binary
	return output(cmd)
}

// tool runs a program that must succeed in a folder, and returns its standard output.
func tool(t *testing.T, folder, program string, args ...string) string {
	t.Helper()
	stdout, err := tryTool(t, folder, program, args...)
	must(t, err)
	return stdout
}

func tryTool(t *testing.T, folder, program string, args ...string) (string, error) {
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = folder
	return output(cmd)
}

// output returns a command's standard output. Its error holds the command's standard error.
func output(cmd *exec.Cmd) (string, error) {
	stdout, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s %s: %w\n%s", cmd.Path, cmd.Args[1], err, bytes.TrimSpace(exit.Stderr))
	}
	return string(stdout), err
}

func lines(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' })
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
