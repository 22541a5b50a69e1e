package main

import (
	"cmp"
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep"
)

func init() { register("status", "Show how far a sweep is.", &statusCommand{}) }

// failuresShown keeps one cause, shared by a thousand runs, from filling the screen.
const failuresShown = 20

type statusCommand struct {
	Dir   string `arg:"" help:"The folder that the sweep has as its --out."`
	JSON  bool   `name:"json" xor:"output" help:"Print one JSON object."`
	Table string `xor:"output" placeholder:"NAME" help:"Print the table results, summary, tasks or best, with every run that has ended by now."`
}

// statusReport is the output of --json.
type statusReport struct {
	Format  int `json:"format"`
	Planned int `json:"planned"`
	Done    int `json:"done"`
	Running int `json:"running"`
	Failed  int `json:"failed"`
	Waiting int `json:"waiting"`
	// Results counts every run in the folder by its status, whether or not a plan still has it.
	Results  map[engine.Status]int `json:"results"`
	Failures []failureReport       `json:"failures"`
	Damaged  []string              `json:"damaged"`
	// These count the same runs as Results.
	Outdated  int            `json:"outdated"`
	Newer     int            `json:"newer"`
	Revisions map[int]int    `json:"revisions"`
	SIMD      map[string]int `json:"simd"`
}

type failureReport struct {
	Format int    `json:"format"`
	ID     string `json:"id"`
	Run    string `json:"run"`
	Error  string `json:"error"`
}

func (c *statusCommand) Run(context.Context) error {
	if c.Table != "" {
		return c.printTable()
	}
	status, err := sweep.ReadStatus(c.Dir)
	if err != nil {
		return err
	}
	report := statusReport{
		Format: 1, Planned: status.Planned, Done: status.Done, Running: status.Running, Failed: len(status.Failures), Waiting: status.Waiting,
		Results:  map[engine.Status]int{engine.Reached: 0, engine.Limit: 0, engine.Diverged: 0},
		Failures: []failureReport{}, Damaged: []string{},
		Outdated: status.Outdated, Newer: status.Newer, Revisions: status.Revisions, SIMD: status.SIMD,
	}
	maps.Copy(report.Results, status.Results)
	for _, failure := range status.Failures {
		report.Failures = append(report.Failures, failureReport{report.Format, failure.ID, failure.Flags, failure.Error})
	}
	for _, damage := range status.Damaged {
		report.Damaged = append(report.Damaged, damage.Path)
	}
	if c.JSON {
		return json.NewEncoder(os.Stdout).Encode(report)
	}
	_, err = fmt.Print(describeStatus(status))
	return err
}

func (c *statusCommand) printTable() error {
	name := strings.TrimSuffix(c.Table, ".csv") + ".csv"
	if !slices.Contains([]string{sweep.ResultsFile, sweep.SummaryFile, sweep.TasksFile, sweep.BestFile}, name) {
		return usageErrorf("--table must be results, summary, tasks or best, not %q", c.Table)
	}
	rows, damaged, err := sweep.ReadTable(c.Dir, name)
	if err != nil {
		return err
	}
	for _, damage := range damaged {
		printNote(damage.Error() + "; it is left out of the table")
	}
	return csv.NewWriter(os.Stdout).WriteAll(rows)
}

func describeStatus(s sweep.Status) string {
	var text strings.Builder
	fmt.Fprintf(&text, "%d of %s done, %d running, %d failed, %d waiting\n", s.Done, countRuns(s.Planned), s.Running, len(s.Failures), s.Waiting)
	for _, p := range s.Plans {
		fmt.Fprintf(&text, "  %s: %d of %d", p.Name, p.Done, p.Runs)
		if p.Outdated > 0 {
			fmt.Fprintf(&text, ", %d outdated", p.Outdated)
		}
		text.WriteString("\n")
	}
	fmt.Fprintf(&text, "Results: %d reached, %d limit, %d diverged", s.Results[engine.Reached], s.Results[engine.Limit], s.Results[engine.Diverged])
	if stopped := s.Results[engine.Budget]; stopped > 0 {
		fmt.Fprintf(&text, ", %d budget", stopped)
	}
	if s.Unplanned > 0 {
		fmt.Fprintf(&text, " (%d from earlier plans)", s.Unplanned)
	}
	text.WriteString("\n" + describeRevisions(s))
	for _, failure := range s.Failures[:min(len(s.Failures), failuresShown)] {
		fmt.Fprintf(&text, "failed: %s: %s\n", failure.Flags, failure.Error)
	}
	if more := len(s.Failures) - failuresShown; more > 0 {
		fmt.Fprintf(&text, "and %d more failures, which --json lists\n", more)
	}
	for _, damage := range s.Damaged {
		fmt.Fprintln(&text, damage)
	}
	return text.String()
}

// describeRevisions says what the results were made with, and what to do about other revisions.
func describeRevisions(s sweep.Status) string {
	if len(s.Revisions) == 0 {
		return ""
	}
	text := "Revision: " + describeCounts(s.Revisions)
	if len(s.SIMD) > 0 {
		text += "; SIMD: " + describeCounts(s.SIMD)
	}
	text += "\n"
	if s.Outdated > 0 {
		text += fmt.Sprintf("Outdated by a correction of the model: %s. To train them again, run their plans with --repeat-outdated.\n", countRuns(s.Outdated))
	}
	if s.Newer > 0 {
		text += fmt.Sprintf("Of a later revision of the model than this gpurun's: %s. Upgrade it before you add runs.\n", countRuns(s.Newer))
	}
	return text
}

func describeCounts[K cmp.Ordered](counts map[K]int) string {
	var parts []string
	for _, key := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%v (%s)", key, countRuns(counts[key])))
	}
	return strings.Join(parts, ", ")
}
