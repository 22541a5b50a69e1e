package engine

import (
	"math/rand/v2"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/random"
)

// initialWeights returns the weights of the Init file, or draws them, once for a family of runs.
func (j job) initialWeights(problem model.Problem) model.Weights {
	switch {
	case j.config.Init != "":
		return j.init.Weights
	case problem.Family != nil:
		return problem.Family.Start.Get(func() [][]float32 { return j.drawWeights(problem.Network) })
	}
	return j.drawWeights(problem.Network)
}

func (j job) drawWeights(network model.Network) (weights model.Weights) {
	for i, l := range network.Hidden() {
		key := random.NewKey(random.LayerSeed(j.config.Seed, i), random.HiddenWeights, 0)
		weights = append(weights, gaussian(key, l.Synapses(), j.config.InitStd[0]))
	}
	key := random.NewKey(j.config.Seed, random.OutputWeights, 0)
	return append(weights, gaussian(key, network.Output().Synapses(), j.config.InitStd[1]))
}

// feedbackWeights returns a Problem's Feedback: the matrices of the Init file, and a draw for each
// that it lacks.
func (j job) feedbackWeights(network model.Network) model.Weights {
	if network.Feedback != model.RandomFeedback {
		return nil
	}
	feedback := make(model.Weights, len(network.Layers))
	copy(feedback, j.init.Feedback)
	for i, l := range network.Layers {
		if i > 0 && feedback[i] == nil {
			feedback[i] = gaussian(random.NewKey(j.config.Seed, random.FeedbackWeights, uint64(i)), l.Units*l.Inputs, j.config.FeedbackStd)
		}
	}
	return feedback
}

func gaussian(key random.Key, count int, deviation float64) []float32 {
	generator, values := key.Generator(), make([]float32, count)
	for i := range values {
		values[i] = float32(generator.NormFloat64() * deviation)
	}
	return values
}

// sampler deals out the numbers of training samples.
type sampler struct {
	generator *rand.Rand
	size      int
	// epoch is nil unless sampling is by shuffle.
	epoch []int32
	// queue is what is left of the epoch or of the Order file.
	queue []int32
}

// sampler starts every task from the run's seed, so that it sees the samples of a run of its own.
func (j job) sampler(task int) *sampler {
	s := &sampler{generator: random.NewKey(j.config.Seed, random.SampleOrder, 0).Generator(), size: j.tasks.sizes[task], queue: j.order}
	if j.config.Sampling == "shuffle" {
		s.epoch = countTo(s.size)
	}
	return s
}

func (s *sampler) fill(samples []int32) {
	for i := range samples {
		if len(s.queue) == 0 && s.epoch != nil {
			s.generator.Shuffle(s.size, func(a, b int) { s.epoch[a], s.epoch[b] = s.epoch[b], s.epoch[a] })
			s.queue = s.epoch
		}
		if len(s.queue) > 0 {
			samples[i], s.queue = s.queue[0], s.queue[1:]
		} else {
			samples[i] = int32(s.generator.IntN(s.size))
		}
	}
}

func countTo(count int) []int32 {
	numbers := make([]int32, count)
	for i := range numbers {
		numbers[i] = int32(i)
	}
	return numbers
}
