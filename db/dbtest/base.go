package dbtest

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"pghss/db/localpg"
)

// cacheVariable names a folder in which the packages of one run share the base cluster. make test sets it to a new,
// empty one: a cluster from an earlier run could have other migrations.
const cacheVariable = "PGHSS_TEST_CACHE"

// dataFolder is where localpg keeps PostgreSQL's files in its folder.
const dataFolder = "postgres"

// copyBaseCluster fills dir with a stopped cluster whose database is migrated. Copying one takes a fraction of the time
// that initdb and the migrations do, so they run only once, to make the base cluster.
func copyBaseCluster(dir string) error {
	folder := os.Getenv(cacheVariable)
	if folder == "" {
		folder = scratch.path
	}
	base, err := makeBaseCluster(folder)
	if err != nil {
		return err
	}
	data := filepath.Join(dir, dataFolder)
	if err := os.MkdirAll(data, 0o700); err != nil {
		return err
	}
	return os.CopyFS(data, os.DirFS(base))
}

// makeBaseCluster returns the path of the base cluster in folder, which it makes unless another test or process has.
func makeBaseCluster(folder string) (string, error) {
	lock, err := os.Create(filepath.Join(folder, "base.lock"))
	if err != nil {
		return "", err
	}
	defer lock.Close()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return "", err
	}
	base := filepath.Join(folder, "base")
	if _, err := os.Stat(base); !errors.Is(err, fs.ErrNotExist) {
		return base, err
	}

	// It gets its name last, so that an interrupted attempt is never taken for a finished one.
	draft, err := os.MkdirTemp(folder, "draft")
	if err != nil {
		return "", err
	}
	server, err := localpg.Start(context.Background(), draft, localpg.Options{Settings: throwAwaySettings})
	if err != nil {
		return "", err
	}
	if err := errors.Join(migrate(server.URL()), server.Close()); err != nil {
		return "", err
	}
	return base, os.Rename(filepath.Join(draft, dataFolder), base)
}
