package engine

import (
	"fmt"
	"slices"
)

// maxDepth is the most hidden layers.
const maxDepth = 8

// HiddenWidths returns the units of each hidden layer. Under Init, only resolved settings know them.
func (c Config) HiddenWidths() []int {
	if len(c.Widths) > 0 {
		return slices.Clone(c.Widths)
	}
	return slices.Repeat([]int{c.Hidden}, min(max(1, c.Depth), maxDepth))
}

// setWidths spells a network's sizes in one way, so that it has one identity: equal layers by
// Hidden and Depth, and others by Widths.
func (c *Config) setWidths(widths []int) {
	if slices.Min(widths) == slices.Max(widths) {
		c.Hidden, c.Depth, c.Widths = widths[0], len(widths), nil
	} else {
		c.Hidden, c.Depth, c.Widths = defaultConfig.Hidden, defaultConfig.Depth, widths
	}
}

// checkAgainstInit compares the sizes that were asked for with the widths in the Init file.
func (c Config) checkAgainstInit(widths Widths, given []string) error {
	if len(widths) > maxDepth {
		return fmt.Errorf("--init: %s has arrays up to w%d, which make %d hidden layers, and at most %d are supported", c.Init, len(widths)+1, len(widths), maxDepth)
	}
	has := fmt.Sprintf("%s has %d hidden units, the rows of w1", c.Init, widths[0])
	if len(widths) > 1 {
		has = fmt.Sprintf("%s has %d hidden layers of %s units, the rows of w1 to w%[2]d", c.Init, len(widths), widths)
	}
	otherUnits := slices.Min(widths) != c.Hidden || slices.Max(widths) != c.Hidden
	switch {
	case len(c.Widths) > 0 && !slices.Equal(c.Widths, widths):
		return &SettingError{"widths", fmt.Sprintf("is %s, but %s", c.Widths, has)}
	case otherUnits && (c.Hidden != defaultConfig.Hidden || slices.Contains(given, "hidden")):
		return &SettingError{"hidden", fmt.Sprintf("is %d, but %s", c.Hidden, has)}
	case c.Depth != len(widths) && (c.Depth != defaultConfig.Depth || slices.Contains(given, "depth")):
		if len(widths) == 1 {
			has = c.Init + " has one hidden layer, as w2 leads to the classes"
		}
		return &SettingError{"depth", fmt.Sprintf("is %d, but %s", c.Depth, has)}
	}
	return nil
}

// sizeFlags returns the flags that gave resolved settings their sizes.
func (c Config) sizeFlags() string {
	switch {
	case c.Init != "":
		return "--init " + c.Init
	case len(c.Widths) > 0:
		return "--widths " + c.Widths.String()
	case c.Depth > 1:
		return fmt.Sprintf("--hidden %d --depth %d", c.Hidden, c.Depth)
	}
	return fmt.Sprintf("--hidden %d", c.Hidden)
}
