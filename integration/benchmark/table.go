package main

import (
	"fmt"
	"log"
	"slices"
	"strings"
)

// table is the result, in Markdown.
type table struct {
	rows   []string
	missed int
}

func (t *table) add(measure, result, target string, met bool) {
	verdict := "yes"
	if !met {
		verdict = "**no**"
		t.missed++
	}
	row := fmt.Sprintf("| %s | %s | %s | %s |\n", measure, result, target, verdict)
	log.Print(row)
	t.rows = append(t.rows, row)
}

// note adds a figure that has no target.
func (t *table) note(measure, result string) {
	t.rows = append(t.rows, fmt.Sprintf("| %s | %s | | |\n", measure, result))
}

// atLeast adds a rate as a multiple of another.
func (t *table) atLeast(measure string, rate float64, baseline string, baselineRate, least float64) {
	t.add(measure, fmt.Sprintf("%.0f/s, %.2f × %s (%.0f/s)", rate, rate/baselineRate, baseline, baselineRate),
		fmt.Sprintf("≥ %.1f ×", least), rate >= least*baselineRate)
}

func (t *table) String() string {
	return "| Measure | Result | Target | Met |\n|---|---|---|---|\n" + strings.Join(t.rows, "")
}

// probe is one timed run. It returns a rate or a latency.
type probe struct {
	name string
	run  func() (float64, error)
}

// medians runs the probes in turn, so that the machine's moods affect them alike, and returns each one's median.
func medians(rounds int, probes ...probe) (map[string]float64, error) {
	samples := map[string][]float64{}
	for range rounds {
		for _, p := range probes {
			sample, err := p.run()
			if err != nil {
				return nil, fmt.Errorf("%s: %w", p.name, err)
			}
			log.Printf("%-20s %.6g", p.name, sample)
			samples[p.name] = append(samples[p.name], sample)
		}
	}
	result := map[string]float64{}
	for name, values := range samples {
		result[name] = median(values)
	}
	return result, nil
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

func mean(values []float64) (result float64) {
	for _, value := range values {
		result += value / float64(len(values))
	}
	return result
}
