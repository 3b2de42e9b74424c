package main

import (
	"cmp"
	"fmt"
	"io/fs"
	"runtime"
	"runtime/debug"

	"github.com/pressly/goose/v3"

	"pghss/migrations"
)

// The Makefile sets these with -ldflags. Without it, they come from what go build recorded of git, if anything.
var version, commit string

type versionCommand struct{}

func (*versionCommand) Help() string {
	return `The schema's version is the number of the last migration in this binary. No database is opened.

Example:

	pghss version`
}

func (*versionCommand) Run() error {
	names, err := fs.Glob(migrations.Files, "*.sql")
	if err != nil {
		return err
	}
	schema, err := goose.NumericComponent(names[len(names)-1])
	if err != nil {
		return err
	}
	_, recordedCommit := recordedBuild()
	_, err = fmt.Printf("pghss   %s\ncommit  %s\ngo      %s %s/%s\nschema  %d\n",
		buildVersion(), cmp.Or(commit, recordedCommit, "unknown"),
		runtime.Version(), runtime.GOOS, runtime.GOARCH, schema)
	return err
}

func recordedBuild() (moduleVersion, revision string) {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return "", ""
	}
	for _, setting := range info.Settings {
		if setting.Key == "vcs.revision" {
			revision = setting.Value
		}
	}
	return info.Main.Version, revision
}

func buildVersion() string {
	recorded, _ := recordedBuild()
	return cmp.Or(version, recorded, "unknown")
}
