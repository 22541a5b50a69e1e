package scheduler

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"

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
			return nil, p.AtLine(cell, err, "data", "validation", "label-column", "validation-fraction")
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

func newGroup(p *plan.Plan, cell *plan.Cell, read *inputs) (*group, error) {
	written, warning := &cell.Config, ""
	resolved, err := p.Locate(*written).Resolve(read.data)
	if err != nil {
		return nil, err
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
	g.guess, g.frozen = cost.Of(resolved, read.data.Inputs()), g.findFrozenPart()
	return g, nil
}
