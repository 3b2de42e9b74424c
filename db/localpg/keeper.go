package localpg

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"syscall"
)

// keeperName is the argv[0] that turns the program into a keeper.
const keeperName = "pghss-postgres-keeper"

// The check is here rather than in main so that it holds for every program that can call Start, tests included.
func init() {
	if len(os.Args) != 2 || os.Args[0] != keeperName {
		return
	}
	k := keeper{running: os.NewFile(3, "running.lock")}
	err := json.Unmarshal([]byte(os.Args[1]), &k)
	if err == nil {
		err = k.run()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		syscall.Exit(1)
	}
	syscall.Exit(0) // Under the race detector, os.Exit would keep the locks for another second.
}

// keeper runs PostgreSQL until its last user has gone. The exported fields travel as the keeper's argument.
type keeper struct {
	Dir      folder
	Binaries string
	Settings map[string]string

	running *os.File
}

func (k keeper) run() error {
	// A signal sent to every process named pghss must leave the users time to finish their work.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP)

	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	held := make(chan *os.File, 1) // keeps the locked file from the garbage collector
	go func() {
		defer stop()
		users, err := lock(k.Dir.usersLock(), syscall.LOCK_EX)
		if err != nil {
			fmt.Fprintln(os.Stderr, err)
		}
		held <- users
	}()
	defer runtime.KeepAlive(held)
	defer k.Dir.unlinkSocket()

	major, err := k.Dir.major()
	if err != nil {
		return err
	}
	if major == 0 {
		if err := k.create(ctx); err != nil {
			return err
		}
	}
	if err := k.serve(ctx); ctx.Err() == nil {
		return err
	}
	return nil
}

// keeperProcess is a keeper as seen by the user that started it.
type keeperProcess struct {
	log      string
	logStart int64
}

func startKeeper(k keeper, running *os.File) (*keeperProcess, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	argument, err := json.Marshal(k)
	if err != nil {
		return nil, err
	}
	log, err := os.OpenFile(k.Dir.log(), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	logStart, err := log.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, err
	}

	cmd := &exec.Cmd{
		Path: self,
		Args: []string{keeperName, string(argument)},
		// The user's PG* variables describe some other server, and PGHSS_* may hold secrets.
		Env: slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "PG") }),
		Dir: "/",

		Stdout:     log,
		Stderr:     log,
		ExtraFiles: []*os.File{running},
		// In a session of its own, PostgreSQL is out of reach of the terminal's Ctrl-C.
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	go func() { _ = cmd.Wait() }() // Only reaps: the locks and the log tell how it went.
	return &keeperProcess{log: k.Dir.log(), logStart: logStart}, nil
}

// failure explains why the keeper ended before PostgreSQL was ready.
func (p *keeperProcess) failure() error {
	content, err := os.ReadFile(p.log)
	if err != nil {
		return err
	}
	lines := strings.Split(strings.TrimSpace(string(content[min(p.logStart, int64(len(content))):])), "\n")
	return fmt.Errorf("it stopped, and %s ends with: %s", p.log, strings.Join(lines[max(0, len(lines)-5):], "; "))
}
