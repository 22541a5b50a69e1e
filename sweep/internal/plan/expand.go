package plan

import (
	"slices"
	"strconv"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/settings"
)

const perTask = "per-task"

// expand lists the cells of every grid.
func (p *Plan) expand(grids []*grid) error {
	for _, g := range grids {
		if err := p.expandGrid(g); err != nil {
			return err
		}
	}
	warned := map[*axis]bool{}
	for _, g := range grids {
		for _, a := range g.axes {
			if err := p.checkParamsUsed(a); err != nil {
				return err
			}
			if problem := a.warning(); problem != "" && !warned[a] {
				warned[a] = true
				p.Warnings = append(p.Warnings, (&Error{p.Name, a.line, problem}).Error())
			}
		}
	}
	return nil
}

// warning is empty unless the axis, or a value of it, has no effect in any cell.
func (a *axis) warning() string {
	switch {
	case !a.effective:
		return a.key + " is ignored in every run: it has no effect" + withoutDashes(" "+a.unusedReason)
	case a.key == "mask-draw" && slices.Contains(a.values, perTask) && !a.hasTasks:
		return "mask-draw per-task is ignored in every run: it has no effect without sequence"
	}
	return ""
}

func (p *Plan) expandGrid(g *grid) error {
	var config engine.Config
	defaults, fields := engine.DefaultConfig(), fieldsOf(&config)
	axes := slices.DeleteFunc(slices.Clone(g.axes), func(a *axis) bool { return a.key == "seed" || a.key == checksumKey })
	cell, fromResult := Cell{Seeds: g.seeds(), KeepsCurve: g.curve != nil && *g.curve, grid: g}, g.hasMaskOfResult()
	searches := searcher{p, g, axes, len(p.Searches)}
	if sum := g.axis(checksumKey); sum != nil {
		cell.DataChecksum = sum.values[0]
	}
	for position := make([]int, len(axes)); position != nil; position = advance(position, axes) {
		config = defaults
		for i, a := range axes {
			if err := a.set(&config, fields, position[i]); err != nil {
				return mistake(a.line, "%s: %v", a.key, err)
			}
		}
		if cell.ResultPaths = 0; fromResult && config.Mask == "synapse" && len(config.MaskFraction) == 2 {
			cell.ResultPaths, g.axis("paths").effective = config.Paths, true
		}
		if err := g.checkNames(config); err != nil {
			return err
		}
		unused := config.Unused()
		g.dropIdleParams(&config, unused)
		for _, a := range axes {
			if a.sets != nil {
				continue
			}
			if reason, ok := unused[a.key]; ok {
				fields[a.key].Reset()
				a.unusedReason = reason
			} else {
				a.effective = true
			}
		}
		if config.MaskDraw == perTask && config.Sequence == "" {
			// One task has one mask.
			config.MaskDraw = defaults.MaskDraw
		} else if config.MaskDraw == perTask {
			g.axis("mask-draw").hasTasks = true
		}
		cell.Config = config
		if p.Cells = append(p.Cells, cell); g.isSearch() {
			if err := searches.add(position); err != nil {
				return err
			}
		}
	}
	return nil
}

// hasMaskOfResult reports whether the grid gives paths and mask-fraction as a result's config
// does, beside its checksum. In any other grid mask-fraction replaces paths even if they agree,
// and stored runs have their identities from that.
func (g *grid) hasMaskOfResult() bool {
	var single []string
	for _, a := range g.axes {
		if len(a.values) == 1 {
			single = append(single, a.key)
		}
	}
	return slices.Contains(single, "paths") && slices.Contains(single, "mask-fraction") && slices.Contains(single, checksumKey)
}

func (g *grid) seeds() []uint64 {
	given := g.axis("seed")
	if given == nil {
		return []uint64{engine.DefaultConfig().Seed}
	}
	given.effective = true
	seeds := make([]uint64, len(given.values))
	for i, text := range given.values {
		seeds[i], _ = strconv.ParseUint(text, 10, 64)
	}
	return seeds
}

// advance counts like an odometer, and returns nil after the last combination.
func advance(position []int, axes []*axis) []int {
	for i := len(axes) - 1; i >= 0; i-- {
		if position[i]++; position[i] < len(axes[i].values) {
			return position
		}
		position[i] = 0
	}
	return nil
}

func fieldsOf(config *engine.Config) map[string]settings.Setting {
	fields := map[string]settings.Setting{}
	for _, setting := range settings.Of(config) {
		fields[setting.Name] = setting
	}
	return fields
}
