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

var csvColumns = []string{"id", "experiment", "claim", "paper", "measure", "ours", "ours_low", "ours_high", "seeds", "agrees_from", "agrees_to", "verdict", "notes"}

// csvRow leaves an open end of an interval or a band empty.
func csvRow(c paper.Claim) []string {
	return []string{
		c.ID, c.Experiment, c.Statement, c.Paper, c.Measure,
		csvtext.Float(c.Ours.Value), csvtext.Float(c.Ours.Low), csvtext.Float(c.Ours.High), strconv.Itoa(c.Ours.Seeds),
		csvtext.Float(c.Band.Low), csvtext.Float(c.Band.High), string(c.Verdict()), notes(c.Ours),
	}
}

// claimsCSV has rows for the paper's claims only, so that a program may count them.
func (r Report) claimsCSV() ([]byte, error) {
	rows := [][]string{slices.Concat(csvColumns, []string{"follow_ups"})}
	for _, c := range r.from(paper.Paper) {
		var ids []string
		for _, followUp := range r.FollowUps(c.ID) {
			ids = append(ids, followUp.ID)
		}
		rows = append(rows, append(csvRow(c), strings.Join(ids, " ")))
	}
	return encodeCSV(rows)
}

// furtherCSV has all the other claims.
func (r Report) furtherCSV() ([]byte, error) {
	rows := [][]string{slices.Concat(csvColumns, []string{"origin", "follows"})}
	for _, c := range slices.Concat(r.from(paper.FollowUp), r.from(paper.Own)) {
		rows = append(rows, append(csvRow(c), string(c.Origin), c.Follows))
	}
	return encodeCSV(rows)
}

func encodeCSV(rows [][]string) ([]byte, error) {
	var out bytes.Buffer
	err := csv.NewWriter(&out).WriteAll(rows)
	return out.Bytes(), err
}

// table is some claims, each with its follow-ups after it.
type table struct {
	// Source heads the column of the values that are claimed.
	Source string
	Rows   []paper.Claim
}

func (r Report) table(claims []paper.Claim) table {
	t := table{Source: "paper"}
	for _, c := range claims {
		if c.Origin == paper.Own {
			t.Source = "expected"
		}
		t.Rows = append(append(t.Rows, c), r.FollowUps(c.ID)...)
	}
	return t
}

// unplaced returns an experiment's claims, less the follow-ups that stand beside the claim that they follow.
func (r Report) unplaced(analysis paper.Analysis) []paper.Claim {
	shown := r.from(paper.Paper)
	return slices.DeleteFunc(slices.Clone(analysis.Claims), func(c paper.Claim) bool {
		return c.Origin == paper.FollowUp && slices.ContainsFunc(shown, func(followed paper.Claim) bool { return followed.ID == c.Follows })
	})
}

func (r Report) claimsMarkdown() []byte {
	out := fmt.Appendf(nil, "# The paper's claims\n\n%s\n", strings.Join(r.Tallies(), "\n\n"))
	for _, analysis := range r.Analyses {
		t := r.table(r.unplaced(analysis))
		if len(t.Rows) == 0 {
			continue
		}
		out = fmt.Appendf(out, "\n## %s: %s\n\n| claim | measure | %s | agrees if | ours | verdict |\n|---|---|---|---|---|---|\n", analysis.Name, analysis.Title, t.Source)
		for _, c := range t.Rows {
			statement, verdict := c.Statement, string(c.Verdict())
			if c.Origin == paper.FollowUp {
				statement, verdict = "↳ *Chosen afterwards:* "+statement, "*follow-up "+verdict+"*"
			} else if c.Verdict() == evidence.Disagrees {
				verdict = "**" + verdict + "**"
			}
			out = fmt.Appendf(out, "| %s | %s | %s | %s | %s | %s |\n", statement, c.Measure, c.Paper, rule(c.Band),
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
