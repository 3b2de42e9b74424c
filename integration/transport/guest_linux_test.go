//go:build interop

package transport_test

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"pghss/db/dbtest"
	"pghss/db/localpg"
	h "pghss/integration/harness"
)

const (
	guestVariable = "PGHSS_TEST_GUEST_DATABASE" // the folder of the guest's PostgreSQL
	guestTime     = 5 * time.Minute
)

// guestInit takes the folder of the guest's files, the variable, the test's name, its time limit and two settings.
// The guest sees this machine's files read-only, and has no network but its own loopback.
const guestInit = `#!/bin/sh
export PATH=%[1]s:/usr/sbin:/usr/bin:/sbin:/bin TMPDIR=/dev/shm PGCONNECT_TIMEOUT=30 %[2]s=/dev/shm/database
export CI=%[5]q PGHSS_TEST_SCHEMAS=%[6]q
mount -t proc proc /proc && mkdir -p /dev/shm && mount -t tmpfs tmpfs /dev/shm &&
	modprobe -d %[1]s -a hmac sctp && ip link set lo up && ip address add 127.0.0.2/8 dev lo &&
	cp -a %[1]s/database "$%[2]s" && %[1]s/tests -test.v -test.run '^%[3]s$' -test.timeout %[4]s
echo "guest status $?"
echo o >/proc/sysrq-trigger
sleep 10
`

// guestGo stands in for the harness's go build, which would take minutes there, with the binary that was built here.
const guestGo = `#!/bin/sh
while [ "$1" != -o ]; do shift; done
exec ln -s "$(dirname "$0")/pghss" "$2"
`

func inGuest() bool { return os.Getenv(guestVariable) != "" }

func startPostgreSQL(t *testing.T, dir string) *localpg.Server {
	t.Helper()
	server, err := localpg.Start(t.Context(), dir, localpg.Options{
		Settings: map[string]string{"fsync": "off", "shared_buffers": "8MB", "autovacuum": "off", "jit": "off"},
	})
	must(t, err)
	return server
}

// guestDatabase starts the database that runInGuest has provisioned.
func guestDatabase(t *testing.T) *h.Database {
	t.Helper()
	server := startPostgreSQL(t, os.Getenv(guestVariable))
	t.Cleanup(func() { must(t, server.Close()) })
	return h.OpenDatabase(t, server.URL())
}

// runInGuest runs the calling test again under Debian's user-mode Linux kernel, with its SCTP module.
func runInGuest(t *testing.T) {
	t.Helper()
	kernel := dbtest.Tool(t, "linux.uml")
	dbtest.Tool(t, "modprobe")
	dbtest.Tool(t, "ip")
	tests, err := os.Executable()
	must(t, err)
	dir := t.TempDir()
	server := startPostgreSQL(t, filepath.Join(dir, "database"))
	imported := h.Run(t, "import", "--database-url", server.URL(), h.WriteFile(t, "network.yaml", testNetwork))
	must(t, server.Close())
	if imported.ExitCode != 0 {
		t.Fatalf("pghss import: %s", imported.Stderr)
	}
	must(t, os.Mkdir(filepath.Join(dir, "lib"), 0o755))
	for name, target := range map[string]string{"tests": tests, "pghss": h.Binary(t), "lib/modules": "/usr/lib/uml/modules"} {
		must(t, os.Symlink(target, filepath.Join(dir, name)))
	}
	must(t, os.WriteFile(filepath.Join(dir, "go"), []byte(guestGo), 0o755))
	script := fmt.Appendf(nil, guestInit, dir, guestVariable, t.Name(), guestTime, os.Getenv("CI"), os.Getenv("PGHSS_TEST_SCHEMAS"))
	must(t, os.WriteFile(filepath.Join(dir, "init"), script, 0o755))

	ctx, cancel := context.WithTimeout(t.Context(), guestTime+time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, kernel, "mem=1G", "rootfstype=hostfs", "ro", "quiet", "con=null", "con0=null,fd:1",
		"init="+filepath.Join(dir, "init"), "uml_dir="+dir)
	// The guest's memory is a file in TMPDIR. The kernel is several processes, and signals its whole group.
	cmd.Env = append(os.Environ(), "TMPDIR="+dir)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGTERM}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	var output strings.Builder
	cmd.Stdout = io.MultiWriter(&output, t.Output())
	cmd.Stderr = cmd.Stdout
	err = cmd.Run()
	if console := output.String(); !strings.Contains(console, "--- PASS: "+t.Name()+" ") || !strings.Contains(console, "guest status 0") {
		t.Fatalf("the test did not pass in the guest (its kernel's exit: %v)", err)
	}
}
