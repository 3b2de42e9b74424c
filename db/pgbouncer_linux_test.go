package db_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sync/errgroup"

	"pghss/db/dbtest"
)

const poolerPassword = "p@ss/word"

// startPgBouncer puts two server connections in transaction mode in front of url, and returns its own URL.
func startPgBouncer(t *testing.T, url string) string {
	t.Helper()
	program := dbtest.Tool(t, "pgbouncer")
	socket, database := socketAndDatabase(t, url)

	free, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	port := free.Addr().(*net.TCPAddr).Port
	free.Close()

	// PgBouncer won't run as root, so it runs as PostgreSQL's user, and reaches its files from its working folder.
	data, err := os.Open(socket)
	if err != nil {
		t.Fatal(err)
	}
	defer data.Close()
	config := fmt.Sprintf(`[databases]
hss = host=/proc/self/cwd dbname=%[1]s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %[2]d
unix_socket_dir =
auth_type = scram-sha-256
auth_file = %[1]s.users
pool_mode = transaction
default_pool_size = 2
server_round_robin = 1
`, database, port)
	for name, content := range map[string]string{".ini": config, ".users": `"pghss" "` + poolerPassword + "\"\n"} {
		path := filepath.Join(socket, database+name)
		if err := errors.Join(os.WriteFile(path, []byte(content), 0o644), os.Chmod(path, 0o644)); err != nil {
			t.Fatal(err)
		}
	}

	cmd := exec.CommandContext(t.Context(), program, database+".ini")
	cmd.Dir = fmt.Sprintf("/proc/self/fd/%d", data.Fd())
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if os.Geteuid() == 0 {
		var owner syscall.Stat_t
		if err := syscall.Stat(socket, &owner); err != nil {
			t.Fatal(err)
		}
		cmd.SysProcAttr.Credential = &syscall.Credential{Uid: owner.Uid, Gid: owner.Gid}
	}
	log, err := cmd.StderrPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	for lines := bufio.NewScanner(log); lines.Scan(); {
		t.Log(lines.Text())
		if strings.Contains(lines.Text(), "process up") {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			return fmt.Sprintf("postgres://pghss:p%%40ss%%2Fword@127.0.0.1:%d/hss", port)
		}
	}
	t.Fatal("PgBouncer didn't start")
	return ""
}

func TestMigrationsAndQueriesWorkThroughPgBouncer(t *testing.T) {
	t.Parallel()
	url := startPgBouncer(t, dbtest.EmptyURL(t))
	migrateAtOnce(t, url)

	pool := dbtest.Pool(t, url)
	var clients errgroup.Group
	clients.SetLimit(8)
	for i := range 200 {
		clients.Go(func() error {
			var got int
			if err := pool.QueryRow(t.Context(), "SELECT $1::int + 1", i).Scan(&got); err != nil || got == i+1 {
				return err
			}
			return fmt.Errorf("%d + 1 = %d", i, got)
		})
	}
	if err := clients.Wait(); err != nil {
		t.Fatal(err)
	}
}
