package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/model"
)

// The timed problems have MNIST's shape and density, so that no data set has to be loaded.
const (
	inputs, classes, samples = 784, 10, 256
	density                  = 0.19
)

// timedRules take each of the devices' main paths.
var timedRules = []struct {
	name   string
	change func(*engine.Config)
}{
	{"dense", func(*engine.Config) {}},
	{"subnet of 60", func(c *engine.Config) { c.Mask, c.Plastic = "subnet", 60 }},
	{"synapse mask 0.05", func(c *engine.Config) { c.Mask, c.MaskFraction = "synapse", engine.Fractions{0.05, 1} }},
	{"select neuron 0.1", func(c *engine.Config) { c.Select, c.SelectFraction = "neuron", 0.1 }},
	{"select layer 0.01", func(c *engine.Config) { c.Select, c.SelectFraction = "layer", 0.01 }},
	{"cache 0.001", func(c *engine.Config) { c.CacheThreshold = 0.001 }},
}

// time prints a table of the time that a training step takes on each sound device.
func (e *examination) time(ctx context.Context) error {
	sizes, window := []int{100, 1000, 10000}, 100*time.Millisecond
	if e.quick {
		sizes, window = sizes[:1], window/10
	}
	data, err := syntheticData()
	if err != nil || len(e.sound) == 0 {
		return err
	}
	fmt.Fprintf(e.out, "\nMicroseconds a training sample, with %d inputs and %d classes\n%-18s %7s", inputs, classes, "rule", "hidden")
	for _, d := range e.sound {
		fmt.Fprintf(e.out, " %9s", d.name)
	}
	fmt.Fprintln(e.out)
	for _, hidden := range sizes {
		problem := model.Problem{Train: data, Validation: data, Start: randomWeights(hidden)}
		for _, rule := range timedRules {
			config := engine.DefaultConfig()
			// The rates are low enough for the largest network to stay finite on noise.
			config.LR = engine.PerLayer{0.002, 0.002}
			rule.change(&config)
			problem.Network = model.FromSettings(&config, inputs, hidden, classes)
			row := fmt.Sprintf("%-18s %7d", rule.name, hidden)
			for _, d := range e.sound {
				microseconds, err := d.timeStep(problem, window)
				if err := cmp.Or(ctx.Err(), err); err != nil {
					return err
				}
				row += fmt.Sprintf(" %9.1f", microseconds)
			}
			fmt.Fprintln(e.out, row)
		}
	}
	return nil
}

// timeStep learns twice as many samples each time until that fills the window. The shorter
// rounds are the warm-up.
func (d device) timeStep(problem model.Problem, window time.Duration) (microseconds float64, err error) {
	learner, err := d.open(problem)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, learner.Close()) }()
	var order []int32
	for count := 0; ; count = max(64, 2*count) {
		for len(order) < count {
			order = append(order, int32(len(order)%samples))
		}
		began := time.Now()
		learnErr := learner.Learn(order)
		// A GPU has only queued the work until it is asked for a result.
		_, accountErr := learner.Account()
		elapsed := time.Since(began)
		if err := cmp.Or(learnErr, accountErr); err != nil {
			return 0, err
		}
		if count > 0 && elapsed >= window {
			return elapsed.Seconds() * 1e6 / float64(count), nil
		}
	}
}

func syntheticData() (model.Samples, error) {
	generator := rand.New(rand.NewPCG(1, 1))
	x, labels := make([]float32, samples*inputs), make([]int, samples)
	for i := range x {
		if labels[i/inputs] = i / inputs % classes; generator.Float64() < density {
			x[i] = float32(1 + generator.IntN(255))
		}
	}
	set, err := dataset.New(inputs, x, labels, x, labels)
	if err != nil {
		return model.Samples{}, err
	}
	return model.Samples{Split: set.Train(), Inputs: inputs, Scale: set.Scale(), Mean: set.Mean() * set.Scale(), Density: set.Density()}, nil
}

func randomWeights(hidden int) (weights model.Weights) {
	generator := rand.New(rand.NewPCG(2, 2))
	for _, layer := range model.Plain(inputs, hidden, classes).Layers {
		matrix := make([]float32, layer.Synapses())
		for i := range matrix {
			matrix[i] = float32(0.01 * generator.NormFloat64())
		}
		weights = append(weights, matrix)
	}
	return weights
}
