package main

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/report"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep"
)

// report covers every experiment whose runs are all in the folder, chosen this time or not, so
// that redoing one figure leaves the page whole. After failures it covers the chosen with gaps.
func (c *paperCommand) report(ctx context.Context, study paper.Study, chosen []paper.Experiment, plans map[string]*sweep.Plan, failures bool) error {
	s, err := sweep.Open(ctx, c.Out, sweep.Options{}, slices.Collect(maps.Values(plans))...)
	if err != nil {
		return asUsage(err)
	}
	if study.Inputs, study.Classes, err = shapeOfData(ctx, s, plans[chosen[0].Name]); err != nil {
		return err
	}
	page, used := report.Report{Caveats: study.Caveats()}, map[string]sweep.Entry{}
	var waiting []string
	for _, e := range paper.Experiments() {
		entries, err := s.List(plans[e.Name])
		if err != nil {
			return err
		}
		isChosen := slices.ContainsFunc(chosen, func(other paper.Experiment) bool { return other.Name == e.Name })
		planned := len(entries)
		entries = slices.DeleteFunc(entries, func(entry sweep.Entry) bool { return entry.Result == nil })
		missing := planned - len(entries)
		if missing > 0 && (!isChosen || !failures) {
			if isChosen {
				waiting = append(waiting, e.Name)
			}
			continue
		}
		var runs []outcomes.Run
		for _, entry := range entries {
			runs, used[entry.ID] = append(runs, paper.RunOf(*entry.Result)), entry
		}
		caveats := c.caveats(e.Name, isChosen, missing)
		page.Caveats = append(page.Caveats, caveats...)
		page.Analyses = append(page.Analyses, e.Analyse(study, runs, caveats...))
	}
	if len(waiting) > 0 {
		printNote("Not drawn yet: " + strings.Join(waiting, ", ") + ". When their runs are done, repeat the command without --slurm or --shard.")
	}
	if len(page.Analyses) == 0 {
		return nil
	}
	page.Facts = paperFacts(study, used)
	return c.publish(page)
}

// shapeOfData looks at the plan's first run, as all runs of a study have the same data.
func shapeOfData(ctx context.Context, s *sweep.Sweep, p *sweep.Plan) (inputs, classes int, err error) {
	entries, err := s.List(p)
	if err != nil {
		return 0, 0, err
	}
	data, err := dataset.Load(ctx, entries[0].Config.Source())
	if err != nil {
		return 0, 0, err
	}
	return data.Inputs(), len(data.Classes()), nil
}

func (c *paperCommand) caveats(experiment string, chosen bool, missing int) []string {
	var caveats []string
	if chosen && c.Plan != "" {
		caveats = append(caveats, fmt.Sprintf("%s is drawn from the edited plan %s.", experiment, filepath.Base(c.Plan)))
	}
	if missing > 0 {
		caveats = append(caveats, fmt.Sprintf("%s lacks %s that failed.", experiment, countRuns(missing)))
	}
	return caveats
}

func (c *paperCommand) publish(page report.Report) error {
	if err := page.Write(c.Out); err != nil {
		return err
	}
	lines := slices.Concat(page.Caveats, []string{page.Tally(), "Open " + filepath.Join(c.Out, report.PageFile)})
	_, err := fmt.Println(strings.Join(lines, "\n"))
	return err
}

func paperFacts(study paper.Study, entries map[string]sweep.Entry) [][2]string {
	var seconds float64
	var unconverged, diverged int
	seeds, devices, versions := map[uint64]bool{}, map[string]bool{}, map[string]bool{}
	for _, entry := range entries {
		r := entry.Result
		seconds += r.Seconds.Load + r.Seconds.Train + r.Seconds.Validate
		seeds[r.Config.Seed], devices[r.Device], versions[entry.Version] = true, true, true
		if r.Status == engine.Diverged {
			diverged++
		} else if !r.Converged() {
			unconverged++
		}
	}
	listed := func(set map[string]bool) string { return strings.Join(slices.Sorted(maps.Keys(set)), ", ") }
	return [][2]string{
		{"Preset", study.Preset},
		{"Task", fmt.Sprintf("%s to an accuracy of %g", study.Data, study.Target)},
		{"Seeds", fmt.Sprint(len(seeds))},
		{"Runs", fmt.Sprintf("%d, of which %d stopped short of the target and %d diverged", len(entries), unconverged, diverged)},
		{"Time", roughDuration(time.Duration(seconds*float64(time.Second))) + ", the sum of the runs' own wall-clock times"},
		{"Devices", listed(devices)},
		{"gpurun", listed(versions)},
	}
}
