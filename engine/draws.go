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
		return j.start
	case problem.Family != nil:
		return problem.Family.Start.Get(func() [][]float32 { return j.drawWeights(problem.Network) })
	}
	return j.drawWeights(problem.Network)
}

func (j job) drawWeights(network model.Network) model.Weights {
	weights := make(model.Weights, len(network.Layers))
	for layer, stream := range [2]random.Stream{random.HiddenWeights, random.OutputWeights} {
		generator := random.NewKey(j.config.Seed, stream, 0).Generator()
		weights[layer] = make([]float32, network.Layers[layer].Synapses())
		for i := range weights[layer] {
			weights[layer][i] = float32(generator.NormFloat64() * j.config.InitStd[layer])
		}
	}
	return weights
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

func (j job) sampler() *sampler {
	s := &sampler{generator: random.NewKey(j.config.Seed, random.SampleOrder, 0).Generator(), size: j.data.Train().Len(), queue: j.order}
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
