package report

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/internal/files/csvtext"
)

// interval is empty if there is none to show.
func interval(e evidence.Estimate) string {
	if math.IsNaN(e.Value) || e.Seeds < 2 && e.Low == e.High {
		return ""
	}
	return span(e.Low, e.High)
}

func rule(band evidence.Band) string { return span(band.Low, band.High) }

func span(low, high float64) string {
	switch {
	case math.IsInf(low, -1) && math.IsInf(high, 1):
		return "unbounded"
	case math.IsInf(high, 1):
		return "≥ " + paper.Number(low)
	case math.IsInf(low, -1):
		return "≤ " + paper.Number(high)
	default:
		return paper.Number(low) + " to " + paper.Number(high)
	}
}

func notes(e evidence.Estimate) string {
	all := slices.Clone(e.Notes)
	if e.Seeds == 1 {
		all = append(all, "one seed, so provisional")
	}
	return strings.Join(all, "; ")
}

// claimsCSV leaves an open end of an interval or a band empty.
func (r Report) claimsCSV() ([]byte, error) {
	rows := [][]string{{"id", "experiment", "claim", "paper", "measure", "ours", "ours_low", "ours_high", "seeds", "agrees_from", "agrees_to", "verdict", "notes"}}
	for _, c := range r.Claims() {
		rows = append(rows, []string{
			c.ID, c.Experiment, c.Statement, c.Paper, c.Measure,
			csvtext.Float(c.Ours.Value), csvtext.Float(c.Ours.Low), csvtext.Float(c.Ours.High), strconv.Itoa(c.Ours.Seeds),
			csvtext.Float(c.Band.Low), csvtext.Float(c.Band.High), string(c.Verdict()), notes(c.Ours),
		})
	}
	var out bytes.Buffer
	err := csv.NewWriter(&out).WriteAll(rows)
	return out.Bytes(), err
}

func (r Report) claimsMarkdown() []byte {
	out := fmt.Appendf(nil, "# The paper's claims\n\n%s\n", r.Tally())
	for _, analysis := range r.Analyses {
		out = fmt.Appendf(out, "\n## %s: %s\n\n| claim | measure | paper | agrees if | ours | verdict |\n|---|---|---|---|---|---|\n", analysis.Name, analysis.Title)
		for _, c := range analysis.Claims {
			verdict := string(c.Verdict())
			if c.Verdict() == evidence.Disagrees {
				verdict = "**" + verdict + "**"
			}
			out = fmt.Appendf(out, "| %s | %s | %s | %s | %s | %s |\n", c.Statement, c.Measure, c.Paper, rule(c.Band),
				withAside(paper.Number(c.Ours.Value), interval(c.Ours)), withAside(verdict, notes(c.Ours)))
		}
	}
	return out
}

func withAside(text, aside string) string {
	if aside == "" {
		return text
	}
	return text + " (" + aside + ")"
}
