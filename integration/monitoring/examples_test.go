package monitoring_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

const (
	alerts     = "../../docs/examples/alerts.yml"
	alertTests = "testdata/alerts_test.yml"
	dashboard  = "../../docs/examples/grafana.json"
	manual     = "../../docs/monitoring.md"
)

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func promtool(t *testing.T, input string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), dbtest.Tool(t, "promtool"), args...)
	cmd.Stdin = strings.NewReader(input)
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("promtool %s: %v\n%s", args, err, output)
	}
}

func TestEveryAlertIsValidTestedAndExplained(t *testing.T) {
	t.Parallel()
	for _, match := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(read(t, alerts), -1) {
		for _, path := range []string{alertTests, manual} {
			if !strings.Contains(read(t, path), match[1]) {
				t.Errorf("%s lacks %s", path, match[1])
			}
		}
	}
	promtool(t, "", "check", "rules", alerts)
	promtool(t, "", "test", "rules", alertTests)
}

func TestDashboardQueriesAreValid(t *testing.T) {
	t.Parallel()
	var board struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	if err := json.Unmarshal([]byte(read(t, dashboard)), &board); err != nil || len(board.Panels) == 0 {
		t.Fatalf("%d panels, and the error %v", len(board.Panels), err)
	}
	rules := "groups:\n- name: dashboard\n  rules:\n"
	for _, panel := range board.Panels {
		for _, target := range panel.Targets {
			rules += "  - record: panel\n    expr: |\n      " + strings.ReplaceAll(target.Expr, "$__rate_interval", "1m") + "\n"
		}
	}
	promtool(t, "", "check", "rules", "--lint=none", h.WriteFile(t, "rules.yml", rules))
}

func TestExamplesAndManualNameTheMetricsThatExist(t *testing.T) {
	t.Parallel()
	_, scrape := h.NewDatabase(t).StartNode().Get("/metrics")
	for _, path := range []string{alerts, dashboard, manual} {
		names := regexp.MustCompile(`\b(pghss|process|go)_[a-z_]*[a-z]\b`).FindAllString(read(t, path), -1)
		if len(names) == 0 {
			t.Errorf("%s names no metric", path)
		}
		for _, name := range names {
			if !regexp.MustCompile(`(?m)^(# TYPE )?` + name + `[{ ]`).MatchString(scrape) {
				t.Errorf("%s names %s, which the node does not have", path, name)
			}
		}
	}
	for _, match := range regexp.MustCompile(`# TYPE (pghss_\w+)`).FindAllStringSubmatch(scrape, -1) {
		if !strings.Contains(read(t, manual), "`"+match[1]+"`") {
			t.Errorf("the manual lacks %s", match[1])
		}
	}
	promtool(t, scrape, "check", "metrics")
}
