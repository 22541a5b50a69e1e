package conformance

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/settings"
)

const (
	randomCases, randomFormulaCases = 140, 60
	// These bound a random case's synapses times steps, and with it the suite's time.
	randomWork, randomFormulaWork = 250_000, 25_000
)

// Drawn returns the cases that come from the fields of a Config, so that a new setting is tried
// without anyone writing a case: one for each value of each setting, and random combinations,
// without and with random formulas.
// Keep the results: each call draws its cases anew.
func Drawn[C Config[C]]() (cases []*Case) {
	all := choicesOf[C]()
	for i, c := range all {
		context := contextFor[C](c, all)
		r := recipe{shape: quickShape, data: dataKinds[i%len(dataKinds)], options: []option{configured[C](append(context, c))}}
		r.name = fmt.Sprintf("--%s=%s/%s/%s", c.setting, c.value, r.data, r.shape)
		r.without = configured[C](context)
		cases = append(cases, newCase(r))
	}
	for i := range randomCases {
		cases = append(cases, randomCase[C](fmt.Sprintf("random-%d", i), randomWork))
	}
	for i := range randomFormulaCases {
		cases = append(cases, randomCase[C](fmt.Sprintf("random-formula-%d", i), randomFormulaWork, randomFormulas))
	}
	return cases
}

func randomCase[C Config[C]](name string, work float64, more ...option) *Case {
	generator := generatorFor(name)
	shape, data, choices := randomShape(generator, work), pick(generator, dataKinds...), randomChoices[C](name)
	if len(shape.Deeper) > 0 && !slices.ContainsFunc(choices, func(c choice) bool { return c.setting == "mask-fraction" }) {
		// The optimal fractions are for one hidden layer.
		choices = append(choices, choice{"mask-fraction", "0.2,0.7"})
	}
	r := named(name, append([]option{configured[C](choices)}, more...)...)
	if generator.IntN(6) == 0 {
		r.options = append(r.options, threeTasks)
	}
	return r.on(shape, data)
}

// contextFor returns the fewest other choices, up to two, under which a choice has an effect.
func contextFor[C Config[C]](c choice, all []choice) []choice {
	contexts := [][]choice{nil}
	for _, other := range all {
		contexts = append(contexts, []choice{other})
	}
	for i, first := range all {
		for _, second := range all[:i] {
			contexts = append(contexts, []choice{first, second})
		}
	}
	for _, context := range contexts {
		config, err := configure[C](append(context, c))
		if _, unused := config.Unused()[c.setting]; err == nil && !unused {
			return context
		}
	}
	return nil
}

func randomChoices[C Config[C]](caseName string) (choices []choice) {
	for _, s := range settings.Of(new(C)) {
		// Each setting has its own draws, so that a new one leaves those of the others alone.
		generator := generatorFor(caseName + "/" + s.Name)
		// The more values a setting has, the more often it leaves its default.
		if values := valuesOf(s); generator.IntN(len(values)+2) >= 2 {
			choices = append(choices, choice{s.Name, pick(generator, values...)})
		}
	}
	selects := slices.ContainsFunc(choices, func(c choice) bool { return c.setting == "select" })
	if selects && slices.Contains(choices, choice{"optimizer", "adam"}) {
		// Adam's first proposals all have the size of the rate, and only rounding would rank them.
		choices = append(choices, choice{"weight-decay", "1"})
	}
	return choices
}

func pick[T any](generator *rand.Rand, choices ...T) T { return choices[generator.IntN(len(choices))] }

// randomShape favours sizes at and beside the widths of vectors, tiles and blocks.
// Half have one hidden layer, and the others up to four.
func randomShape(generator *rand.Rand, work float64) Shape {
	width := func() int {
		return pick(generator, 1, 2, 8, 15, 16, 17, 63, 64, 65, 128, 256, 257, 3+generator.IntN(60), 60+generator.IntN(300))
	}
	for deeper := pick(generator, 0, 0, 0, 1, 2, 3); ; {
		s := Shape{
			Inputs:  pick(generator, 1, 2, 7, 15, 16, 31, 63, 64, 65, 3+generator.IntN(60), 100+generator.IntN(200)),
			Hidden:  width(),
			Classes: pick(generator, 2, 3, 4, 7, 8, 10, 10, 16, 17, 35),
			Steps:   pick(generator, 12, 30, 64, 75, 90, 150),
		}
		for range deeper {
			s.Deeper = append(s.Deeper, width())
		}
		if model.Plain(s.sizes()...).Synapses()*float64(s.Steps) <= work {
			return s
		}
	}
}
