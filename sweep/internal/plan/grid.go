package plan

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/internal/settings"
)

const curveKey = "curve"

// gridKeys are those of a grid that are not settings.
var gridKeys = []string{bestKey, minimiseKey, curveKey}

// grid is the axes of one [[grid]], and those of [base] that it does not replace.
type grid struct {
	line int
	axes []*axis
	// These are nil unless their keys are given.
	best, minimise *names
	curve          *bool
}

func (g *grid) axis(key string) *axis {
	if i := slices.IndexFunc(g.axes, func(a *axis) bool { return a.key == key }); i >= 0 {
		return g.axes[i]
	}
	return nil
}

func (p *Plan) readGrids(document table) ([]*grid, error) {
	base, grids := &grid{}, []*grid(nil)
	for _, e := range document.entries() {
		tables, areTables := document.tables(e)
		switch {
		case e.key == "seeds", isParam(e.key):
			if err := base.add(e); err != nil {
				return nil, err
			}
		case e.key == "base" && len(tables) == 1:
			if err := p.readBase(base, tables[0]); err != nil {
				return nil, err
			}
		case e.key == "grid" && areTables:
			for _, t := range tables {
				g, err := readGrid(t)
				if err != nil {
					return nil, err
				}
				grids = append(grids, g)
			}
		default:
			return nil, misplaced(e)
		}
	}
	if len(document.values) == 0 {
		return nil, mistake(0, "the plan is empty: add a [[grid]], such as one with hidden = [100, 1000]")
	}
	if len(grids) == 0 {
		grids = []*grid{{line: base.line}}
	}
	for _, g := range grids {
		// Sets of parameters stay, for the names that the grid's own do not have.
		inherited := slices.DeleteFunc(slices.Clone(base.axes), func(a *axis) bool { return a.key != settings.Param && g.axis(a.key) != nil })
		g.axes = append(inherited, g.axes...)
		g.best, g.minimise, g.curve = cmp.Or(g.best, base.best), cmp.Or(g.minimise, base.minimise), cmp.Or(g.curve, base.curve)
	}
	return grids, nil
}

func misplaced(e entry) error {
	switch {
	case e.key == "base":
		return mistake(e.line, "base must be one table: write [base] on a line of its own, and its keys below")
	case e.key == "grid":
		return mistake(e.line, "grid must be a table: write [[grid]] on a line of its own, and its keys below")
	case e.key != "seed" && slices.Contains(settingNames, e.key), e.key == checksumKey:
		return mistake(e.line, "%s is a setting: put it under [base] or [[grid]]", e.key)
	case slices.Contains(gridKeys, e.key):
		return mistake(e.line, "%s belongs to a grid: put it under [base] or [[grid]]", e.key)
	}
	return mistake(e.line, "unknown key %q: %s", e.key, suggestion(e.key, []string{"seeds", "base", "grid"}))
}

func (p *Plan) readBase(base *grid, t table) error {
	base.line = t.line()
	for _, e := range t.entries() {
		if !isHardware(e.key) {
			if err := base.add(e); err != nil {
				return err
			}
			continue
		}
		a, err := newAxis(e)
		switch {
		case err != nil:
			return err
		case len(a.values) > 1:
			return mistake(e.line, "%s cannot be an axis, as it is no part of a run's identity: give one value", e.key)
		case e.key == "device":
			p.Device = a.values[0]
		default:
			p.Threads, _ = strconv.Atoi(a.values[0])
		}
	}
	return nil
}

func readGrid(t table) (*grid, error) {
	g := &grid{line: t.line()}
	for _, e := range t.entries() {
		if isHardware(e.key) {
			return nil, mistake(e.line, "%s holds for the whole sweep: put it under [base], or use --%[1]s", e.key)
		}
		if err := g.add(e); err != nil {
			return nil, err
		}
	}
	return g, nil
}

func isHardware(key string) bool { return key == "device" || key == "threads" }

func (g *grid) add(e entry) (err error) {
	switch {
	case isParam(e.key):
		return g.addParams(e)
	case e.key == bestKey:
		g.best, err = readNames(e)
	case e.key == minimiseKey:
		g.minimise, err = readNames(e)
	case e.key == curveKey:
		keep, ok := e.value.(bool)
		if g.curve = &keep; !ok {
			return mistake(e.line, "curve must be true or false: each run's curve goes to curves/ID.csv in the sweep's folder")
		}
	default:
		return g.addAxis(e)
	}
	return err
}

func (g *grid) addAxis(e entry) error {
	a, err := newAxis(e)
	if err != nil {
		return err
	}
	if earlier := g.axis(a.key); earlier != nil {
		return mistake(e.line, "%s: line %d already gives the seeds", e.key, earlier.line)
	}
	g.axes = append(g.axes, a)
	return nil
}

// checkSize counts in floating point, as the product of a few axes can overflow an int.
func checkSize(grids []*grid) error {
	var total float64
	for _, g := range grids {
		runs := 1.0
		for _, a := range g.axes {
			runs *= float64(len(a.values))
		}
		if total += runs; total > MaxRuns {
			return tooMany(g.line, "the plan has", total)
		}
	}
	return nil
}

func tooMany(line int, subject string, runs float64) error {
	count := humanize.Commaf(runs)
	if runs > 1e15 {
		count = strconv.FormatFloat(runs, 'g', 2, 64)
	}
	return mistake(line, "%s %s runs or more, and the limit is a million (%s): use fewer values", subject, count, humanize.Comma(MaxRuns))
}
