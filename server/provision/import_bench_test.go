package provision

import (
	"strings"
	"testing"

	"pghss/db/dbtest"
)

// BenchmarkImport imports b.N subscribers in one transaction, so give it a count: -benchtime 50000x.
func BenchmarkImport(b *testing.B) {
	for _, kind := range []string{"new", "unchanged", "changed"} {
		b.Run(kind, func(b *testing.B) {
			d, text := database{b, dbtest.Pool(b, dbtest.URL(b))}, jsonLines(b.N)
			if kind != "new" {
				d.apply(text)
			}
			if kind == "changed" {
				text = strings.ReplaceAll(text, `"imsi"`, `"srvcc_capable":true,"imsi"`)
			}
			b.ResetTimer()
			d.apply(text)
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "subscribers/s")
		})
	}
}

func BenchmarkReadAndCheck(b *testing.B) {
	text := jsonLines(b.N)
	b.ReportAllocs()
	b.ResetTimer()
	for o := range Read(source(text)) {
		if o.Check(); len(o.Errors) > 0 {
			b.Fatal(o.Errors)
		}
	}
}
