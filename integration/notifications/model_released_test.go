//go:build upgrade

package notifications_test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

// firstRelease has known faults, which a model that is worth running must find.
const firstRelease = "5923addc041ed3466321d2a05f1922fb08a1af27"

func TestModelFindsTheFaultsOfTheFirstRelease(t *testing.T) {
	binary := buildCommit(t, firstRelease)
	known := []fault{wrongDocument, numberMovedBack, lostDeregistration}
	found := map[fault][]string{}
	allFound := func() bool {
		return !slices.ContainsFunc(known, func(f fault) bool { return len(found[f]) == 0 })
	}
	// A seed doesn't fix how the processes interleave, so there are some to spare.
	for seed := uint64(1); seed <= 12 && !allFound(); seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			url := dbtest.EmptyURL(t)
			runIn(t, "", binary, "migrate", "up", "--database-url", url)
			newModel(t, h.OpenDatabase(t, url), binary, seed, func(f fault, detail string) {
				t.Logf("%s: %s", f, detail)
				found[f] = append(found[f], fmt.Sprintf("seed %d: %s", seed, detail))
			}).run()
		})
	}
	for _, f := range known {
		if len(found[f]) == 0 {
			t.Errorf("the model did not find this: %s", f)
		} else {
			t.Logf("%s: found %d times, first with %s", f, len(found[f]), found[f][0])
		}
	}
}

// buildCommit builds pghss as it was at a commit of this repository.
func buildCommit(t *testing.T, commit string) (binary string) {
	t.Helper()
	folder := t.TempDir()
	archive, binary := filepath.Join(folder, "source.tar"), filepath.Join(folder, "pghss")
	runIn(t, "../..", "git", "archive", "--output", archive, commit)
	runIn(t, folder, "tar", "-xf", archive)
	runIn(t, folder, "go", "build", "-buildvcs=false", "-ldflags=-w", "-o", binary, "./cmd/pghss")
	return binary
}

func runIn(t *testing.T, folder, program string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = folder
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, output)
	}
}
