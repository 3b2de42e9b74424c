package dbtest

import (
	"bufio"
	"context"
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
)

const poolerPassword = "p@ss/word"

// PgBouncer puts two server connections in transaction mode in front of url, and returns its own URL.
func PgBouncer(t testing.TB, url string) string {
	t.Helper()
	program := Tool(t, "pgbouncer")
	config := parse(t, url)
	socket, database := config.Host, config.Database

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
	ini := fmt.Sprintf(`[databases]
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
	for name, content := range map[string]string{".ini": ini, ".users": `"pghss" "` + poolerPassword + "\"\n"} {
		path := filepath.Join(socket, database+name)
		if err := errors.Join(os.WriteFile(path, []byte(content), 0o644), os.Chmod(path, 0o644)); err != nil {
			t.Fatal(err)
		}
	}

	cmd := exec.CommandContext(context.Background(), program, database+".ini")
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
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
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
