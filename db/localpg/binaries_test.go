package localpg

import (
	"archive/zip"
	"bytes"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	embedded "github.com/fergusstrange/embedded-postgres"
)

// These tests are not parallel: they set TMPDIR, and a script can't be run while another test's fork holds it open.

// fakeInstall returns a folder named bin whose programs only tell their version.
func fakeInstall(t *testing.T, version string) string {
	t.Helper()
	bin := filepath.Join(t.TempDir(), "bin")
	if err := os.Mkdir(bin, 0o755); err != nil {
		t.Fatal(err)
	}
	script := "#!/bin/sh\n[ \"$1\" = --version ] && echo 'postgres (PostgreSQL) " + version + "'\n"
	for _, program := range []string{"initdb", "postgres"} {
		if err := os.WriteFile(filepath.Join(bin, program), []byte(script), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	return bin
}

// mirror serves jar, or nothing if it is nil, as every release.
func mirror(t *testing.T, jar []byte) (download, *httptest.Server) {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if jar == nil || !strings.HasSuffix(r.URL.Path, ".jar") {
			http.NotFound(w, r)
			return
		}
		_, _ = w.Write(jar)
	}))
	t.Cleanup(server.Close)
	t.Setenv("TMPDIR", t.TempDir()) // The library leaves a log file there.
	return download{cache: t.TempDir(), source: embedded.DefaultConfig().BinaryRepositoryURL(server.URL)}, server
}

func TestTheInstallThatFitsTheDataIsChosen(t *testing.T) {
	fallback, _ := mirror(t, nil)
	v14, v17, v15 := fakeInstall(t, "14.9"), fakeInstall(t, "17beta1"), fakeInstall(t, "15.2 (Debian 15.2-1)")
	for major, want := range map[int]string{0: v17, 15: v15} {
		got, err := findBinaries(t.Context(), []string{t.TempDir(), v14, v17, v15}, fallback, major)
		if err != nil || got != want {
			t.Errorf("data of version %d: got %q, %v; want %q", major, got, err, want)
		}
	}
}

func TestAFailedDownloadNamesTheInstallCommand(t *testing.T) {
	fallback, server := mirror(t, nil)
	server.Close()
	for major, wanted := range map[int]string{0: "PostgreSQL 15 or later is not installed", 16: "PostgreSQL 16, which wrote this data,"} {
		_, err := findBinaries(t.Context(), []string{fakeInstall(t, "14.9")}, fallback, major)
		for _, want := range []string{wanted, "unable to connect", "install it with `" + installCommand(major) + "`"} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q in it", err, want)
			}
		}
	}
}

func TestADownloadIsUnpackedAndKept(t *testing.T) {
	archive, err := exec.CommandContext(t.Context(), "tar", "-cJf", "-", "-C", filepath.Dir(fakeInstall(t, "17.5")), "bin").Output()
	if err != nil && os.Getenv("CI") != "true" {
		t.Skip("tar can't write xz:", err)
	}
	var jar bytes.Buffer
	writer := zip.NewWriter(&jar)
	entry, entryErr := writer.Create("postgres.txz")
	_, writeErr := entry.Write(archive)
	if err := errors.Join(err, entryErr, writeErr, writer.Close()); err != nil {
		t.Fatal(err)
	}

	fallback, server := mirror(t, jar.Bytes())
	for _, major := range []int{0, 17} {
		bin, err := findBinaries(t.Context(), nil, fallback, major)
		if err != nil || majorIn(t.Context(), bin) != 17 {
			t.Fatalf("got %q, %v", bin, err)
		}
		server.Close()
	}
}
