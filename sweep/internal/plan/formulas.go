package plan

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/internal/settings"
)

// Formulas and their parameters differ from other settings in two ways. The names in a formula can
// only be checked in a cell, beside its parameters. And a cell's parameters come from several axes:
// param.k gives values of one, and param = ["k=1,c=2", "k=3,c=4"] sets of them.

func isParam(key string) bool { return key == settings.Param || settings.IsOneParam(key) }

// checkSyntax is [axis.check] for formulas.
func (a *axis) checkSyntax() error {
	standard := fieldsOf(new(engine.Config))[a.key].Default
	for i, text := range a.values {
		if a.values[i] = cmp.Or(text, standard); text == "" {
			continue
		}
		if _, err := formula.Parse(text); err != nil {
			return mistake(a.line, "%s %v", a.key, err)
		}
	}
	return nil
}

// checkNames finds the names that a cell's formulas must not have. It takes the cell before its idle
// parameters are dropped, as one of those is often what a wrong name was meant to be.
func (g *grid) checkNames(cell engine.Config) error {
	if !slices.ContainsFunc(settings.Formulas, func(key string) bool { return g.axis(key) != nil }) {
		return nil
	}
	failure, failed := errors.AsType[*engine.SettingError](cell.Check())
	if failed && settings.IsFormula(failure.Setting) && !isWithoutEffect(failure) {
		return mistake(g.axis(failure.Setting).line, "%s", problemOf(failure))
	}
	return nil
}

// newParamAxes reads param.k, or param. One set of parameters gives an axis for each, so that a grid
// can replace them one by one.
func newParamAxes(e entry) ([]*axis, error) {
	sets, err := readParamSets(e)
	if err != nil {
		return nil, err
	}
	if len(sets) > 1 {
		return []*axis{newParamAxis(e.key, e.line, sets)}, nil
	}
	var axes []*axis
	for _, name := range slices.Sorted(maps.Keys(sets[0])) {
		axes = append(axes, newParamAxis(settings.ParamPrefix+name, e.line, []engine.Params{{name: sets[0][name]}}))
	}
	return axes, nil
}

func newParamAxis(key string, line int, sets []engine.Params) *axis {
	a := &axis{key: key, line: line, sets: sets, unusedReason: "unless a formula in its grid names it"}
	for _, set := range sets {
		a.values, a.params = append(a.values, set.String()), slices.AppendSeq(a.params, maps.Keys(set))
	}
	slices.Sort(a.params)
	a.params = slices.Compact(a.params)
	return a
}

func readParamSets(e entry) ([]engine.Params, error) {
	name, isOne := strings.CutPrefix(e.key, settings.ParamPrefix)
	items, _ := e.value.([]any)
	if !isOne && slices.ContainsFunc(items, func(item any) bool { _, isText := item.(string); return !isText }) {
		return nil, mistake(e.line, `param has a list of other things than strings: write param.k = [0.1, 0.5] for an axis, or ["k=1,c=2", "k=3,c=4"] for values that go together`)
	}
	texts, err := values(e)
	if err != nil {
		return nil, err
	}
	sets := make([]engine.Params, len(texts))
	for i, text := range texts {
		if isOne {
			value, err := strconv.ParseFloat(text, 64)
			if err != nil {
				return nil, mistake(e.line, "%s: %q is not a number", e.key, text)
			}
			sets[i] = engine.Params{name: value}
		} else if err := sets[i].UnmarshalText([]byte(text)); err != nil {
			return nil, mistake(e.line, "%s: %v", e.key, err)
		}
		if isLeftToCells(i, len(texts)) {
			continue
		}
		config := engine.DefaultConfig()
		config.Param = sets[i]
		if failure, failed := errors.AsType[*engine.SettingError](config.Check()); failed && !isWithoutEffect(failure) {
			return nil, mistake(e.line, "%s", problemOf(failure))
		}
	}
	return sets, nil
}

func (g *grid) addParams(e entry) error {
	axes, err := newParamAxes(e)
	for _, a := range axes {
		for _, name := range a.params {
			if others := g.axesOfParam(name); len(others) > 0 {
				return mistake(e.line, "%s%s is given twice: line %d has it too", settings.ParamPrefix, name, others[0].line)
			}
		}
		g.axes = append(g.axes, a)
	}
	return err
}

// axesOfParam returns the axes that give a parameter.
func (g *grid) axesOfParam(name string) []*axis {
	return slices.DeleteFunc(slices.Clone(g.axes), func(a *axis) bool { return !slices.Contains(a.params, name) })
}

// dropIdleParams removes those that no formula of a cell names.
func (g *grid) dropIdleParams(cell *engine.Config, unused map[string]string) {
	for name := range cell.Param {
		if _, isIdle := unused[settings.ParamPrefix+name]; isIdle {
			delete(cell.Param, name)
			continue
		}
		for _, a := range g.axesOfParam(name) {
			a.effective = true
		}
	}
	if len(cell.Param) == 0 {
		cell.Param = nil
	}
}

// checkParamsUsed refuses a parameter of the axis that every cell of the plan has dropped.
func (p *Plan) checkParamsUsed(a *axis) error {
	for _, name := range a.params {
		if !slices.ContainsFunc(p.Cells, func(cell Cell) bool { _, has := cell.Config.Param[name]; return has }) {
			return mistake(a.line, "%s%s has no effect in any run: no formula in use names %[2]s", settings.ParamPrefix, name)
		}
	}
	return nil
}
