package dbtest

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Tool returns the path of a program that the test needs. If it is absent the test is skipped, or in CI fails.
func Tool(t testing.TB, name string) string {
	t.Helper()
	// An ordinary user's PATH leaves out the folder of Debian's daemons.
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s is not installed", name)
	}
	t.Skipf("%s is not installed", name)
	return ""
}
