package localpg

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

const (
	port          = "5432" // only names the socket
	socketName    = ".s.PGSQL." + port
	maxSocketPath = 103 // sun_path on macOS; Linux allows 107
)

// folder is the absolute path of the folder that holds a private PostgreSQL.
type folder string

func makeFolder(path string) (folder, error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return "", err
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	path, err = filepath.EvalSymlinks(path)
	return folder(path), err
}

func (f folder) data() string        { return filepath.Join(string(f), "postgres") }
func (f folder) log() string         { return filepath.Join(string(f), "postgres.log") }
func (f folder) usersLock() string   { return filepath.Join(string(f), "users.lock") }
func (f folder) runningLock() string { return filepath.Join(string(f), "running.lock") }

// major is the version of PostgreSQL that wrote the data, or 0 if there is none yet.
func (f folder) major() (int, error) {
	content, err := os.ReadFile(filepath.Join(f.data(), "PG_VERSION"))
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	major, err := strconv.Atoi(strings.TrimSpace(string(content)))
	if err != nil {
		return 0, fmt.Errorf("read PG_VERSION: %w", err)
	}
	return major, nil
}

// socketFolder is where clients find the socket. The socket is always among the data, whose mode of 0700 guards it,
// but a path that is too long for a socket address, or that clients would read as a list, goes through a link.
func (f folder) socketFolder() string {
	if len(filepath.Join(f.data(), socketName)) <= maxSocketPath && !strings.Contains(f.data(), ",") {
		return f.data()
	}
	// Not TMPDIR, which may be long itself, or differ between two commands.
	return fmt.Sprintf("/tmp/pghss-%d-%.8x", os.Geteuid(), sha256.Sum256([]byte(f)))
}

func (f folder) linkSocket() error {
	link := f.socketFolder()
	if link == f.data() {
		return nil
	}
	if err := os.Symlink(f.data(), link); !errors.Is(err, fs.ErrExist) {
		return err
	}
	// Anyone could have taken the name, to lead us to a server of theirs.
	info, err := os.Lstat(link)
	if err != nil {
		return err
	}
	if target, _ := os.Readlink(link); target != f.data() || int(owner(info).Uid) != os.Geteuid() {
		return fmt.Errorf("%s is in the way of the link to the socket: remove it, or use a folder with a shorter path", link)
	}
	return nil
}

func (f folder) unlinkSocket() {
	if link := f.socketFolder(); link != f.data() {
		_ = os.Remove(link) // A link that stays is used again.
	}
}

func owner(info fs.FileInfo) *syscall.Credential {
	stat := info.Sys().(*syscall.Stat_t)
	return &syscall.Credential{Uid: stat.Uid, Gid: stat.Gid}
}
