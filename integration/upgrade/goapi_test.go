//go:build upgrade

package upgrade_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

const movedTypesFile = "testdata/moved_types.txt"

func TestReleasedGoAPIIsKept(t *testing.T) {
	list, err := os.ReadFile(movedTypesFile)
	must(t, err)
	moved := slices.DeleteFunc(lines(string(list)), func(line string) bool { return strings.HasPrefix(line, "#") })
	forEachRelease(t, func(t *testing.T, released, current build) {
		for _, problem := range incompatibilities(t, released.source, current.source, moved) {
			t.Error(problem)
		}
	})
}

// incompatibilities compares the Go API of two source trees. Each problem starts with the name that it is about.
func incompatibilities(t *testing.T, oldSource, newSource string, moved []string) (problems []string) {
	before, now := loadAPI(t, oldSource, moved), loadAPI(t, newSource, moved)
	for _, report := range apidiff(t, oldSource, newSource) {
		subject, change, _ := strings.Cut(report, ": ")
		if path, isPackage := strings.CutPrefix(subject, "package "); isPackage && before.packages[path] == nil {
			continue // It had only tests, or was a command.
		}
		// A move explains a report only if the declaration names a moved type, and is the same but for that type's place.
		name := declarationName(subject)
		was := before.declarations[name]
		if !strings.HasPrefix(change, "changed from ") || !strings.Contains(was, movedMark) || was != now.declarations[name] {
			problems = append(problems, name+": "+change+now.hint(name))
		}
	}

	// apidiff stops at a moved type, so what is inside one is compared here.
	var inRelease []string
	for _, name := range moved {
		if alias := now.typeName(name); alias == nil || !alias.IsAlias() {
			problems = append(problems, name+": is in "+movedTypesFile+", but is no alias")
		} else if before.typeName(name) != nil {
			inRelease = append(inRelease, name)
			problems = append(problems, changedMembers(name, before.members(name), now.members(name))...)
		}
	}
	if len(inRelease) > 0 {
		program := h.WriteFile(t, "uses.go", before.programUsing(inRelease))
		tool(t, oldSource, "go", "build", program)
		if _, err := tryTool(t, newSource, "go", "build", program); err != nil {
			problems = append(problems, "uses.go: code that uses the moved types compiles against the release only: "+err.Error())
		}
	}
	return problems
}

func changedMembers(typeName string, before, now map[string]string) (problems []string) {
	for _, member := range slices.Sorted(maps.Keys(before)) {
		if is, kept := now[member]; !kept {
			problems = append(problems, typeName+member+": removed")
		} else if is != before[member] {
			problems = append(problems, fmt.Sprintf("%s%s: changed from %s to %s", typeName, member, before[member], is))
		}
	}
	return problems
}

// apidiff returns its reports of incompatible changes. It leaves out internal packages by itself.
func apidiff(t *testing.T, oldSource, newSource string) []string {
	program := strings.TrimSpace(tool(t, "../..", "go", "tool", "-modfile=.ci/tools/apidiff.mod", "-n", "apidiff"))
	oldAPI, newAPI := filepath.Join(t.TempDir(), "old"), filepath.Join(t.TempDir(), "new")
	tool(t, oldSource, program, "-m", "-w", oldAPI, module)
	tool(t, newSource, program, "-m", "-w", newAPI, module)
	var reports []string
	for _, line := range lines(tool(t, ".", program, "-m", "-incompatible", oldAPI, newAPI)) {
		reports = append(reports, strings.TrimPrefix(line, "- "))
	}
	return reports
}

var receiverSyntax = regexp.MustCompile(`\[.*\]|[(*)]`)

// declarationName turns apidiff's ./server/x.(*Set[T]).Add into pghss/server/x.Set.Add.
func declarationName(subject string) string {
	if rest, relative := strings.CutPrefix(subject, "./"); relative {
		subject = module + "/" + rest
	}
	return receiverSyntax.ReplaceAllString(subject, "")
}

// The sabotage is of a made-up module, in which Route and Set move from the package p to p/internal/q.
func TestListedMoveExcusesNothingElse(t *testing.T) {
	const (
		types = `
			type Route struct { Host string; Next *Route; Flags Flags }
			func (r Route) Send(to ...Route) error { return nil }
			type Flags uint32
			type Set[T any] struct{ Items []T }
			func (s *Set[T]) Add(item T) {}
			type Sender interface{ Send(...Route) error }`
		aliases = `
			import "pghss/p/internal/q"
			type ( Route = q.Route; Flags = q.Flags; Set[T any] = q.Set[T]; Sender = q.Sender )`
		users = `
			const Urgent Flags = 1
			type Table struct{ Routes map[string]Set[Route] }
			func (*Table) Find(host string) (r Route) { return }
			func Dial(r Route, port int) {}
			func Close(r Route) {}`
	)
	tree := func(t *testing.T, p, q string) string {
		root := t.TempDir()
		must(t, os.MkdirAll(filepath.Join(root, "p/internal/q"), 0o755))
		for name, text := range map[string]string{
			"go.mod": "module pghss\ngo 1.26", "p/p.go": "package p" + p, "p/internal/q/q.go": "package q" + q,
		} {
			must(t, os.WriteFile(filepath.Join(root, name), []byte(text), 0o600))
		}
		return root
	}
	released := tree(t, types+users, "")
	all := []string{"pghss/p.Route", "pghss/p.Flags", "pghss/p.Set", "pghss/p.Sender"}

	for _, c := range []struct {
		name  string
		edits []string // pairs of old and new text
		moved []string
		want  string
	}{
		{"moves alone", nil, all, ""},
		{"a move that is not listed", nil, all[:3], "Sender"},
		{"a listed type that has not moved", nil, append(all[:4:4], "pghss/p.Table"), "Table"},
		{"changes to what uses a moved type", []string{
			"port int", "port uint", "func Close(r Route) {}", "", "Flags = 1", "Flags = 2", "(r Route) { return", "(r *Route) { return",
		}, all, "Close Dial Table.Find Urgent"},
		{"changes inside a moved type", []string{
			"Host string;", "", "Flags uint32", "Flags uint8", "Add(item T)", "Add(item *T)", "(r Route) Send", "(r *Route) Send",
			"error }", "error; Stop() }",
		}, all, "Flags Route.Host Route.Send Sender Set.Add uses.go"},
	} {
		t.Run(c.name, func(t *testing.T) {
			edit := strings.NewReplacer(c.edits...).Replace
			problems := incompatibilities(t, released, tree(t, aliases+edit(users), edit(types)), c.moved)
			var names []string
			for _, problem := range problems {
				names = append(names, strings.TrimPrefix(problem[:strings.IndexAny(problem, ": ")], "pghss/p."))
			}
			slices.Sort(names)
			if got := strings.Join(slices.Compact(names), " "); got != c.want {
				t.Errorf("got problems with %q, want with %q:\n%s", got, c.want, strings.Join(problems, "\n"))
			}
		})
	}
}
