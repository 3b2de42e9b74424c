package provisioning_test

import (
	"flag"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	h "pghss/integration/harness"
)

var subscribers = flag.Int("subscribers", 100_000, "how many subscribers the benchmarks import")

// measure runs pghss, and reports its rate and its peak memory.
func measure(b *testing.B, what string, args ...string) {
	b.Helper()
	cmd, start := h.Command(b.Context(), b, args...), time.Now()
	cmd.Stderr = os.Stderr
	must(b, cmd.Run())
	b.ReportMetric(float64(*subscribers)/time.Since(start).Seconds(), what+"/s")
	b.ReportMetric(float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)*1024/1e6, what+"-MB")
}

func generated(b *testing.B, format string) string {
	b.Helper()
	file, err := os.Create(filepath.Join(b.TempDir(), "subscribers."+format))
	must(b, err)
	defer file.Close()
	must(b, generate(file, format, *subscribers))
	return file.Name()
}

// BenchmarkImport fills an empty database. Run it with -benchtime 1x.
func BenchmarkImport(b *testing.B) {
	for _, format := range []string{"csv", "jsonl"} {
		b.Run(format, func(b *testing.B) {
			measure(b, "imported", "import", "--database-url", h.NewDatabase(b).URL, generated(b, format))
		})
	}
}

// BenchmarkExport writes each format, and imports it again, which changes nothing. Run it with -benchtime 1x.
func BenchmarkExport(b *testing.B) {
	url, sheet := h.NewDatabase(b).URL, generated(b, "csv")
	b.Run("fill", func(b *testing.B) {
		measure(b, "dry-run", "import", "--dry-run", "--database-url", url, sheet)
		measure(b, "imported", "import", "--database-url", url, sheet)
	})
	for _, format := range []string{"csv", "jsonl", "yaml"} {
		b.Run(format, func(b *testing.B) {
			path := filepath.Join(b.TempDir(), "export."+format)
			measure(b, "exported", "export", "--include-secrets", "--database-url", url, "--output", path)
			measure(b, "unchanged", "import", "--database-url", url, path)
		})
	}
}
