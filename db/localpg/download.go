package localpg

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"

	embedded "github.com/fergusstrange/embedded-postgres"
	"github.com/rs/zerolog"
)

// releases has the download for each major version of existing data. New data is 0.
var releases = map[int]embedded.PostgresVersion{
	0: embedded.V17, 15: embedded.V15, 16: embedded.V16, 17: embedded.V17, 18: embedded.V18,
}

// download fetches PostgreSQL's programs once and keeps them in a cache folder.
type download struct {
	cache  string
	source embedded.Config
	log    zerolog.Logger
}

func defaultDownload(log zerolog.Logger) download {
	// Root's own cache folder is closed to the user that will run the programs.
	cache := "/var/cache"
	if own, err := os.UserCacheDir(); err == nil && os.Geteuid() != 0 {
		cache = own
	}
	return download{cache: filepath.Join(cache, "pghss"), source: embedded.DefaultConfig(), log: log}
}

func (d download) binaries(ctx context.Context, major int) (string, error) {
	release, ok := releases[major]
	if !ok {
		return "", fmt.Errorf("no release of version %d is known", major)
	}
	if err := os.MkdirAll(d.cache, 0o755); err != nil {
		return "", err
	}
	home := filepath.Join(d.cache, "postgresql-"+string(release))

	// The library can't be cancelled, so an interrupted caller leaves it behind.
	done := make(chan error, 1)
	go func() { done <- d.ensure(release, home) }()
	select {
	case <-ctx.Done():
		return "", ctx.Err()
	case err := <-done:
		if err != nil {
			return "", err
		}
	}
	bin := filepath.Join(home, "bin")
	if majorIn(ctx, bin) == 0 {
		return "", fmt.Errorf("the programs in %s don't run on this machine", bin)
	}
	return bin, nil
}

func (d download) ensure(release embedded.PostgresVersion, home string) error {
	turn, err := lock(home+".lock", syscall.LOCK_EX)
	if err != nil {
		return err
	}
	defer unlock(turn)
	if _, err := os.Stat(home); err == nil {
		return nil
	}

	d.log.Info().Str("version", string(release)).Str("folder", home).Msg("PostgreSQL is not installed: downloading it")
	draft := home + ".new"
	if err := os.RemoveAll(draft); err != nil {
		return err
	}
	defer os.RemoveAll(draft)
	unpacked, runtime := filepath.Join(draft, "unpacked"), filepath.Join(draft, "runtime")

	// The library downloads only as the first step of starting a server, which it can't do as root and would open to
	// TCP. An encoding that initdb refuses stops it after that step, so Start always fails. It makes the runtime
	// folder once unpacking is complete.
	err = embedded.NewDatabase(d.source.Version(release).Port(0).Encoding("none").Logger(io.Discard).
		CachePath(draft).BinariesPath(unpacked).RuntimePath(runtime)).Start()
	if _, statErr := os.Stat(runtime); statErr != nil {
		return err
	}
	return os.Rename(unpacked, home)
}
