package localpg_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"testing"

	"pghss/db/dbtest"
)

func TestAKilledKeeperTakesPostgreSQLWithIt(t *testing.T) {
	t.Parallel()
	dir := dbtest.DataDir(t)
	server := start(t, dir)
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid(t, server)))
	check(t, err)
	var postmaster, keeper int
	var state string
	_, err = fmt.Sscanf(string(stat), "%d (postgres) %s %d", &postmaster, &state, &keeper)
	check(t, err)

	check(t, syscall.Kill(keeper, syscall.SIGKILL))
	waitUntil(t, "PostgreSQL stops", func() bool {
		_, err := server.PID()
		return errors.Is(err, fs.ErrNotExist)
	})
	start(t, dir)
	dbtest.Exec(t, server.URL(), "CREATE TABLE works ()")
}
