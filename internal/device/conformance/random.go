package conformance

import (
	"fmt"
	"math/rand/v2"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

var activations = []model.Activation{model.LeakyReLU, model.ReLU, model.ELU, model.Sigmoid}

// randomWork bounds a random case's synapses times steps, and with it the suite's time.
const randomWork = 250_000

func randomCases(count int) []*Case {
	cases := make([]*Case, count)
	for i := range cases {
		name := fmt.Sprintf("random-%d", i)
		generator := generatorFor(name)
		cases[i] = rule{name, randomOptions(generator)}.on(randomShape(generator), pick(generator, dataKinds...))
	}
	return cases
}

func pick[T any](generator *rand.Rand, choices ...T) T { return choices[generator.IntN(len(choices))] }

// randomShape favours sizes at and beside the widths of vectors, tiles and blocks.
func randomShape(generator *rand.Rand) Shape {
	for {
		s := Shape{
			Inputs:  pick(generator, 1, 2, 7, 15, 16, 31, 63, 64, 65, 3+generator.IntN(60), 100+generator.IntN(200)),
			Hidden:  pick(generator, 1, 2, 8, 15, 16, 17, 63, 64, 65, 128, 256, 257, 3+generator.IntN(60), 60+generator.IntN(300)),
			Classes: pick(generator, 2, 3, 4, 7, 8, 10, 10, 16, 17, 35),
			Steps:   pick(generator, 12, 30, 64, 75, 90, 150),
		}
		if s.Hidden*(s.Inputs+s.Classes)*s.Steps <= randomWork {
			return s
		}
	}
}

func randomOptions(generator *rand.Rand) []option {
	options := []option{activation(pick(generator, activations...)), leak(pick[float32](generator, 0.1, 0.01, 0.5))}
	sometimes := func(chance float64, o option) bool {
		chosen := generator.Float64() < chance
		if chosen {
			options = append(options, o)
		}
		return chosen
	}
	sometimes(0.3, crossEntropy)
	sometimes(0.25, lazy)
	sometimes(0.35, perSynapse)
	sometimes(0.3, alphas(0.5, 1+generator.Float64()))
	withAdam := sometimes(0.2, adam)
	sometimes(0.15, weightDecay)
	cached := sometimes(0.3, cache(0.5+4*generator.Float64(), pick[float32](generator, 1, 0.999, 0.9)))

	frozen := sometimes(0.06, outputOnly)
	masked := !frozen && sometimes(0.65, pick(generator,
		synapseMask(generator.Float64(), pick(generator, 1, generator.Float64())),
		unitMask(masks.Neuron, generator.Float64()), unitMask(masks.Subnet, generator.Float64())))
	if masked {
		sometimes(0.5, drawn(pick(generator, masks.PerSample, masks.PerClass)))
	}
	spreads := cached && (frozen || masked) && sometimes(0.5, spread)
	contest := compete(pick(generator, contests...), pick(generator, 0.02, 0.1, generator.Float64()))
	if (spreads || !frozen) && sometimes(0.6, contest) && withAdam {
		// Adam's first proposals all have the size of the rate, and only rounding would rank them.
		options = append(options, weightDecay)
	}
	return options
}
