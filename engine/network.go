package engine

import (
	"bytes"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/settings/sequence"
	"github.com/gpurun/gpurun/masks"
)

// Network is the state of the synapses at the end of a run.
type Network struct {
	// Hidden is the first of the Layers, and Output the last.
	Hidden, Output Layer
	Layers         []Layer
	// Permutations has a row for each task of a permuted sequence, and is nil for any other run.
	// Input i of task t is input Permutations[t][i] of the data.
	Permutations [][]int
	// InputMeans and InputDeviations are nil without Config.Standardize. They have a row for each data
	// set, in which value x of input i became (x - mean[i]) / deviation[i], or 0 for a deviation of 0.
	InputMeans, InputDeviations [][]float64
}

// Layer is a row-major matrix of synapses, with the biases in its last column.
type Layer struct {
	Rows, Columns int
	// Weights are those in use, transient parts included.
	Weights []float32
	// Mask is 1 where a synapse is plastic. A mask for each class or task gives one matrix after
	// another; a mask for each sample gives all ones, as any synapse may change.
	Mask []uint8
	// M0 and M1 are each synapse's energies, under Config.PerSynapse.
	M0 []int64
	M1 []float64
	// MCost is each synapse's share of the cost, under Config.PerSynapse and Config.Cost.
	MCost []float64
	// Feedback is the fixed matrix of random feedback, shaped like Weights without the bias column.
	// The first layer has none.
	Feedback []float32
}

func (r *run) newNetwork(snapshot model.Snapshot) *Network {
	network := &Network{}
	for i, s := range snapshot {
		for synapse, held := range s.Held {
			s.M1[synapse] += r.config.CacheCost * held
		}
		layer := Layer{Rows: r.rule.Layers[i].Units, Columns: r.rule.Layers[i].Columns(), Weights: s.Weights, Mask: r.masks(i), M0: s.M0, M1: s.M1, MCost: s.Cost}
		if r.feedback != nil {
			layer.Feedback = r.feedback[i]
		}
		network.Layers = append(network.Layers, layer)
	}
	network.Hidden, network.Output = network.Layers[0], network.Layers[len(snapshot)-1]
	if r.tasks.Kind == sequence.Permuted {
		for task := range r.tasks.Tasks {
			network.Permutations = append(network.Permutations, r.tasks.permutation(task))
		}
	}
	if r.config.Standardize {
		for _, set := range r.tasks.listedSets() {
			network.InputMeans = append(network.InputMeans, slices.Clone(set.moments.Means))
			network.InputDeviations = append(network.InputDeviations, slices.Clone(set.moments.Deviations))
		}
	}
	return network
}

// maskDraws returns the number of matrices in a Layer's Mask.
func (j job) maskDraws() int {
	switch masks.Draw(j.config.MaskDraw) {
	case masks.PerClass:
		return len(j.data.Classes())
	case masks.PerTask:
		return j.tasks.Tasks
	default:
		return 1
	}
}

// masks returns the Mask of a layer.
func (r *run) masks(layer int) []uint8 {
	synapses := r.rule.Layers[layer].Synapses()
	if masks.Draw(r.config.MaskDraw) == masks.PerSample {
		return bytes.Repeat([]uint8{1}, synapses)
	}
	all := make([]uint8, r.maskDraws()*synapses)
	for draw := range r.maskDraws() {
		// A mask depends on the label or on the task, never on both.
		r.rule.Plastic(layer, model.Occasion{Label: draw, Task: draw}).Mark(all[draw*synapses:][:synapses])
	}
	return all
}
