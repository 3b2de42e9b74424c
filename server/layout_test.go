package server_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// allowedImporters says who alone may import a package. The SLF and traces name Sh and Cx only in deprecated functions.
var allowedImporters = map[string][]string{
	"pghss/server/shproto":  {"pghss/server/sh", "pghss/server/shclient"},
	"pghss/server/cxproto":  {"pghss/server/cx", "pghss/server/bench"},
	"pghss/server/cx":       {"pghss/server", "pghss/cmd/pghss", "pghss/server/slf", "pghss/server/trace"},
	"pghss/server/batch":    {"pghss/server/internal/transaction"},
	"pghss/server/lockwait": {},
}

// applicationFree are packages that know no application.
var applicationFree = []string{
	"pghss/server/diameter", "pghss/server/outbox", "pghss/server/internal/application", "pghss/server/internal/subscriber",
	"pghss/server/internal/transaction", "pghss/server/internal/aka",
}

// pureXML also reads filter criteria, which Sh and Cx share.
const pureXML = "pghss/server/shdata"

func TestImportsPointOneWay(t *testing.T) {
	listing, err := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "pghss/...").Output()
	if err != nil || !strings.Contains(string(listing), "pghss/server/shproto") {
		t.Fatalf("go list: %v", err)
	}
	for line := range strings.Lines(string(listing)) {
		fields := strings.Fields(line)
		importer := fields[0]
		for _, imported := range fields[1:] {
			allowed, restricted := allowedImporters[imported]
			ofSh := strings.HasPrefix(imported, "pghss/server/sh")
			if restricted && !slices.Contains(allowed, importer) ||
				ofSh && (slices.Contains(applicationFree, importer) || strings.HasPrefix(importer, "pghss/server/cx") && imported != pureXML) {
				t.Errorf("%s imports %s", importer, imported)
			}
		}
	}
}
