package engine

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpurun/gpurun/masks"
)

// A synapse mask has either fractions of the user's own, or the optimum for Paths. The two are
// different runs, even with equal numbers: only the optimum follows a change of size. A result
// of the second kind shows both settings, so the two may be given together if they agree.

// fractionTolerance allows for the 15 digits that a spreadsheet keeps.
const fractionTolerance = 1e-12

func sameFraction(a, b float64) bool { return math.Abs(a-b) <= fractionTolerance*b }

func (c Config) hasOwnFractions() bool {
	return len(c.MaskFraction) > 0 && !slices.Equal(c.MaskFraction, c.optimum)
}

// fractionsMayBeOptimal is the part of the agreement with Paths that needs no data: unless the
// whole hidden layer is plastic, the optimum keeps just that many paths.
func (c Config) fractionsMayBeOptimal() bool {
	widths := c.HiddenWidths()
	if c.Mask != "synapse" || len(c.MaskFraction) != 2 || len(widths) > 1 {
		return false
	}
	sizeUnknown := c.Init != ""
	return sizeUnknown || sameFraction(c.MaskFraction[0], min(1, c.Paths/float64(widths[0])/c.MaskFraction[1]))
}

// checkDeepFractions refuses the optimum where there is none.
func (c Config) checkDeepFractions() error {
	if c.Mask == "synapse" && len(c.HiddenWidths()) > 1 && !c.hasOwnFractions() {
		return &SettingError{"mask", "synapse needs --mask-fraction with several hidden layers, as the optimum for --paths holds for only one"}
	}
	return nil
}

// resolveFractions gives a synapse mask its fraction for each layer.
func (c *Config) resolveFractions(inputs, classes int, pathsGiven bool) error {
	if err := c.checkDeepFractions(); err != nil {
		return err
	}
	own := c.hasOwnFractions()
	if own && !pathsGiven && c.Paths == defaultConfig.Paths {
		if len(c.MaskFraction) == 1 {
			c.MaskFraction = Fractions{c.MaskFraction[0], 1}
		}
		return nil
	}
	if len(c.HiddenWidths()) > 1 {
		return &SettingError{"paths", "has no effect with several hidden layers, which take --mask-fraction"}
	}
	best := masks.OptimalFractions(c.Paths, inputs, c.Hidden, classes)
	optimum := Fractions(best[:])
	if own && !slices.EqualFunc(c.MaskFraction, optimum, sameFraction) {
		problem := fmt.Sprintf("%g contradicts --mask-fraction %s, as its optimum here is %s: give only one of the two", c.Paths, c.MaskFraction, optimum)
		return &SettingError{"paths", problem}
	}
	c.MaskFraction, c.optimum = optimum, slices.Clone(optimum)
	return nil
}
