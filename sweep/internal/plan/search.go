package plan

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/internal/settings"
	"github.com/gpurun/gpurun/sweep/internal/search"
)

const bestKey, minimiseKey = "best", "minimise"

var usualFigures = []string{"m0", "m1"}

// Search is the cells of a grid that differ only in the settings of its key best.
type Search struct {
	Best, Minimise []string
	// Cells are indices into the plan's.
	Cells []int
}

// names is the value of best or minimise.
type names struct {
	line int
	list []string
	// isUsed is set once it has had an effect in some grid.
	isUsed bool
}

// readNames takes a name or a list of them. An empty one undoes that of [base].
func readNames(e entry) (*names, error) {
	items, isList := e.value.([]any)
	if !isList {
		items = []any{e.value}
	}
	n := &names{line: e.line}
	for _, item := range items {
		text, ok := item.(string)
		if !ok {
			example := map[string]string{bestKey: `"plastic" or ["plastic", "lr"]`, minimiseKey: `"m1" or ["m0", "m1"]`}[e.key]
			return nil, mistake(e.line, "%s takes a name or a list of names, such as %s", e.key, example)
		}
		for name := range strings.SplitSeq(text, ",") {
			if name = strings.TrimSpace(name); name != "" && !slices.Contains(n.list, name) {
				n.list = append(n.list, name)
			}
		}
	}
	return n, nil
}

// checkSearches refuses a best or a minimise that no grid has a use for. One in [base] may
// name a setting that only some of the grids have.
func checkSearches(grids []*grid) error {
	for _, g := range grids {
		if !g.isSearch() {
			continue
		}
		for _, name := range g.best.list {
			if !slices.ContainsFunc(grids, func(other *grid) bool { return other.best == g.best && other.axis(name) != nil }) || !canSearch(name) {
				return unknownBest(g, name)
			}
		}
		if g.minimise != nil {
			g.minimise.isUsed = true
		}
	}
	for _, g := range grids {
		if g.minimise != nil && len(g.minimise.list) > 0 && !g.minimise.isUsed {
			return mistake(g.minimise.line, `minimise needs best, which names the setting to search, as in best = "plastic"`)
		}
	}
	return nil
}

func canSearch(key string) bool { return key != "seed" && key != "seeds" && key != checksumKey }

func unknownBest(g *grid, name string) error {
	switch {
	case !canSearch(name) || isHardware(name):
		return mistake(g.best.line, "best cannot search %s: name a setting that has a list of values", name)
	case slices.Contains(settingNames, name) || settings.IsOneParam(name):
		return mistake(g.best.line, "best names %s, which the grid does not have: give it the values to search, as in %[1]s = [...]", name)
	case slices.Contains(usualFigures, name):
		return mistake(g.best.line, "best names the setting to search, and %s is a figure: write minimise = %[1]q", name)
	}
	return mistake(g.best.line, "best names the unknown setting %q: %s", name, suggestion(name, settingNames))
}

func (g *grid) isSearch() bool { return g.best != nil && len(g.best.list) > 0 }

func (g *grid) figures() []string {
	if g.minimise == nil || len(g.minimise.list) == 0 {
		return usualFigures
	}
	return g.minimise.list
}

// searcher sorts the cells of one grid into searches, as they are listed.
type searcher struct {
	*Plan
	grid *grid
	axes []*axis
	// first is the index of the grid's first search.
	first int
}

// add takes the plan's last cell, which is at a position on the axes.
func (s searcher) add(position []int) error {
	cell := &s.Cells[len(s.Cells)-1]
	if err := s.checkFigures(cell); err != nil {
		return err
	}
	number := 0
	for i, a := range s.axes {
		if slices.Contains(s.grid.best.list, a.key) {
			fromMiddle := 2*position[i] - (len(a.values) - 1)
			cell.Remoteness += fromMiddle * fromMiddle
		} else {
			number = number*len(a.values) + position[i]
		}
	}
	// The odometer meets the combinations of the other axes in the order of their numbers.
	if s.first+number == len(s.Searches) {
		s.Searches = append(s.Searches, Search{Best: s.grid.best.list, Minimise: s.grid.figures()})
	}
	found := &s.Searches[s.first+number]
	cell.IsSearched, found.Cells = true, append(found.Cells, len(s.Cells)-1)
	return nil
}

func (s searcher) checkFigures(cell *Cell) error {
	line := cmp.Or(s.grid.minimise, s.grid.best).line
	for _, name := range s.grid.figures() {
		if slices.Contains(usualFigures, name) {
			continue
		}
		switch known := search.Figures(cell.Config); {
		case slices.Contains(known, name):
		case strings.HasSuffix(name, "m_cost"):
			return mistake(line, "minimise names %s, which needs a cost in every run of the grid", name)
		case strings.Contains(name, "m_alpha_"):
			return mistake(line, "minimise names %s, which needs that alpha in every run of the grid", name)
		default:
			return mistake(line, "minimise cannot take %q: it takes samples, or an energy that is spent, such as m0, m1, m1_ltp, hidden_m1 or m_cost", name)
		}
	}
	return nil
}
