package localpg_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"pghss/db/dbtest"
	"pghss/db/localpg"
)

var quick = localpg.Options{Settings: map[string]string{"fsync": "off", "shared_buffers": "8MB"}}

func TestMain(m *testing.M) {
	if dir := os.Getenv("LOCALPG_TEST_USER"); dir != "" {
		if err := useUntilSignal(dir); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		return
	}
	os.Exit(dbtest.Main(m))
}

// useUntilSignal behaves as a server does: after the signal it has one more write to finish.
func useUntilSignal(dir string) error {
	ctx := context.Background()
	signalled, stop := signal.NotifyContext(ctx, syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	server, err := localpg.Start(ctx, dir, quick)
	if err != nil {
		return err
	}
	fmt.Println(server.PID())
	<-signalled.Done()
	conn, err := pgx.Connect(ctx, server.URL())
	if err != nil {
		return err
	}
	_, err = conn.Exec(ctx, "SELECT pg_sleep(0.1); CREATE TABLE drained AS SELECT true")
	return errors.Join(err, conn.Close(ctx), server.Close())
}

// startUser runs useUntilSignal in a process group of its own, as a shell would, and returns the postmaster's id.
func startUser(t *testing.T, dir string) (*exec.Cmd, int) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), os.Args[0])
	cmd.Env = append(os.Environ(), "LOCALPG_TEST_USER="+dir, "PGPORT=1", "PGDATA=/nonexistent")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Stderr = os.Stderr
	output, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	var postmaster int
	_, err = fmt.Fscan(bufio.NewReader(output), &postmaster)
	check(t, err)
	return cmd, postmaster
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T, dir string) *localpg.Server {
	t.Helper()
	server, err := localpg.Start(t.Context(), dir, quick)
	check(t, err)
	t.Cleanup(func() { check(t, server.Close()) })
	return server
}

func pid(t *testing.T, server *localpg.Server) int {
	t.Helper()
	pid, err := server.PID()
	check(t, err)
	return pid
}

func alive(pid int) bool { return syscall.Kill(pid, 0) == nil }

func waitUntil(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until", what)
		}
	}
}

func TestDataSurvivesARestartInAwkwardFolders(t *testing.T) {
	t.Parallel()
	for name, path := range map[string]string{
		"punctuation": `a b+c&d%'"é@`,
		"comma":       "a,b",
		"long":        strings.Repeat("a long name/", 12),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			closed := dbtest.DataDir(t) // mode 0700, so as root PostgreSQL's user can't enter it
			dir := filepath.Join(closed, path)
			first := start(t, dir)
			dbtest.Exec(t, first.URL(), "CREATE TABLE kept AS SELECT 'ü' AS letter")
			postmaster := pid(t, first)
			check(t, first.Close())
			if alive(postmaster) {
				t.Error("PostgreSQL outlived its last user's Close")
			}

			second := start(t, dir)
			if got := dbtest.Value[string](t, first.URL(), "SELECT letter FROM kept"); got != "ü" {
				t.Errorf("read %q back", got)
			}
			check(t, second.Close())
			if info, err := os.Stat(closed); err != nil || info.Mode().Perm() != 0o700 {
				t.Errorf("the enclosing folder is now %v (error %v)", info, err)
			}
			u, err := url.Parse(second.URL())
			check(t, err)
			if info, err := os.Lstat(u.Query().Get("host")); err == nil && info.Mode()&fs.ModeSymlink != 0 {
				t.Error("the link to the socket was left behind")
			}
		})
	}
}

func TestDefaultsAreDurableAndPrivate(t *testing.T) {
	t.Parallel()
	dir := dbtest.DataDir(t)
	server, err := localpg.Start(t.Context(), dir, localpg.Options{})
	check(t, err)
	defer server.Close()

	for query, want := range map[string]string{
		"SHOW fsync": "on", "SHOW synchronous_commit": "on", "SHOW full_page_writes": "on",
		"SHOW listen_addresses": "", "SHOW server_encoding": "UTF8", "SHOW is_superuser": "off",
		"SELECT datcollate FROM pg_database WHERE datname = current_database()": "C",
	} {
		if got := dbtest.Value[string](t, server.URL(), query); got != want {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
	for _, name := range []string{"postgres", "postgres/.s.PGSQL.5432", "postgres.log", "users.lock", "running.lock"} {
		info, err := os.Stat(filepath.Join(dir, name))
		check(t, err)
		if info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has mode %v", name, info.Mode())
		}
	}

	pool := dbtest.Pool(t, server.URL())
	for _, mistake := range []string{
		"CREATE TABLE keys (k text CHECK (k = '')); INSERT INTO keys VALUES ('s3cret')",
		"UPDATE keys SET k 's3cret'", // A syntax error quotes the text in its primary message.
	} {
		if _, err := pool.Exec(t.Context(), mistake); err == nil {
			t.Fatalf("%s was accepted", mistake)
		}
	}
	log, err := os.ReadFile(filepath.Join(dir, "postgres.log"))
	check(t, err)
	if !strings.Contains(string(log), "ready to accept connections") || strings.Contains(string(log), "s3cret") {
		t.Errorf("the log should have the start but not the key:\n%s", log)
	}
}

func TestTheLastUserOutStopsIt(t *testing.T) {
	t.Parallel()
	dir := dbtest.DataDir(t)
	starter, postmaster := startUser(t, dir)
	second, third := start(t, dir), start(t, dir)
	if pid(t, second) != postmaster {
		t.Fatal("the second user didn't attach to the running PostgreSQL")
	}
	check(t, starter.Process.Kill())
	_ = starter.Wait()
	check(t, third.Close())

	dbtest.Exec(t, second.URL(), "SELECT pg_sleep(0.1)")
	check(t, second.Close())
	if alive(postmaster) {
		t.Error("PostgreSQL outlived its last user's Close")
	}
}

func TestUsersMayComeAndGoAtOnce(t *testing.T) {
	t.Parallel()
	dir := dbtest.DataDir(t)
	var users errgroup.Group
	for range 4 {
		users.Go(func() error {
			for range 8 {
				server, err := localpg.Start(t.Context(), dir, quick)
				if err != nil {
					return err
				}
				conn, err := pgx.Connect(t.Context(), server.URL())
				if err == nil {
					err = errors.Join(conn.Ping(t.Context()), conn.Close(t.Context()))
				}
				if err := errors.Join(err, server.Close()); err != nil {
					return err
				}
			}
			return nil
		})
	}
	check(t, users.Wait())
	waitUntil(t, "PostgreSQL stops", func() bool {
		_, err := os.Stat(filepath.Join(dir, "postgres", "postmaster.pid"))
		return errors.Is(err, fs.ErrNotExist)
	})
}

func TestASignalToTheProcessGroupLetsTheUserFinish(t *testing.T) {
	t.Parallel()
	for _, sig := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		t.Run(sig.String(), func(t *testing.T) {
			t.Parallel()
			dir := dbtest.DataDir(t)
			user, postmaster := startUser(t, dir)
			check(t, syscall.Kill(-user.Process.Pid, sig))
			check(t, user.Wait())
			if alive(postmaster) {
				t.Error("PostgreSQL outlived its user")
			}
			dbtest.Value[bool](t, start(t, dir).URL(), "TABLE drained")
		})
	}
}

func TestAKilledUserLeavesNothingRunning(t *testing.T) {
	t.Parallel()
	dir := dbtest.DataDir(t)
	user, _ := startUser(t, dir)
	check(t, user.Process.Kill())
	_ = user.Wait()

	// This one arrives while the first PostgreSQL is still stopping.
	user, postmaster := startUser(t, dir)
	check(t, user.Process.Kill())
	_ = user.Wait()
	waitUntil(t, "PostgreSQL stops", func() bool { return !alive(postmaster) })
}

func TestAnInterruptedCreationIsStartedAgain(t *testing.T) {
	t.Parallel()
	dir := dbtest.DataDir(t)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	result := make(chan error)
	go func() {
		_, err := localpg.Start(ctx, dir, quick)
		result <- err
	}()
	waitUntil(t, "initdb is at work", func() bool {
		_, err := os.Stat(filepath.Join(dir, "postgres.new", "PG_VERSION"))
		return err == nil
	})
	interrupt()
	if err := <-result; !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v, want a cancellation", err)
	}
	dbtest.Exec(t, start(t, dir).URL(), "CREATE TABLE works ()")
}

func TestAFailedStartQuotesTheCause(t *testing.T) {
	t.Parallel()
	dir := dbtest.DataDir(t)
	check(t, start(t, dir).Close())
	_, err := localpg.Start(t.Context(), dir, localpg.Options{Settings: map[string]string{"work_mem": "plenty"}})
	if err == nil || !strings.Contains(err.Error(), `invalid value for parameter "work_mem"`) || strings.Contains(err.Error(), "ready to accept") {
		t.Fatalf("got %v, want this start's complaint about work_mem", err)
	}
}
