package certificates

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/rs/zerolog"
)

// followed is the last good value parsed from some files.
type followed[T any] struct {
	what  string
	paths []string
	parse func(contents [][]byte) (T, error)
	log   zerolog.Logger

	mu       sync.Mutex
	value    T
	contents [][]byte // that value came from
	trouble  string   // the failure last logged, so that each is logged once
}

func follow[T any](what string, paths []string, parse func([][]byte) (T, error), log zerolog.Logger) (*followed[T], error) {
	f := &followed[T]{what: what, paths: paths, parse: parse, log: log}
	if _, err := f.load(); err != nil {
		return nil, fmt.Errorf("read the %s: %w", what, err)
	}
	return f, nil
}

func (f *followed[T]) current() T {
	f.mu.Lock()
	defer f.mu.Unlock()
	changed, err := f.load()
	if err == nil {
		f.trouble = ""
	} else if err.Error() != f.trouble {
		f.trouble = err.Error()
		f.log.Error().Err(err).Msg("cannot reload the " + f.what + "; keeping what was loaded before")
	}
	if changed {
		f.log.Info().Str("file", f.paths[0]).Msg("reloaded the " + f.what)
	}
	return f.value
}

func (f *followed[T]) load() (changed bool, err error) {
	contents := make([][]byte, len(f.paths))
	for i, path := range f.paths {
		if contents[i], err = os.ReadFile(path); err != nil {
			return false, err
		}
	}
	if slices.EqualFunc(contents, f.contents, bytes.Equal) {
		return false, nil
	}
	value, err := f.parse(contents)
	if err != nil {
		return false, fmt.Errorf("%s: %w", strings.Join(f.paths, " with "), err)
	}
	f.value, f.contents = value, contents
	return true, nil
}
