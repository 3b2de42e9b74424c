//go:build interop

package manual_test

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"pghss/db/dbtest"
)

const (
	version = "1.2.0-rc1"
	commit  = "0123456789ab"
)

func runMake(t *testing.T, args ...string) {
	t.Helper()
	args = append(args, "-C", checkout)
	if output, err := exec.CommandContext(t.Context(), "make", args...).CombinedOutput(); err != nil {
		t.Fatalf("make %s: %v\n%s", args, err, output)
	}
}

func (s *shell) expect(line, want string) {
	s.t.Helper()
	if got := s.start(line).finish(0); !regexp.MustCompile(want).MatchString(got) {
		s.t.Errorf("%s printed\n%s\nwant %s", line, got, want)
	}
}

func (s *shell) expectExampleNetwork(binary string) {
	s.t.Helper()
	s.expect(binary+" sh pull sip:alice@ims.example.org -s MMTEL-Services", "<target>sip:voicemail@ims.example.org</target>")
}

func TestPackageFromMakeInstallServes(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	runMake(t, "install", "DESTDIR="+sh.dir, "PREFIX=/opt/with space")
	sh.serve("exec 'opt/with space/bin/pghss' serve --example")
	sh.expectExampleNetwork("'opt/with space/bin/pghss'")
}

func TestPackagesServe(t *testing.T) {
	t.Parallel()
	dbtest.Tool(t, "dpkg-deb")
	dist := t.TempDir()
	runMake(t, "package", "DIST="+dist, "ARCHES="+runtime.GOARCH, "VERSION="+version, "COMMIT="+commit)
	archive := "pghss_" + version + "_linux_" + runtime.GOARCH
	deb := filepath.Join(dist, "pghss_"+version+"_"+runtime.GOARCH+".deb")

	t.Run("checksums", func(t *testing.T) {
		newShell(t).expect("cd "+dist+" && LC_ALL=C sha256sum -c SHA256SUMS", `\.deb: OK\n.*\.tar\.gz: OK\n$`)
	})

	t.Run("archive", func(t *testing.T) {
		sh := newShell(t)
		sh.start("tar -xzf " + filepath.Join(dist, archive+".tar.gz") + " --strip-components=1").finish(0)
		binary, err := elf.Open(filepath.Join(sh.dir, "pghss"))
		must(t, err)
		defer binary.Close()
		if binary.Section(".interp") != nil {
			t.Error("the binary is not static")
		}
		sh.serve("exec ./pghss serve --example")
		sh.expectExampleNetwork("./pghss")

		schema, err := strconv.Atoi(strings.TrimSpace(sh.start("./pghss psql -Atc 'SELECT max(version_id) FROM goose_db_version'").finish(0)))
		must(t, err)
		sh.expect("./pghss version", "^pghss +"+version+"\ncommit +"+commit+"\ngo +go1.*\nschema +"+strconv.Itoa(schema)+"\n$")
	})

	t.Run("Debian control", func(t *testing.T) {
		sh := newShell(t)
		sh.expect("dpkg-deb --field "+deb+" Version", `^1\.2\.0~rc1\n$`)
		sh.expect("dpkg-deb --info "+deb+" conffiles", `^/etc/pghss/pghss\.env\n`)
		sh.expect("dpkg-deb --contents "+deb, `-rw------- root/root .* \./etc/pghss/pghss\.env\n`)
	})

	t.Run("Debian with the private database", func(t *testing.T) {
		sh := serveAsTheUnitDoes(t, deb, "")
		read(t, sh.dir, "var/lib/pghss/postgres/PG_VERSION")
	})

	t.Run("Debian with an external database", func(t *testing.T) {
		url := dbtest.EmptyURL(t)
		serveAsTheUnitDoes(t, deb, url)
		if dbtest.Value[int](t, url, "SELECT count(*) FROM subscribers") == 0 {
			t.Error("the example network is not in the external database")
		}
	})
}

// serveAsTheUnitDoes unpacks the package, and runs its ExecStart with its EnvironmentFile, without systemd's sandbox.
func serveAsTheUnitDoes(t *testing.T, deb, url string) *shell {
	t.Helper()
	sh := newShell(t)
	sh.start("dpkg-deb -x " + deb + " root").finish(0)
	unit := read(t, sh.dir, "root/usr/lib/systemd/system/pghss.service")
	setting := func(name string) string {
		return regexp.MustCompile("(?m)^" + name + "=(.*)$").FindStringSubmatch(unit)[1]
	}

	settings := strings.NewReplacer("#PGHSS_EXAMPLE", "PGHSS_EXAMPLE", "'/var/", "'"+sh.dir+"/var/").
		Replace(read(t, sh.dir, "root", setting("EnvironmentFile")))
	if url != "" {
		settings += "PGHSS_DATABASE_URL='" + url + "'\n"
	}
	must(t, os.WriteFile(filepath.Join(sh.dir, "edited.env"), []byte(settings), 0o600))
	sh.serve("set -a; . ./edited.env; exec root" + setting("ExecStart"))
	sh.expectExampleNetwork("root/usr/bin/pghss")
	return sh
}
