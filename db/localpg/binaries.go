package localpg

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"pghss/db"
)

// installFolders lists where PostgreSQL's programs may be, the user's own choice first and then the newest.
func installFolders(ctx context.Context) []string {
	folders := slices.DeleteFunc(filepath.SplitList(os.Getenv("PATH")), func(f string) bool { return !filepath.IsAbs(f) })
	if output, err := exec.CommandContext(ctx, "pg_config", "--bindir").Output(); err == nil {
		folders = append(folders, strings.TrimSpace(string(output)))
	}
	for _, pattern := range []string{
		"/usr/lib/postgresql/*/bin",         // Debian, Ubuntu
		"/usr/pgsql-*/bin",                  // RHEL, Fedora
		"/usr/libexec/postgresql*",          // Alpine
		"/opt/homebrew/opt/postgresql*/bin", // Homebrew
		"/usr/local/opt/postgresql*/bin",
		"/usr/local/pgsql/bin", // built from source
	} {
		matches, _ := filepath.Glob(pattern) // fails only on a malformed pattern
		slices.Reverse(matches)
		folders = append(folders, matches...)
	}
	return folders
}

// findBinaries returns a folder with initdb and postgres of the given major version, or of any that will do if it is 0.
func findBinaries(ctx context.Context, folders []string, fallback download, major int) (string, error) {
	for _, folder := range folders {
		if found := majorIn(ctx, folder); found >= db.OldestMajor && (major == 0 || found == major) {
			return folder, nil
		}
	}
	folder, err := fallback.binaries(ctx, major)
	if ctx.Err() != nil {
		return "", ctx.Err()
	}
	if err != nil {
		wanted := fmt.Sprintf("PostgreSQL %d or later", db.OldestMajor)
		if major != 0 {
			wanted = fmt.Sprintf("PostgreSQL %d, which wrote this data,", major)
		}
		return "", fmt.Errorf("%s is not installed and could not be downloaded (%w): install it with `%s`", wanted, err, installCommand(major))
	}
	return folder, nil
}

var versionOutput = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)

// majorIn returns 0 unless folder holds a server that runs.
func majorIn(ctx context.Context, folder string) int {
	if _, err := os.Stat(filepath.Join(folder, "initdb")); err != nil {
		return 0
	}
	output, err := exec.CommandContext(ctx, filepath.Join(folder, "postgres"), "--version").Output()
	match := versionOutput.FindSubmatch(output)
	if err != nil || match == nil {
		return 0
	}
	major, _ := strconv.Atoi(string(match[1]))
	return major
}

func installCommand(major int) string {
	version := func(prefix string) string {
		if major == 0 {
			return ""
		}
		return prefix + strconv.Itoa(major)
	}
	installed := func(program string) bool {
		_, err := exec.LookPath(program)
		return err == nil
	}
	sudo := "sudo "
	if os.Geteuid() == 0 {
		sudo = ""
	}
	switch {
	case runtime.GOOS == "darwin":
		return "brew install postgresql" + version("@")
	case installed("dnf"):
		return sudo + "dnf install postgresql" + version("") + "-server"
	case installed("apk"):
		return sudo + "apk add postgresql" + version("")
	default:
		return sudo + "apt-get install postgresql" + version("-")
	}
}

// Psql returns the path of an installed psql.
func Psql(ctx context.Context) (string, error) {
	for _, folder := range installFolders(ctx) {
		if path, err := exec.LookPath(filepath.Join(folder, "psql")); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("psql is not installed: install it with `%s`", installCommand(0))
}
