package scheduler

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/device/cost"
	"github.com/gpurun/gpurun/sweep/internal/plan"
	"github.com/gpurun/gpurun/sweep/internal/store"
)

// resolveAll returns a group for each cell, or the error of the first that has one.
func resolveAll(ctx context.Context, p *plan.Plan, files *loader) ([]*group, error) {
	read := make([]*inputs, len(p.Cells))
	for i, cell := range p.Cells {
		var err error
		if read[i], err = files.read(ctx, p.Locate(cell.Config)); ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			return nil, p.AtLine(cell, err, sourceKey(cell.Config), "validation", "label-column", "drop-columns", "header", "validation-fraction")
		}
		if sum := read[i].sums.Data; cell.DataChecksum != "" && cell.DataChecksum != sum {
			problem := fmt.Sprintf("is %s, but the data's is %s: give the data that the result had, or remove the key", cell.DataChecksum, sum)
			return nil, p.AtLine(cell, &engine.SettingError{Setting: "data-checksum", Problem: problem})
		}
	}
	groups, errs := make([]*group, len(p.Cells)), make([]error, len(p.Cells))
	var workers sync.WaitGroup
	count := runtime.GOMAXPROCS(0)
	for first := range count {
		workers.Go(func() {
			for i := first; i < len(groups) && ctx.Err() == nil; i += count {
				groups[i], errs[i] = newGroup(p, &p.Cells[i], read[i])
			}
		})
	}
	workers.Wait()
	if i := slices.IndexFunc(errs, func(err error) bool { return err != nil }); i >= 0 {
		return nil, p.AtLine(p.Cells[i], errs[i])
	}
	return groups, ctx.Err()
}

// sourceKey returns the key that names a cell's data.
func sourceKey(c engine.Config) string {
	if isList(c) {
		return "sequence"
	}
	return "data"
}

func newGroup(p *plan.Plan, cell *plan.Cell, read *inputs) (*group, error) {
	written, warning := &cell.Config, ""
	resolved, err := p.Locate(*written).Resolve(read.data)
	if err != nil {
		return nil, err
	}
	if notes := read.init.Notes(written.Standardize); len(notes) > 0 {
		warning = p.AtLine(*cell, errors.New("init: "+strings.Join(notes, "; ")), "init").Error()
	}
	if cell.ResultPaths > 0 {
		both := resolved
		both.Paths = cell.ResultPaths
		if optimal, err := both.ResolveGiven(read.data, "paths"); err == nil {
			resolved, written = optimal, new(cell.Config)
			written.Paths, written.MaskFraction = cell.ResultPaths, nil
		} else {
			warning = p.AtLine(*cell, &engine.SettingError{Setting: "paths", Problem: "is ignored where mask-fraction is not its optimum"}).Error()
		}
	}
	resolved.Alpha = slices.Sorted(slices.Values(resolved.Alpha))
	g := &group{id: store.Group(resolved, read.sums), plan: p, written: written, resolved: resolved, data: read.data, files: read.files, warning: warning}
	g.guess, g.frozen = guessCost(resolved, read.data), g.findFrozenPart()
	return g, nil
}

func guessCost(resolved engine.Config, data *dataset.Set) cost.Run {
	if resolved.MaxSamples == nil {
		// The tasks have limits of their own. The mean is rounded up, so that the sum covers them all.
		limits := resolved.SampleLimits(data)
		var sum int64
		for _, limit := range limits {
			sum += limit
		}
		resolved.MaxSamples = new((sum + int64(len(limits)) - 1) / int64(len(limits)))
	}
	return cost.Of(resolved, data.Inputs())
}
