package engine

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

const defaultEpochs = 30

// Source returns the settings that choose the data.
func (c Config) Source() dataset.Source {
	return dataset.Source{Data: c.locate(c.Data), Validation: c.locate(c.Validation), ValidationFraction: c.ValidationFraction, LabelColumn: c.LabelColumn}
}

// Resolve checks the settings and fills in those that follow from the data, the Init and
// Order files and the machine. Resolving twice changes nothing more.
func (c Config) Resolve(data *dataset.Set) (Config, error) { return c.ResolveGiven(data) }

// ResolveGiven is [Config.Resolve] for settings that a user wrote. As in [Config.Check], those
// that given names are meant even at their default: hidden must then agree with Init, and paths
// with MaskFraction.
func (c Config) ResolveGiven(data *dataset.Set, given ...string) (Config, error) {
	j, err := newJob(c, data, given...)
	return j.config, err
}

// job is a resolved Config with all that it refers to.
type job struct {
	config Config
	data   *dataset.Set
	// start and order are nil unless they come from files.
	start model.Weights
	order []int32
}

func newJob(c Config, data *dataset.Set, given ...string) (job, error) {
	if err := c.Check(given...); err != nil {
		return job{}, err
	}
	j := job{data: data}
	inputs, classes := data.Inputs(), len(data.Classes())
	var err error
	if c.Init != "" {
		if j.start, err = arrays.ReadWeights(c.locate(c.Init), inputs, classes); err != nil {
			return job{}, fmt.Errorf("--init: %w", err)
		}
		hidden := len(j.start[model.HiddenLayer]) / (inputs + 1)
		if c.Hidden != hidden && (c.Hidden != defaultConfig.Hidden || slices.Contains(given, "hidden")) {
			return job{}, &SettingError{"hidden", fmt.Sprintf("is %d, but %s has %d hidden units", c.Hidden, c.Init, hidden)}
		}
		c.Hidden = hidden
	}
	limit := int64(data.Train().Len()) * defaultEpochs
	if c.Order != "" {
		if j.order, err = arrays.ReadOrder(c.locate(c.Order), data.Train().Len()); err != nil {
			return job{}, fmt.Errorf("--order: %w", err)
		}
		limit = int64(len(j.order))
		limit = min(limit, *cmp.Or(c.MaxSamples, &limit))
	} else if c.MaxSamples != nil {
		limit = *c.MaxSamples
	}
	c.MaxSamples = &limit
	if c.InputScale == nil {
		c.InputScale = new(data.Scale())
	}
	if c.Threads == 0 {
		c.Threads = runtime.GOMAXPROCS(0)
	}
	switch masks.Kind(c.Mask) {
	case masks.Neuron, masks.Subnet:
		c.Plastic = min(c.Plastic, slices.Max(c.HiddenWidths()))
	case masks.Synapse:
		if err := c.resolveFractions(inputs, classes, slices.Contains(given, "paths")); err != nil {
			return job{}, err
		}
	case masks.None, masks.OutputOnly:
	}
	j.config = c
	return j, nil
}
