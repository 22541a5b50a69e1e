package main

import (
	"fmt"
	"slices"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/kernels/cpu"
)

// check finds every mistake that shows without the data.
func (c *trainCommand) check(typed []string) error {
	if err := c.Config.Check(typed...); err != nil {
		return err
	}
	// To the engine 0 means "not set", and it would validate on the test split. Only a result's
	// config means that by it, and such a config always has these two, which resolving fills in.
	// That of a sequence or of standardized inputs may lack them, and is known by its checksum.
	fromResult := slices.Contains(typed, "input-scale") && slices.Contains(typed, "max-samples") ||
		(c.Config.Sequence != "" || c.Config.Standardize) && c.DataChecksum != ""
	if c.Config.ValidationFraction == 0 && slices.Contains(typed, "validation-fraction") && !fromResult {
		return &engine.SettingError{Setting: "validation-fraction", Problem: `must be above 0 and below 1, not "0"`}
	}
	if _, err := cpu.Level(); err != nil {
		return withExitCode(exitUsage, err)
	}
	if err := c.checkOutputs(); err != nil {
		return err
	}
	return c.checkCheckpoint()
}

// checkWithData covers what engine.Train cannot see: the checksum, and flags that were typed
// with their default value and must agree with another.
func (c *trainCommand) checkWithData(data *dataset.Set, typed []string) (err error) {
	if c.DataChecksum != "" && c.DataChecksum != data.Checksum() {
		problem := fmt.Sprintf("is %s, but the data's is %s: give the data that the result had, or leave the flag out", c.DataChecksum, data.Checksum())
		return &engine.SettingError{Setting: "data-checksum", Problem: problem}
	}
	defaults := engine.DefaultConfig()
	hidden := slices.Contains(typed, "hidden") && c.Config.Hidden == defaults.Hidden && c.Config.Init != ""
	depth := slices.Contains(typed, "depth") && c.Config.Depth == defaults.Depth && c.Config.Init != ""
	paths := slices.Contains(typed, "paths") && c.Config.Paths == defaults.Paths && len(c.Config.MaskFraction) > 0
	// Resolving reads the --init and --order files once more, so it is done only where needed.
	if hidden || depth || paths {
		c.Config, err = c.Config.ResolveGiven(data, typed...)
	}
	return err
}
