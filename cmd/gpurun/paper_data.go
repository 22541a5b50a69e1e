package main

import (
	"fmt"
	"slices"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/settings"
)

// paperDataFlags are all of train's flags for one data set.
type paperDataFlags struct {
	readingFlags
	InputScale   *float64 `group:"Data" placeholder:"S" help:"Multiply inputs by this (1/255 for bytes, otherwise 1)."`
	NoCenter     bool     `group:"Data" help:"Do not subtract the mean input."`
	Standardize  bool     `group:"Data" help:"Give each input mean 0 and deviation 1 over the training split, in place of scaling and centring."`
	DataChecksum string   `group:"Data" placeholder:"SUM" help:"Refuse data whose checksum is not this one, from a result's config."`
}

func (f paperDataFlags) scaledConfig() engine.Config {
	c := f.config(engine.DefaultConfig().Data)
	c.InputScale, c.NoCenter, c.Standardize = f.InputScale, f.NoCenter, f.Standardize
	return c
}

// dataSettings checks the flags, and returns those that were given as the keys of a plan.
func (f paperDataFlags) dataSettings() (map[string]any, error) {
	c, given := f.scaledConfig(), map[string]any{}
	for _, s := range settings.Of(&c) {
		if !s.IsDefault() {
			given[s.Name] = s.Value()
		}
	}
	if f.DataChecksum != "" {
		given["data-checksum"] = f.DataChecksum
	}
	return given, c.Check()
}

// readOtherwise warns of a run in an edited plan that takes the data otherwise than the flags say, or
// returns "". Figure 6 varies no-center, and any input-scale is drawn.
func (f paperDataFlags) readOtherwise(run engine.Config, plan string) string {
	shared := []string{"validation", "validation-fraction", "label-column", "drop-columns", "header", "standardize"}
	wanted := settings.Of(new(f.scaledConfig()))
	for i, s := range settings.Of(&run) {
		if slices.Contains(shared, s.Name) && s.String() != wanted[i].String() {
			return fmt.Sprintf("warning: %s has runs with %s = %q, but the figures are for %q, and will miss or mix them: give one value in the plan, and the same with --%[2]s",
				plan, s.Name, s, wanted[i])
		}
	}
	return ""
}
