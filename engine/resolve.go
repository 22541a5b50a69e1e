package engine

import (
	"cmp"
	"fmt"
	"runtime"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

const defaultEpochs = 30

// Source returns the settings that choose the data.
func (c Config) Source() dataset.Source {
	return dataset.Source{Data: c.Data, Validation: c.Validation, ValidationFraction: c.ValidationFraction, LabelColumn: c.LabelColumn}
}

// Resolve checks the settings and fills in those that follow from the data, the Init and
// Order files and the machine. Resolving twice changes nothing more.
func (c Config) Resolve(data *dataset.Set) (Config, error) {
	j, err := newJob(c, data)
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

func newJob(c Config, data *dataset.Set) (job, error) {
	if err := c.Check(); err != nil {
		return job{}, err
	}
	j := job{data: data}
	inputs, classes := data.Inputs(), len(data.Classes())
	var err error
	if c.Init != "" {
		if j.start, err = arrays.ReadWeights(c.Init, inputs, classes); err != nil {
			return job{}, fmt.Errorf("--init: %w", err)
		}
		hidden := len(j.start[model.HiddenLayer]) / (inputs + 1)
		if c.Hidden != hidden && c.Hidden != DefaultConfig().Hidden {
			return job{}, &SettingError{"hidden", fmt.Sprintf("is %d, but %s has %d hidden units", c.Hidden, c.Init, hidden)}
		}
		c.Hidden = hidden
	}
	limit := int64(data.Train().Len()) * defaultEpochs
	if c.Order != "" {
		if j.order, err = arrays.ReadOrder(c.Order, data.Train().Len()); err != nil {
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
	c.resolveMask(inputs, classes)
	j.config = c
	return j, nil
}

func (c *Config) resolveMask(inputs, classes int) {
	switch masks.Kind(c.Mask) {
	case masks.Neuron, masks.Subnet:
		c.Plastic = min(c.Plastic, c.Hidden)
	case masks.Synapse:
		if !c.hasOwnFractions() {
			optimum := masks.OptimalFractions(c.Paths, inputs, c.Hidden, classes)
			c.MaskFraction, c.optimum = optimum[:], Fractions{optimum[0], optimum[1]}
		} else if len(c.MaskFraction) == 1 {
			c.MaskFraction = Fractions{c.MaskFraction[0], 1}
		}
	case masks.None, masks.OutputOnly:
	}
}
