package doctor

import (
	"context"
	"math/rand/v2"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/model"
)

// timedRules have the names and settings of RULES in kernels/cuda/internal/ptx/estimate.py.
var timedRules = []struct {
	name   string
	change func(*engine.Config)
}{
	{"dense", func(*engine.Config) {}},
	{"neuron-mask", func(c *engine.Config) { c.Mask, c.Plastic = "neuron", 60 }},
	{"subnet", func(c *engine.Config) { c.Mask, c.Plastic = "subnet", 100 }},
	{"synapse-mask", func(c *engine.Config) { c.Mask = "synapse" }},
	{"top-k-neuron", func(c *engine.Config) { c.Select, c.SelectFraction = "neuron", 0.1 }},
	{"top-k-layer", func(c *engine.Config) { c.Select, c.SelectFraction = "layer", 0.01 }},
	{"cache", func(c *engine.Config) { c.CacheThreshold = 0.001 }},
}

var timedSizes = []int{100, 1000, 10000}

// workload is one rule at one size, learning MNIST.
type workload struct {
	rule     string
	hidden   int
	problem  model.Problem
	estimate estimate
}

// workloads lists each timed rule at each size. Those of a size share their initial weights.
func workloads(ctx context.Context, sizes []int) ([]workload, error) {
	base := engine.DefaultConfig()
	// Nothing is validated, so the validation samples need take no room.
	base.ValidationFraction = 0.0001
	data, err := dataset.Load(ctx, base.Source())
	if err != nil {
		return nil, err
	}
	samples := func(split *dataset.Split) model.Samples {
		return model.Samples{Split: split, Inputs: data.Inputs(), Scale: data.Scale(), Mean: data.Mean() * data.Scale(), Density: data.Density()}
	}
	var all []workload
	for _, hidden := range sizes {
		layers := []int{data.Inputs(), hidden, len(data.Classes())}
		problem := model.Problem{
			Start: randomWeights(model.Plain(layers...), base.InitStd), Train: samples(data.Train()), Validation: samples(data.Validation()),
		}
		for _, rule := range timedRules {
			config := base
			config.Hidden = hidden
			rule.change(&config)
			if config, err = config.Resolve(data); err != nil {
				return nil, err
			}
			problem.Network = model.FromSettings(&config, layers...).WithoutIdleStages()
			estimated, err := estimateFor(rule.name, hidden)
			if err != nil {
				return nil, err
			}
			all = append(all, workload{rule.name, hidden, problem, estimated})
		}
	}
	return all, nil
}

func randomWeights(network model.Network, deviation engine.PerLayer) (weights model.Weights) {
	generator := rand.New(rand.NewPCG(2, 2))
	for i, layer := range network.Layers {
		matrix := make([]float32, layer.Synapses())
		for j := range matrix {
			matrix[j] = float32(deviation[i] * generator.NormFloat64())
		}
		weights = append(weights, matrix)
	}
	return weights
}
