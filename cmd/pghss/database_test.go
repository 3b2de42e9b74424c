package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"pghss/db/dbtest"
	"pghss/db/localpg"
)

func TestMain(m *testing.M) {
	if os.Args[0] == "pghss" {
		main()
		return
	}
	os.Exit(dbtest.Main(m))
}

type outcome struct {
	stdout, stderr string
	status         int
}

// pghss runs this test binary as the command, with one variable set.
func pghss(t *testing.T, variable string, args ...string) outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), os.Args[0], args...)
	cmd.Args[0] = "pghss"
	cmd.Env = []string{variable, "PATH=" + os.Getenv("PATH"), "HOME=" + os.Getenv("HOME"), "GORACE=atexit_sleep_ms=0"}
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return outcome{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

func TestMigrateKeepsItsWorkInThePrivateDatabase(t *testing.T) {
	t.Parallel()
	dir := "PGHSS_DATA_DIR=" + dbtest.DataDir(t)
	up := pghss(t, dir, "migrate", "up")
	if up.status != 0 || !strings.HasPrefix(up.stdout, "applied 00001_") {
		t.Fatalf("up: %+v", up)
	}
	var line struct{ URL string }
	if err := json.Unmarshal([]byte(up.stderr), &line); err != nil || !strings.HasPrefix(line.URL, "postgres://") {
		t.Errorf("the log %q is not JSON with the URL: %v", up.stderr, err)
	}

	last, ok := strings.CutPrefix(pghss(t, dir, "migrate", "down").stdout, "undid ")
	want := outcome{stdout: strings.Replace(up.stdout, "applied "+last, "pending "+last, 1)}
	if got := pghss(t, dir, "--log-level=warn", "migrate", "status"); !ok || got != want {
		t.Errorf("status: got %+v, want %+v", got, want)
	}
}

func TestOpenMigratesUnlessToldNotTo(t *testing.T) {
	t.Parallel()
	flags := databaseFlags{DatabaseConnections: 2}
	flags.DatabaseURL = dbtest.EmptyURL(t)
	for i, step := range []struct{ noMigrate, opens bool }{{true, false}, {false, true}, {true, true}} {
		flags.NoMigrate = step.noMigrate
		_, closePool, err := flags.open(t.Context(), zerolog.Nop())
		if (err == nil) != step.opens {
			t.Fatalf("step %d, %+v: error %v", i, step, err)
		}
		if err == nil {
			closePool()
		}
	}
}

func TestAnErrorIsOnePlainLine(t *testing.T) {
	t.Parallel()
	const url = "PGHSS_DATABASE_URL=postgres://u:s3cret@/hss?host=/nonexistent/a,/nonexistent/b"
	for _, c := range []struct {
		args   string
		cause  string
		status int
	}{
		{"migrate up", "/nonexistent/b", 1},
		{"migrate sideways", "sideways", 2},
		{"--log-level loud migrate up", "--log-level must be one of", 2},
	} {
		got := pghss(t, url, strings.Fields(c.args)...)
		if got.status != c.status || got.stdout != "" || strings.Count(got.stderr, "\n") != 1 ||
			!strings.HasPrefix(got.stderr, "pghss: ") || !strings.Contains(got.stderr, c.cause) || strings.Contains(got.stderr, "s3cret") {
			t.Errorf("%s: %+v", c.args, got)
		}
	}
}

func TestPsqlGetsItsArgumentsAsTyped(t *testing.T) {
	t.Parallel()
	if _, err := localpg.Psql(t.Context()); err != nil {
		dbtest.Tool(t, "psql")
	}
	url := "PGHSS_DATABASE_URL=" + dbtest.EmptyURL(t) + "&password=s3cret&pool_max_conns=2"
	for _, c := range []struct {
		args   []string
		stdout string
		status int
	}{
		{[]string{"-XAtc", "SELECT 1, user"}, "1|pghss\n", 0},
		{[]string{"--", "-XAtc", "SELECT 2"}, "2\n", 0},
		{[]string{"--log-level", "warn", "--set=a=b", "-X", "-c", `\echo :a`}, "b\n", 0},
		{[]string{"-X", "-c", `\! echo $PGPASSWORD`}, "s3cret\n", 0},
		{[]string{"-X", "-c", "nonsense"}, "", 1},
	} {
		got := pghss(t, url, append([]string{"psql"}, c.args...)...)
		if got.stdout != c.stdout || got.status != c.status || strings.Contains(got.stderr, "pghss:") {
			t.Errorf("%q: %+v", c.args, got)
		}
	}
}
