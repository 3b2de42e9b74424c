package main

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

func newParser(t *testing.T) *kong.Kong {
	t.Helper()
	parser, err := new(commands).parser()
	if err != nil {
		t.Fatal(err)
	}
	return parser
}

// withDescendants lists a command and all those under it.
func withDescendants(node *kong.Node) []*kong.Node {
	nodes := []*kong.Node{node}
	for _, child := range node.Children {
		nodes = append(nodes, withDescendants(child)...)
	}
	return nodes
}

var shellWord = regexp.MustCompile(`'[^']*'|\S+`)

// examplesIn returns the arguments of each run of pghss in the indented lines of a help text.
func examplesIn(help string) (examples [][]string) {
	for line := range strings.Lines(help) {
		if !strings.HasPrefix(line, "\t") {
			continue
		}
		for stage := range strings.SplitSeq(line, " | ") {
			command, _, _ := strings.Cut(stage, " > ")
			words := shellWord.FindAllString(command, -1)
			for i, word := range words {
				words[i] = strings.Trim(word, "'")
			}
			if words[0] == "pghss" {
				examples = append(examples, words[1:])
			}
		}
	}
	return examples
}

func TestEveryCommandHasAnExampleAndEveryExampleParses(t *testing.T) {
	t.Parallel()
	for _, node := range withDescendants(newParser(t).Model.Node) {
		shown := false
		for _, args := range examplesIn(node.Detail) {
			parsed, err := newParser(t).Parse(args) // A parser remembers the flags that it has seen.
			if err != nil {
				t.Errorf("%s --help: the example %q: %v", node.FullPath(), args, err)
				continue
			}
			shown = shown || strings.HasPrefix(parsed.Selected().FullPath()+" ", node.FullPath()+" ")
		}
		if !shown {
			t.Errorf("%s --help has no example of that command", node.FullPath())
		}
	}
}

func TestHelpShowsNoSecret(t *testing.T) {
	const secret = "s3cr3t"
	for _, name := range []string{"PGHSS_DATABASE_URL", "PGHSS_API_TOKEN", "PGHSS_API_READ_TOKEN", "PGHSS_SECRET_KEY"} {
		t.Setenv(name, secret)
	}
	parser := newParser(t)
	for _, node := range withDescendants(parser.Model.Node) {
		args := strings.Fields(node.FullPath())[1:]
		for _, flag := range slices.Concat(node.AllFlags(false)...) {
			if slices.Contains([]string{"api-token", "secret-key"}, flag.Name) {
				args = append(args, "--"+flag.Name, secret)
			}
		}
		var help strings.Builder
		parser.Stdout, parser.Stderr, parser.Exit = &help, &help, func(int) {}
		_, _ = parser.Parse(append(args, "--help")) // Since Exit returns, parsing goes on and may miss an argument.
		if !strings.Contains(help.String(), "Example") || strings.Contains(help.String(), secret) {
			t.Errorf("%q --help must show an example and no secret:\n%s", args, &help)
		}
	}
}
