// Package manual_test does what the README and docs/ tell a new user to do.
package manual_test

import (
	"os"
	"path/filepath"
	"testing"

	h "pghss/integration/harness"
)

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }

// checkout is the repository's top folder.
const checkout = "../.."

func read(t *testing.T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return string(content)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
