package localpg

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// bootstrap runs once, in single-user mode, which takes a statement a line. The log settings keep statements, failing
// rows and the owner's errors out of postgres.log: each may quote a subscriber's key. The client still gets the error.
const bootstrap = `CREATE ROLE ` + Owner + ` LOGIN
CREATE DATABASE ` + Database + ` OWNER ` + Owner + `
ALTER SYSTEM SET shared_buffers = '256MB'
ALTER SYSTEM SET max_wal_size = '2GB'
ALTER SYSTEM SET log_checkpoints = off
ALTER SYSTEM SET log_error_verbosity = terse
ALTER SYSTEM SET log_min_error_statement = panic
ALTER ROLE ` + Owner + ` SET log_min_messages = log
`

// create makes the data under another name first, so that an interrupted attempt is never taken for a database.
func (k keeper) create(ctx context.Context) error {
	draft := k.Dir.data() + ".new"
	if err := os.RemoveAll(draft); err != nil {
		return err
	}
	if err := os.Mkdir(draft, 0o700); err != nil {
		return err
	}
	initdb := []string{"--username", Superuser, "--encoding=UTF8", "--locale=C", "--auth-local=trust", "--auth-host=reject", "--no-instructions"}
	if k.Settings["fsync"] == "off" {
		initdb = append(initdb, "--no-sync")
	}
	if err := k.execute(ctx, draft, "", "initdb", initdb...); err != nil {
		return err
	}
	single := append([]string{"--single", "-c", "exit_on_error=on"}, k.settingArguments()...)
	if err := k.execute(ctx, draft, bootstrap, "postgres", append(single, "postgres")...); err != nil {
		return err
	}
	if err := os.Rename(draft, k.Dir.data()); err != nil {
		return err
	}
	parent, err := os.Open(string(k.Dir))
	if err != nil {
		return err
	}
	defer parent.Close()
	return parent.Sync()
}

func (k keeper) serve(ctx context.Context) error {
	// The socket's folder is relative to the data, so its length is no concern here.
	private := []string{"-p", port, "-c", "listen_addresses=", "-c", "unix_socket_directories=.", "-c", "unix_socket_permissions=0700"}
	return k.execute(ctx, k.Dir.data(), "", "postgres", append(private, k.settingArguments()...)...)
}

func (k keeper) settingArguments() []string {
	var arguments []string
	for name, value := range k.Settings {
		arguments = append(arguments, "-c", name+"="+value)
	}
	return arguments
}

// execute runs one of PostgreSQL's programs on the data in dataPath, until it ends or ctx does.
func (k keeper) execute(ctx context.Context, dataPath, input, program string, arguments ...string) error {
	data, err := os.Open(dataPath)
	if err != nil {
		return err
	}
	defer data.Close()

	cmd := exec.CommandContext(ctx, filepath.Join(k.Binaries, program), arguments...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGINT) } // PostgreSQL's "fast" shutdown
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), os.Stderr
	cmd.ExtraFiles = []*os.File{k.running, data} // descriptors 3 and 4
	cmd.SysProcAttr = stopWithParent()
	if os.Geteuid() == 0 {
		if cmd.SysProcAttr.Credential, err = unprivilegedOwner(dataPath); err != nil {
			return err
		}
		dataPath = pathPastParents(dataPath, 4)
	}
	cmd.Env = append(os.Environ(), "PGDATA="+dataPath, "LC_ALL=C")
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%s: %w", program, err)
	}
	return nil
}

// unprivilegedOwner returns the account that root runs PostgreSQL as: the owner of the data. Data that belongs to root,
// being new or restored from a copy, is given away first.
func unprivilegedOwner(dataPath string) (*syscall.Credential, error) {
	info, err := os.Stat(dataPath)
	if err != nil {
		return nil, err
	}
	if account := owner(info); account.Uid != 0 {
		return account, nil
	}
	account, err := user.Lookup("postgres")
	if err != nil {
		if account, err = user.Lookup("nobody"); err != nil {
			return nil, errors.New(`PostgreSQL won't run as root, and there is no user "postgres" or "nobody" to run it as`)
		}
	}
	uid, uidErr := strconv.Atoi(account.Uid)
	gid, gidErr := strconv.Atoi(account.Gid)
	if err := errors.Join(uidErr, gidErr); err != nil {
		return nil, err
	}
	// The top folder goes last: until then its new owner can't swap what is below for links.
	err = fs.WalkDir(os.DirFS(dataPath), ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || path == "." {
			return err
		}
		return os.Lchown(filepath.Join(dataPath, path), uid, gid)
	})
	if err != nil {
		return nil, err
	}
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, os.Chown(dataPath, uid, gid)
}
