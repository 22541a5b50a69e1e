package conformance

import (
	"fmt"
	"slices"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/settings"
)

// Config is engine.Config, which this package lies below.
type Config[C any] interface {
	Unused() map[string]string
	Resolve(*dataset.Set) (C, error)
}

// notDrawn lists the settings that the suite leaves alone. Every other one is drawn.
var notDrawn = []string{
	// Each case has its own.
	"hidden", "depth", "widths", "seed",
	// Cases draw their own tasks and feedback.
	"sequence", "feedback-std",
	// Formulas have random cases of their own.
	"state", "propose", "score", "cost", "param",
	// The engine applies these, and a device never sees them.
	"data", "validation", "validation-fraction", "label-column", "drop-columns", "header", "input-scale", "no-center", "standardize",
	"init", "init-std", "sampling", "order", "cache-cost", "simpson-from",
	"target-accuracy", "validate-every", "max-samples", "max-m0", "max-m1", "device", "threads",
}

// trialValues holds the numbers to try. Words and switches need no entry, and a number without
// one is tried at 0.3, or at 2 if it is whole. draft.adopt scales lr, weight-decay and
// cache-threshold to the case.
var trialValues = map[string][]string{
	"leak":            {"0.01", "0.5"},
	"lr":              {"0.005,0.01", "0.01,0.006"},
	"weight-decay":    {"1"},
	"plastic":         {"1", "5", "23"},
	"mask-fraction":   {"0.08", "0.35,0.6", "0.8,0.3"},
	"paths":           {"2"},
	"select-fraction": {"0.02", "0.3", "0.77"},
	"cache-threshold": {"0.7", "3.3"},
	"cache-decay":     {"0", "0.1"},
	"alpha":           {"0.5,1.7"},
}

// smallDefaults replace the defaults that would restrict nothing in a small network.
var smallDefaults = []choice{{"plastic", "14"}, {"paths", "6"}}

// choice is a setting and its value, as typed.
type choice struct{ setting, value string }

// choicesOf lists every value to try of every setting.
func choicesOf[C any]() (choices []choice) {
	for _, s := range settings.Of(new(C)) {
		for _, value := range valuesOf(s) {
			choices = append(choices, choice{s.Name, value})
		}
	}
	return choices
}

// valuesOf returns the values to try of a setting, which it may overwrite.
func valuesOf(s settings.Setting) []string {
	switch {
	case slices.Contains(notDrawn, s.Name):
		return nil
	case trialValues[s.Name] != nil:
		return trialValues[s.Name]
	case s.Choices != nil:
		return slices.DeleteFunc(slices.Clone(s.Choices), func(word string) bool { return word == s.Default })
	}
	for _, guess := range []string{"0.3", "2"} {
		if s.Set(guess) == nil {
			return []string{guess}
		}
	}
	return []string{"true"}
}

// configure applies choices to the defaults, and takes back those that then have no effect.
func configure[C Config[C]](choices []choice) (C, error) {
	config := settings.Defaults[C]()
	all := settings.Of(&config)
	for _, c := range slices.Concat(smallDefaults, choices) {
		for _, s := range all {
			if s.Name != c.setting {
				continue
			}
			if err := s.Set(c.value); err != nil {
				return config, fmt.Errorf("--%s: %w", s.Name, err)
			}
		}
	}
	unused := config.Unused()
	for _, s := range all {
		if _, idle := unused[s.Name]; idle {
			s.Reset()
		}
	}
	return config, nil
}

// configured describes a draft's network as the engine would, given the choices.
func configured[C Config[C]](choices []choice) option {
	return func(d *draft) {
		own := []choice{{"widths", joined(d.shape.sizes()[1:len(d.Network.Layers)], ",")}, {"seed", fmt.Sprint(d.Network.Seed)}}
		if slices.Contains(choices, choice{"mask-draw", "per-task"}) {
			own = append(own, choice{"sequence", "permuted:3"})
			threeTasks(d)
		}
		config, err := configure[C](slices.Concat(choices, own))
		if err == nil {
			config, err = config.Resolve(d.set)
		}
		if err != nil {
			d.err = fmt.Errorf("%w (trialValues can name a valid value)", err)
			return
		}
		d.adopt(model.FromSettings(&config, d.Network.Sizes()...))
	}
}

// adopt takes over a network whose numbers are in units that suit any case: the default rate
// stands for a stable one, a weight decay of 1 for a mild one, and a threshold counts proposals.
func (d *draft) adopt(network model.Network) {
	const defaultRate = 0.01
	d.Network = network
	for i := range network.Layers {
		network.Layers[i].Propose.Rate *= d.stableRate(i) / defaultRate
	}
	decay, proposal := d.mildDecay(), float32(d.typicalProposal())
	d.Network = network.With(func(l *model.Layer) {
		l.Propose.WeightDecay *= decay
		l.Write.CacheThreshold *= proposal
	})
	triggered(network.Output().Write.CacheTrigger)(d)
}
