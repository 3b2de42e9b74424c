package dbtest

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"pghss/db"
)

func TestMain(m *testing.M) { os.Exit(Main(m)) }

func TestDatabasesAreMigratedSeparateAndUnprivileged(t *testing.T) {
	t.Parallel()
	first, second := URL(t), URL(t)
	must(t, db.CheckSchema(t.Context(), Pool(t, first)))
	Exec(t, first, "CREATE TABLE mine ()")
	if Value[bool](t, second, "SELECT to_regclass('mine') IS NOT NULL") {
		t.Error("two databases share a table")
	}
	if Value[bool](t, first, "SELECT rolsuper OR rolcreatedb OR rolcreaterole FROM pg_roles WHERE rolname = user") {
		t.Error("the role has privileges")
	}
	if n := Value[int](t, EmptyURL(t), "SELECT count(*) FROM pg_tables WHERE schemaname = 'public'"); n != 0 {
		t.Errorf("the empty database has %d tables", n)
	}
}

func TestATemplateIsFilledOnceAndItsCopiesAreSeparate(t *testing.T) {
	t.Parallel()
	var template Template
	fills := 0
	for range 2 {
		t.Run("", func(t *testing.T) {
			url := template.URL(t, func(url string) {
				fills++
				Exec(t, url, "CREATE TABLE mine AS SELECT 1 AS n")
			})
			if n := Value[int](t, url, "UPDATE mine SET n = n + 1 RETURNING n"); n != 2 || fills != 1 {
				t.Errorf("n is %d, after %d fills", n, fills)
			}
		})
	}
}

func TestACrashKeepsCommitsAndNeedsRecovery(t *testing.T) {
	t.Parallel()
	cluster := NewCluster(t)
	// PostgreSQL empties unlogged tables when it recovers, and only then.
	Exec(t, cluster.URL(), "CREATE TABLE logged AS SELECT 1; CREATE UNLOGGED TABLE unlogged AS SELECT 1")
	for _, step := range []struct {
		end  func()
		want string
	}{{cluster.Stop, "1 1"}, {cluster.Crash, "1 0"}} {
		step.end()
		if _, err := db.Open(t.Context(), cluster.URL(), db.Options{}); err == nil {
			t.Fatal("the cluster still accepts connections")
		}
		cluster.Start()
		got := Value[string](t, cluster.URL(), "SELECT (SELECT count(*) FROM logged) || ' ' || (SELECT count(*) FROM unlogged)")
		if got != step.want {
			t.Errorf("logged and unlogged rows: got %s, want %s", got, step.want)
		}
	}
}

func TestAnAbruptEndLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	if ending := os.Getenv("DBTEST_ENDING"); ending != "" {
		EmptyURL(t)
		pid, err := shared.PID()
		must(t, err)
		fmt.Println(pid, scratch.path, cmp.Or(inMemory, scratch).path)
		if ending == "signal" {
			// To the whole group, like Ctrl-C. SIGINT itself is ignored when a shell runs the tests in the background.
			must(t, syscall.Kill(0, syscall.SIGTERM))
		} else {
			go panic(ending)
		}
		select {}
	}
	for _, ending := range []string{"signal", "panic"} {
		cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), "DBTEST_ENDING="+ending)
		cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
		output, err := cmd.Output()
		if err == nil || !strings.Contains(string(output), "pghss-test-") {
			t.Fatalf("%s: the child printed %q and ended with %v", ending, output, err)
		}
		var postmaster int
		var folder, dataFolder string
		_, err = fmt.Sscan(string(output), &postmaster, &folder, &dataFolder)
		must(t, err)
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
			_, err := os.Stat(folder)
			_, dataErr := os.Stat(dataFolder)
			if err != nil && dataErr != nil && syscall.Kill(postmaster, 0) != nil {
				break
			}
			if time.Now().After(deadline) {
				t.Fatalf("%s: process %d, %s or %s is still there", ending, postmaster, folder, dataFolder)
			}
		}
	}
}
