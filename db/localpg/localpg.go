// Package localpg runs a private, persistent PostgreSQL in a folder, for as long as some process uses it.
//
// PostgreSQL is the child of a keeper: a copy of the running program, detached from the terminal. Two file locks tie
// them to their users, and the kernel releases both however a process ends:
//
//   - Each user holds users.lock shared. The keeper waits for it exclusively, which means that the last user has gone,
//     and holds it while it stops PostgreSQL, so that a newcomer waits rather than join a server that is stopping.
//   - The keeper and all of PostgreSQL's processes hold running.lock. A user that can take it starts a new keeper.
package localpg

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/rs/zerolog"
)

// The roles and the database of every private PostgreSQL.
const (
	Superuser = "postgres"
	Owner     = "pghss" // owns Database, and has no other privilege
	Database  = "pghss"
)

const (
	startTimeout = 5 * time.Minute // allows for a download, or recovery from a crash
	stopTimeout  = time.Minute
	pollInterval = 10 * time.Millisecond

	cannotConnectNow = "57P03"
)

// Options apply when [Start] finds PostgreSQL stopped.
type Options struct {
	Settings map[string]string // override postgresql.conf
	Log      zerolog.Logger
}

// Server is one user's hold on a running PostgreSQL.
type Server struct {
	dir    folder
	users  *os.File
	keeper *keeperProcess // nil if another user started it
}

// Start returns once the PostgreSQL in dir accepts connections, creating and starting it if need be.
func Start(ctx context.Context, dir string, options Options) (*Server, error) {
	s, err := start(ctx, dir, options)
	if err != nil {
		return nil, fmt.Errorf("start the private PostgreSQL in %s: %w", dir, err)
	}
	return s, nil
}

func start(ctx context.Context, path string, options Options) (*Server, error) {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()

	dir, err := makeFolder(path)
	if err != nil {
		return nil, err
	}
	s := &Server{dir: dir}
	err = poll(ctx, func() (bool, error) {
		s.users, err = tryLock(dir.usersLock(), syscall.LOCK_SH)
		return s.users != nil, err
	})
	if err != nil {
		return nil, err
	}
	err = poll(ctx, func() (bool, error) {
		if err := s.ensureKeeper(ctx, options); err != nil {
			return false, err
		}
		return s.accepting(ctx)
	})
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Server) ensureKeeper(ctx context.Context, options Options) error {
	running, err := tryLock(s.dir.runningLock(), syscall.LOCK_EX)
	if running == nil {
		return err
	}
	defer running.Close() // Closing doesn't unlock what the keeper has inherited.

	if s.keeper != nil {
		return s.keeper.failure()
	}
	major, err := s.dir.major()
	if err != nil {
		return err
	}
	binaries, err := findBinaries(ctx, installFolders(ctx), defaultDownload(options.Log), major)
	if err != nil {
		return err
	}
	s.keeper, err = startKeeper(keeper{Dir: s.dir, Binaries: binaries, Settings: options.Settings}, running)
	return err
}

func (s *Server) accepting(ctx context.Context) (bool, error) {
	if err := s.dir.linkSocket(); err != nil {
		return false, err
	}
	config, err := pgconn.ParseConfig(s.URL())
	if err != nil {
		return false, err
	}
	conn, err := pgconn.ConnectConfig(ctx, config)
	if err == nil {
		return true, conn.Close(ctx)
	}
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && pgErr.Code != cannotConnectNow {
		return false, err
	}
	return false, nil
}

// URL names [Database] as [Owner]. It holds no secret: the folder's permissions are what keeps others out.
func (s *Server) URL() string { return s.URLFor(Owner, Database) }

// URLFor names any database as any role.
func (s *Server) URLFor(role, database string) string {
	host := strings.NewReplacer("+", "%20", "%2F", "/").Replace(url.QueryEscape(s.dir.socketFolder()))
	return fmt.Sprintf("postgres://%s@/%s?host=%s&port=%s", url.PathEscape(role), url.PathEscape(database), host, port)
}

// PID is the process id of the postmaster.
func (s *Server) PID() (int, error) {
	content, err := os.ReadFile(filepath.Join(s.dir.data(), "postmaster.pid"))
	if err != nil {
		return 0, err
	}
	line, _, _ := strings.Cut(string(content), "\n")
	return strconv.Atoi(line)
}

// Close lets go of PostgreSQL. If it has no other user, Close waits until it has stopped. Later calls do nothing.
func (s *Server) Close() error {
	if s.users == nil {
		return nil
	}
	unlock(s.users)
	s.users = nil

	ctx, cancel := context.WithTimeout(context.Background(), stopTimeout)
	defer cancel()
	err := poll(ctx, func() (bool, error) {
		if stopped, err := canLock(s.dir.runningLock(), syscall.LOCK_EX); stopped || err != nil {
			return stopped, err
		}
		if unused, err := canLock(s.dir.usersLock(), syscall.LOCK_EX); unused || err != nil {
			return false, err // The keeper is about to notice.
		}
		// The lock's holder is another user if it can be shared, and otherwise the keeper at work.
		return canLock(s.dir.usersLock(), syscall.LOCK_SH)
	})
	if err != nil {
		return fmt.Errorf("wait for the private PostgreSQL to stop: %w", err)
	}
	return nil
}

func poll(ctx context.Context, done func() (bool, error)) error {
	for {
		if ok, err := done(); ok || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pollInterval):
		}
	}
}
