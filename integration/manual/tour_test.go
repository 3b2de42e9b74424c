package manual_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// step is a command of the tour with what it prints, or with no command, more output of the terminal's last one.
type step struct {
	terminal, command string
	output            []string
}

var (
	// Each block of the tour starts with a comment that names its terminal.
	consoleBlock = regexp.MustCompile("(?s)```console\n# ([^\n]+)\n(.*?)```")
	timeOfDay    = regexp.MustCompile(`^\d\d:\d\d:\d\d `)
)

func tourSteps(readme string) (steps []*step) {
	for _, block := range consoleBlock.FindAllStringSubmatch(readme, -1) {
		current := &step{terminal: block[1]}
		steps = append(steps, current)
		for line := range strings.Lines(block[2]) {
			line = strings.TrimSuffix(line, "\n")
			if command, ok := strings.CutPrefix(line, "$ "); ok {
				current = &step{terminal: block[1], command: command}
				steps = append(steps, current)
			} else if strings.HasSuffix(current.command, `\`) {
				current.command += "\n" + line
			} else if line != "" {
				current.output = append(current.output, line)
			}
		}
	}
	return steps
}

func TestTheTourPrintsWhatTheREADMEShows(t *testing.T) {
	t.Parallel()
	readme := read(t, checkout, "README.md")
	steps := tourSteps(readme)
	if blocks := strings.Count(readme, "```console"); blocks == 0 || blocks != len(consoleBlock.FindAllString(readme, -1)) {
		t.Fatal("the README must have console blocks, and each must name its terminal")
	}

	sh := newShell(t)
	must(t, os.Mkdir(filepath.Join(sh.dir, "bin"), 0o700))
	must(t, os.Symlink(h.Binary(t), filepath.Join(sh.dir, "bin", "pghss")))
	recipe := exec.CommandContext(t.Context(), "make", "--dry-run", "--old-file=build", "run")
	recipe.Dir, recipe.Env = checkout, []string{}
	run, err := recipe.Output()
	must(t, err)
	sh.serve(string(run))

	running, status := map[string]*job{}, map[*job]int{}
	finish := func(j *job) {
		if rest := j.finish(status[j]); rest != "" {
			t.Errorf("%s also prints:\n%s", j.line, rest)
		}
	}
	for _, s := range steps {
		if s.command != "" {
			if previous := running[s.terminal]; previous != nil {
				finish(previous)
			}
			running[s.terminal] = sh.start("exec " + s.command)
		}
		j := running[s.terminal]
		for _, want := range s.output {
			if got, _ := j.next(); timeOfDay.ReplaceAllString(got, "TIME ") != timeOfDay.ReplaceAllString(want, "TIME ") {
				t.Errorf("%s\n prints %q\n README %q", j.line, got, want)
			}
			if strings.HasPrefix(want, "pghss: ") {
				status[j] = 1
			}
		}
	}
	for _, j := range running {
		finish(j)
	}
}
