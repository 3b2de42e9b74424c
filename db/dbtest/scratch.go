package dbtest

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// janitorScript waits for its input to end, then for the servers in folder $1 to stop, and removes the folder.
const janitorScript = `
read -r _
running() { for file in "$1"/*/postgres*/postmaster.pid; do [ -e "$file" ] && return 0; done; return 1; }
for _ in $(seq 300); do
	running "$1" || { rm -rf "$1" && exit; }
	sleep 0.1
done
rm -rf "$1"
`

// scratchFolder is a temporary folder that goes away however the tests end. No deferred call survives Ctrl-C, a
// time-out or a panic, so removing it is left to another process, which sees its pipe from this one close.
type scratchFolder struct {
	path    string
	janitor *exec.Cmd
	pipe    io.Closer
}

// memoryFolder is Linux's file system in memory. A database is hundreds of files, which it makes and removes much more
// quickly than a disk's does.
const memoryFolder = "/dev/shm"

// hasRoom reports whether folder can take the databases of several packages at once. In a container it is often tiny.
func hasRoom(folder string) bool {
	const needed = 4 << 30
	var stat unix.Statfs_t
	return unix.Access(folder, unix.W_OK) == nil && unix.Statfs(folder, &stat) == nil && stat.Bavail*uint64(stat.Bsize) >= needed
}

func newScratchFolder(parent string) (*scratchFolder, error) {
	path, err := os.MkdirTemp(parent, "pghss-test-")
	if err != nil {
		return nil, err
	}
	janitor := exec.CommandContext(context.Background(), "/bin/sh", "-c", janitorScript, "dbtest-janitor", path)
	janitor.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	pipe, err := janitor.StdinPipe()
	if err != nil {
		return nil, err
	}
	return &scratchFolder{path: path, janitor: janitor, pipe: pipe}, janitor.Start()
}

func (f *scratchFolder) remove() error {
	f.pipe.Close()
	if err := f.janitor.Wait(); err != nil {
		return fmt.Errorf("remove %s: %w", f.path, err)
	}
	return nil
}
