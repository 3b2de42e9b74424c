package console

import (
	"reflect"
	"testing"
	"time"

	"pghss/server/metrics"
)

func TestChartsScaleToTheirPoints(t *testing.T) {
	t.Parallel()
	noon := time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)
	got := charts([]metrics.Point{
		{End: noon.Add(10 * time.Second), Success: 100, PermanentFailures: 50},
		{End: noon.Add(40 * time.Second), Success: 20},
	})
	want := chart{"Requests", "a second", "200", "12:00:00", "12:00:40", []line{
		{"all", "blue", "20", "0.0,25.0 25.0,25.0 100.0,90.0"},
		{"2xxx", "green", "20", "0.0,50.0 25.0,50.0 100.0,90.0"},
	}}
	if !reflect.DeepEqual(got[0], want) {
		t.Errorf("got %v, want %v", got[0], want)
	}
	if idle := got[2].Lines[0].Points; idle != "0.0,100.0 25.0,100.0 100.0,100.0" {
		t.Errorf("a latency of 0 is drawn as %s", idle)
	}
}
