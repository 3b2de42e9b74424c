//go:build upgrade

package upgrade_test

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// offer is what a build offers its users, as a set of one-line statements such as "pghss serve --listen".
// A later build may add statements, and must keep them all.
type offer map[string]bool

func (o offer) add(words ...string) { o[strings.Join(words, " ")] = true }

// expectKept compares two offers. The samples are statements of the release: they show that it was read properly.
func expectKept(t *testing.T, released, current offer, samples ...string) {
	t.Helper()
	for _, sample := range samples {
		if !released[sample] {
			t.Errorf("the test did not find this in the release: %s", sample)
		}
	}
	for _, statement := range slices.Sorted(maps.Keys(released)) {
		if !current[statement] {
			t.Errorf("released, and now gone: %s", statement)
		}
	}
	t.Logf("compared %d statements", len(released))
}

func TestReleasedCommandsFlagsAndVariablesAreKept(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current build) {
		expectKept(t, commandLine(t, released), commandLine(t, current),
			"pghss version", "pghss migrate down", "pghss export --output -o", "pghss serve --max-in-flight $PGHSS_MAX_IN_FLIGHT",
			"pghss sh pull --hss $PGHSS_SH_HSS")
	})
}

func TestReleasedRoutesFieldsMetricsAndColumnsAreKept(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current build) {
		d := fill(t, released)
		var before offer
		d.step("ask the release", func() { before = d.offerOf(released) })
		d.step("ask the checkout", func() {
			expectKept(d.t, before, d.offerOf(current),
				"GET /v1/subscribers/{name} answer 200 application/json .private_identities[].imsi is string",
				"DELETE /v1/subscribers/{name} query erase is boolean",
				"console GET /subscriber/yaml", "console POST /notifications/retry",
				"metric pghss_requests_total is counter", `metric pghss_requests_total has application="Cx"`,
				"column repository_data.service_data is text", "column notification_backlog.pending is bigint",
				"function erase_subscriber(name text) returns boolean")
		})
	})
}

var (
	commandInHelp  = regexp.MustCompile(`(?m)^  ([a-z][a-z0-9-]*(?: [a-z][a-z0-9-]*)*)(?:  |$)`)
	variableInHelp = regexp.MustCompile(`\$PGHSS_\w+`)
	// flagInHelp takes a flag's line, and the lines of its description, which are indented further.
	flagInHelp = regexp.MustCompile(`(?m)^  (?:(-\w), |    )?(--[\w-]+).*(?:\n {7,}.*)*`)
)

// commandLine reads the help of every command.
func commandLine(t *testing.T, b build) offer {
	o := offer{}
	_, list, _ := strings.Cut(b.run(t, "--help"), "\nCommands:\n")
	for _, match := range commandInHelp.FindAllStringSubmatch(list, -1) {
		command := match[1]
		o.add("pghss", command)
		for _, flag := range flagInHelp.FindAllStringSubmatch(b.run(t, append(strings.Fields(command), "--help")...), -1) {
			text, short, long := flag[0], flag[1], flag[2]
			o.add("pghss", command, long)
			if short != "" {
				o.add("pghss", command, long, short)
			}
			for _, variable := range variableInHelp.FindAllString(text, -1) {
				o.add("pghss", command, long, variable)
			}
		}
	}
	return o
}

// offerOf starts a node, which migrates the database, and asks both.
func (d *deployment) offerOf(b build) offer {
	o, node := offer{}, d.serve(b)
	d.addHTTP(o, node)
	d.addMetrics(o, node)
	for _, statement := range lines(d.db.Query(`
		SELECT format('column %s.%s is %s', relname, attname, format_type(atttypid, atttypmod))
		FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
		WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'p', 'v', 'm') AND attnum > 0 AND NOT attisdropped
		UNION ALL
		SELECT format('function %s(%s) returns %s', proname, pg_get_function_arguments(oid), pg_get_function_result(oid))
		FROM pg_proc
		WHERE pronamespace = 'public'::regnamespace AND prorettype <> 'trigger'::regtype
		  AND coalesce(obj_description(oid, 'pg_proc'), '') NOT LIKE 'Internal%'`)) {
		o.add(statement)
	}
	return o
}

var (
	metricType   = regexp.MustCompile(`(?m)^# TYPE (\S+) (\S+)$`)
	metricSeries = regexp.MustCompile(`(?m)^(\w+)\{(.*)\} `)
	metricLabel  = regexp.MustCompile(`(\w+)="[^"]*"`)
)

func (d *deployment) addMetrics(o offer, node *h.Node) {
	// Some series appear only with their first request. These requests change nothing.
	as, cscf := node.Connect(tas), node.ConnectCSCF(scscf)
	as.Pull(alice, mmtel).Expect(h.Success)
	as.Update(alice, h.Version(mmtel, 99, "")).Expect(h.OutOfSync)
	as.Subscribe(alice, "absent").Expect(h.SubsDataAbsent)
	const private, public = "nobody@ims.example.org", "sip:nobody@ims.example.org"
	for _, request := range []*h.Message{
		cscf.UAR(private, public), cscf.MAR(private, public, h.SchemeAKA), cscf.SAR(h.Registration, private, public), cscf.LIR(public),
	} {
		cscf.Do(request).Expect(h.UserUnknown)
	}
	// A request may be counted just after its answer is sent.
	h.Eventually(d.t, "pghss_requests_total to count seven commands", func() bool {
		_, body := node.Get("/metrics")
		return strings.Count(body, "\npghss_requests_total{") >= 7
	})

	_, body := node.Get("/metrics")
	for _, match := range metricType.FindAllStringSubmatch(body, -1) {
		o.add("metric", match[1], "is", match[2])
	}
	for _, series := range metricSeries.FindAllStringSubmatch(body, -1) {
		for _, label := range metricLabel.FindAllStringSubmatch(series[2], -1) {
			o.add("metric", series[1], "has", label[1])
			// Dashboards select by the values too, except where those are versions.
			if !strings.HasSuffix(series[1], "_info") {
				o.add("metric", series[1], "has", label[0])
			}
		}
	}
}
