package main

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

const (
	settingsPage = "../../docs/settings.md"
	beginFlags   = "<!-- `make settings` writes from here -->\n"
	endFlags     = "<!-- to here. -->\n"
)

var update = flag.Bool("update", false, "write the tables of flags in docs/settings.md")

func TestSettingsPageIsInStepWithTheFlags(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile(settingsPage)
	if err != nil {
		t.Fatal(err)
	}
	head, rest, _ := strings.Cut(string(page), beginFlags)
	written, tail, found := strings.Cut(rest, endFlags)
	if !found {
		t.Fatalf("docs/settings.md lacks %q or %q", beginFlags, endFlags)
	}
	all := withDescendants(newParser(t).Model.Node)
	serve := all[slices.IndexFunc(all, func(n *kong.Node) bool { return n.Name == "serve" })]

	if tables := flagTables(serve); *update {
		if err := os.WriteFile(settingsPage, []byte(head+beginFlags+tables+endFlags+tail), 0o600); err != nil {
			t.Fatal(err)
		}
	} else if written != tables {
		t.Error("docs/settings.md is stale: run `make settings`")
	}

	limits := documentedLimits(tail)
	for _, f := range serve.Flags {
		value, listed := limits[f.Name]
		if (listed || groupOf(f) == "Limits" || groupOf(f) == "Overload") && value != f.Default {
			t.Errorf("the table of limits has %q for --%s, whose default is %s", value, f.Name, f.Default)
		}
		delete(limits, f.Name)
	}
	for name := range limits {
		t.Errorf("the table of limits has --%s, and serve does not", name)
	}
}

var defaultInHelp = regexp.MustCompile(` \(default: [^)]*\)`)

// flagTables has a table for each group of a command's flags, in the order of --help.
func flagTables(command *kong.Node) string {
	var groups []string
	rows := map[string]string{}
	for _, f := range slices.Concat(command.AllFlags(true)...) {
		if f.Name == "help" {
			continue
		}
		group := groupOf(f)
		if rows[group] == "" {
			groups = append(groups, group)
		}
		meaning := strings.NewReplacer("|", `\|`, "<", `\<`).Replace(defaultInHelp.ReplaceAllString(f.Help, ""))
		rows[group] += fmt.Sprintf("| %s | %s | %s | %s |\n",
			code("--"+f.Name+" "+f.PlaceHolder), code(strings.Join(f.Envs, " ")), code(f.Default), meaning)
	}
	var tables strings.Builder
	for _, group := range groups {
		fmt.Fprintf(&tables, "\n### %s\n\n| Flag | Variable | Default | Meaning |\n|---|---|---|---|\n%s", group, rows[group])
	}
	return tables.String() + "\n"
}

func groupOf(f *kong.Flag) string {
	if f.Group == nil {
		return "General"
	}
	return f.Group.Title
}

func code(text string) string {
	if text == "" {
		return ""
	}
	return "`" + strings.TrimSpace(text) + "`"
}

var limitRow = regexp.MustCompile("(?m)^\\|[^|]+\\| ([0-9,]+) ?([A-Za-z]*) \\| `--([a-z-]+)`")

// documentedLimits maps each flag in the table of limits to its value there, written as a default is.
func documentedLimits(table string) map[string]string {
	limits := map[string]string{}
	for _, row := range limitRow.FindAllStringSubmatch(table, -1) {
		number, _ := strconv.Atoi(strings.ReplaceAll(row[1], ",", "")) // A failure gives 0, which differs from the default.
		unit := row[2]
		if shift, ok := map[string]int{"KiB": 10, "MiB": 20}[unit]; ok {
			number, unit = number<<shift, ""
		}
		limits[row[3]] = strconv.Itoa(number) + unit
	}
	return limits
}
