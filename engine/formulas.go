package engine

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/internal/settings"
)

// Params holds the constants that formulas refer to by name. As text it is "c=2,k=0.5".
type Params map[string]float64

// UnmarshalText reads NAME=NUMBER pairs separated by commas.
func (p *Params) UnmarshalText(text []byte) error {
	var params Params
	for pair := range strings.SplitSeq(string(text), ",") {
		if len(text) == 0 {
			break
		}
		name, number, isPair := strings.Cut(pair, "=")
		name, number = strings.TrimSpace(name), strings.TrimSpace(number)
		value, err := strconv.ParseFloat(number, 64)
		switch _, isRepeated := params[name]; {
		case !isPair:
			return fmt.Errorf("%q should be NAME=NUMBER, as in k=0.5,c=2", pair)
		case err != nil:
			return fmt.Errorf("%q is not a number, in %q", number, pair)
		case isRepeated:
			return fmt.Errorf("%q is given twice", name)
		case params == nil:
			params = Params{}
		}
		params[name] = value
	}
	*p = params
	return nil
}

func (p Params) String() string {
	var pairs []string
	for _, name := range p.names() {
		pairs = append(pairs, name+"="+formatNumbers([]float64{p[name]}))
	}
	return strings.Join(pairs, ",")
}

func (p Params) names() []string { return slices.Sorted(maps.Keys(p)) }

// ownFormula is a formula that a Config has, other than a default as it is spelled there.
type ownFormula struct {
	setting string
	// Formula is nil if err is not.
	*formula.Formula
	err error
}

// formulas reads those of the Config, in the order of a step.
func (c Config) formulas() (all []ownFormula) {
	for _, f := range []struct{ setting, text, standard string }{
		{"state", c.State, ""}, {"propose", c.Propose, defaultConfig.Propose}, {"score", c.Score, defaultConfig.Score}, {"cost", c.Cost, ""},
	} {
		if f.text != "" && f.text != f.standard {
			parsed, err := formula.Parse(f.text)
			all = append(all, ownFormula{f.setting, parsed, err})
		}
	}
	return all
}

// checkFormulas finds the mistakes in the parameters and in the formulas. The names in a formula
// that has no effect are left alone, as that is the first thing to tell.
func (c Config) checkFormulas(unused map[string]string) error {
	for _, name := range c.Param.names() {
		if err := formula.CheckParameter(name); err != nil {
			return &SettingError{"param", err.Error()}
		} else if !within(-huge, huge, c.Param[name]) {
			return &SettingError{"param", fmt.Sprintf("%s must be a finite number within float32's range, not %g", name, c.Param[name])}
		}
	}
	for _, f := range c.formulas() {
		err := f.err
		if _, idle := unused[f.setting]; err == nil && !idle {
			if _, err = f.Bind(c.Param); err == nil && c.State == "" && f.Uses("s") {
				err = f.Mistake("s", "reads the state s, which is always 0 without --state")
			}
		}
		if err != nil {
			return &SettingError{f.setting, err.Error()}
		}
	}
	return nil
}

// checkParamsUsed refuses a parameter that no formula names.
func (c Config) checkParamsUsed(unused map[string]string) error {
	for _, name := range c.Param.names() {
		if reason, idle := unused[settings.ParamPrefix+name]; idle {
			return &SettingError{"param", name + " has no effect " + reason}
		}
	}
	return nil
}

// addUnusedFormulas completes the result of [Config.Unused]. A formula that cannot be read counts
// as using every name, so that its own mistake is the one reported.
func (c Config) addUnusedFormulas(unused map[string]string) {
	formulas := c.formulas()
	isUsed := func(name, exceptBy string) bool {
		return slices.ContainsFunc(formulas, func(f ownFormula) bool {
			_, idle := unused[f.setting]
			return f.setting != exceptBy && !idle && (f.err != nil || f.Uses(name))
		})
	}
	if !isUsed("s", "state") {
		unused["state"] = "unless --propose, --score or --cost reads s"
	}
	const unnamed = "unless a formula names it"
	unused["param"] = unnamed
	for name := range c.Param {
		if isUsed(name, "") {
			delete(unused, "param")
		} else {
			unused[settings.ParamPrefix+name] = unnamed
		}
	}
}
