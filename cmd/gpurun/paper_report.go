package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/report"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/sweep"
)

// report covers every experiment whose runs are all in the folder, chosen this time or not, so
// that redoing one figure leaves the page whole. After failures it covers the chosen with gaps.
// An experiment whose runs mix revisions is left out, as its claims compare the runs.
func (c *paperCommand) report(ctx context.Context, study paper.Study, chosen []paper.Experiment, plans map[string]experimentPlan, failures bool) error {
	var opened []*sweep.Plan
	for _, e := range paper.Experiments() {
		opened = append(opened, plans[e.Name].all, plans[e.Name].plain)
	}
	s, err := sweep.Open(ctx, c.Out, sweep.Options{}, slices.Compact(opened)...)
	if err != nil {
		return asUsage(err)
	}
	if study.Inputs, study.Classes, err = shapeOfData(ctx, s, plans[chosen[0].Name].all); err != nil {
		return err
	}
	page, used := report.Report{Caveats: study.Caveats()}, map[string]sweep.Entry{}
	var waiting []string
	var refusals []error
	for _, e := range paper.Experiments() {
		entries, err := s.List(plans[e.Name].all)
		if err != nil {
			return err
		}
		isChosen := slices.ContainsFunc(chosen, func(other paper.Experiment) bool { return other.Name == e.Name })
		planned := len(entries)
		// A pending run with a result was stopped by a search, and this plan needs more of it.
		entries = slices.DeleteFunc(entries, func(entry sweep.Entry) bool { return entry.Result == nil || entry.Pending })
		missing := planned - len(entries)
		if missing > 0 && (!isChosen || !failures) {
			if isChosen {
				waiting = append(waiting, e.Name)
			}
			continue
		}
		revisions := revisionsOf(entries)
		if revisions.mixed() {
			reason := fmt.Sprintf("%s is not drawn, as its runs mix revisions %s of the model. %s", e.Name, revisions, revisions.advice(e.Name))
			page.Caveats = append(page.Caveats, reason)
			// A shard or a submission has done its part, and the rest may be under way.
			if isChosen && !c.Slurm && c.Shard.parts == 0 {
				refusals = append(refusals, errors.New(reason))
			} else {
				printNote(reason)
			}
			continue
		}
		runs, err := runsOf(s, entries, plans[e.Name].plain)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			used[entry.ID] = entry
		}
		caveats := c.caveats(e.Name, isChosen, missing, revisions)
		page.Caveats = append(page.Caveats, caveats...)
		page.Analyses = append(page.Analyses, e.Analyse(study, runs, caveats...))
	}
	if len(waiting) > 0 {
		printNote("Not drawn yet: " + strings.Join(waiting, ", ") + ". When their runs are done, repeat the command without --slurm or --shard.")
	}
	if len(page.Analyses) == 0 {
		return errors.Join(refusals...)
	}
	page.Facts = paperFacts(study, used)
	return errors.Join(c.publish(page), errors.Join(refusals...))
}

// runsOf marks as searched each entry that is not in the plain plan.
func runsOf(s *sweep.Sweep, entries []sweep.Entry, plain *sweep.Plan) ([]outcomes.Run, error) {
	whole, err := s.List(plain)
	if err != nil {
		return nil, err
	}
	isPlain := map[string]bool{}
	for _, entry := range whole {
		isPlain[entry.ID] = true
	}
	runs := make([]outcomes.Run, len(entries))
	for i, entry := range entries {
		runs[i] = paper.RunOf(*entry.Result)
		runs[i].Searched = !isPlain[entry.ID]
	}
	return runs, nil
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

func (c *paperCommand) publish(page report.Report) error {
	lost, err := page.Write(c.Out)
	if err != nil {
		return err
	}
	if warning := lost.Warning("the PNG or PDF figures", "use the .svg files"); warning != "" {
		printNote(warning)
	}
	lines := slices.Concat(page.Caveats, page.Tallies(), []string{"Open " + filepath.Join(c.Out, report.PageFile)})
	_, err = fmt.Println(strings.Join(lines, "\n"))
	return err
}
