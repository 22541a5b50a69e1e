package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// The timed problems have MNIST's shape and density, so that no data set has to be loaded.
const (
	inputs, classes, samples = 784, 10, 256
	density                  = 0.19
)

// timedRules take each of the devices' main paths.
var timedRules = []struct {
	name   string
	change func(*model.Rule)
}{
	{"dense", func(*model.Rule) {}},
	{"subnet of 60", func(r *model.Rule) { r.Mask.Kind, r.Mask.Units = masks.Subnet, 60 }},
	{"synapse mask 0.05", func(r *model.Rule) { r.Mask.Kind, r.Mask.Fractions = masks.Synapse, [2]float64{0.05, 1} }},
	{"select neuron 0.1", func(r *model.Rule) { r.Competition = masks.Competition{Contest: masks.InNeuron, Fraction: 0.1} }},
	{"select layer 0.01", func(r *model.Rule) { r.Competition = masks.Competition{Contest: masks.InLayer, Fraction: 0.01} }},
	{"cache 0.001", func(r *model.Rule) { r.Cache = model.Cache{Threshold: 0.001, Keep: 0.999} }},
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
		dense := denseProblem(data, hidden)
		for _, rule := range timedRules {
			problem := dense
			rule.change(&problem.Rule)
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

func denseProblem(data model.Samples, hidden int) model.Problem {
	// The rates are low enough for the largest network to stay finite on noise.
	problem := model.Problem{Train: data, Validation: data, Rule: model.Rule{
		Inputs: inputs, Hidden: hidden, Classes: classes, Activation: model.LeakyReLU, Leak: 0.1, Rates: [2]float32{0.002, 0.002},
		Mask:        masks.Mask{Kind: masks.None, Draw: masks.Fixed, Inputs: inputs, Hidden: hidden, Classes: classes},
		Competition: masks.Competition{Contest: masks.All},
	}}
	generator := rand.New(rand.NewPCG(2, 2))
	for layer, size := range problem.Rule.Synapses() {
		problem.Start[layer] = make([]float32, size)
		for i := range size {
			problem.Start[layer][i] = float32(0.01 * generator.NormFloat64())
		}
	}
	return problem
}
