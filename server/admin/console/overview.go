package console

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"pghss/server/admin/operations"
	"pghss/server/metrics"
)

// overview shows what the node itself knows even while the database is away.
func (v *visit) overview() error {
	backlogs, err := v.service.Backlogs(v.ctx)
	return v.show("overview", struct {
		Charts      []chart
		Connections list[operations.Connection]
		Backlogs    list[operations.Backlog]
	}{charts(v.node.Recent()), pagedSlice(v, "connections", v.service.Connections()), pagedSlice(v, "backlogs", backlogs)}, err)
}

// chart is drawn in a box of 100 by 100.
type chart struct {
	Title, Unit string
	// Top is the value at the upper edge.
	Top      string
	From, To string
	Lines    []line
}

type line struct {
	Name, Colour string
	Latest       string
	Points       string
}

type series struct {
	name, colour string
	value        func(metrics.Point) float64
}

func charts(points []metrics.Point) []chart {
	type point = metrics.Point
	ms := func(d time.Duration) float64 { return d.Seconds() * 1000 }
	return []chart{
		draw("Requests", "a second", points,
			series{"all", "blue", func(p point) float64 { return p.Success + p.ProtocolErrors + p.TransientFailures + p.PermanentFailures }},
			series{"2xxx", "green", func(p point) float64 { return p.Success }}),
		draw("Failed results", "a second", points,
			series{"3xxx", "violet", func(p point) float64 { return p.ProtocolErrors }},
			series{"4xxx", "amber", func(p point) float64 { return p.TransientFailures }},
			series{"5xxx", "red", func(p point) float64 { return p.PermanentFailures }}),
		draw("Latency", "ms", points,
			series{"p50", "blue", func(p point) float64 { return ms(p.P50) }},
			series{"p90", "violet", func(p point) float64 { return ms(p.P90) }},
			series{"p99", "amber", func(p point) float64 { return ms(p.P99) }}),
	}
}

func draw(title, unit string, points []metrics.Point, all ...series) chart {
	c := chart{Title: title, Unit: unit}
	if len(points) == 0 {
		return c
	}
	// A point describes the step before it, which gives even a single one a width.
	first, last := points[0], points[len(points)-1]
	first.End = first.End.Add(-metrics.RecentStep)
	points = slices.Insert(slices.Clip(points), 0, first)

	var highest float64
	for _, s := range all {
		for _, p := range points {
			highest = max(highest, s.value(p))
		}
	}
	top := roundUp(highest)
	c.Top, c.From, c.To = figure(top), first.End.UTC().Format(time.TimeOnly), last.End.UTC().Format(time.TimeOnly)
	for _, s := range all {
		var path strings.Builder
		for _, p := range points {
			fmt.Fprintf(&path, "%.1f,%.1f ", 100*p.End.Sub(first.End).Seconds()/last.End.Sub(first.End).Seconds(), 100-100*s.value(p)/top)
		}
		c.Lines = append(c.Lines, line{s.name, s.colour, figure(s.value(last)), strings.TrimSpace(path.String())})
	}
	return c
}

// roundUp returns the first of 1, 2, 5, 10, 20 and so on that is no less than value.
func roundUp(value float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(max(value, 1))))
	for _, factor := range []float64{1, 2, 5} {
		if value <= factor*power {
			return factor * power
		}
	}
	return 10 * power
}

// figure keeps a decimal only for a small value.
func figure(value float64) string {
	if value < 100 {
		return strconv.FormatFloat(math.Round(value*10)/10, 'f', -1, 64)
	}
	return strconv.FormatFloat(value, 'f', 0, 64)
}
