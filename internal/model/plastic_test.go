package model_test

import (
	"slices"
	"testing"

	"github.com/gpurun/gpurun/internal/model"
)

// plasticSynapses lists those of a layer, numbered like its weights.
func plasticSynapses(rule *model.Rule, layer int, at model.Occasion) (synapses []int) {
	l, plastic := rule.Layers[layer], rule.Plastic(layer, at)
	for synapse := range l.Synapses() {
		if plastic.Contains(synapse/l.Columns(), synapse%l.Columns()) {
			synapses = append(synapses, synapse)
		}
	}
	return synapses
}

func TestPlasticSynapsesOfEachLayer(t *testing.T) {
	for flags, want := range map[string][]int{
		"mask=none":                           {9 * 21, 3 * 10, 7 * 4, 4 * 8},
		"mask=neuron plastic=5":               {5 * 21, 3 * 10, 5 * 4, 4 * 8},
		"mask=subnet plastic=5":               {5 * 21, 3 * 6, 5 * 4, 4 * 6},
		"mask=output-only":                    {0, 0, 0, 4 * 8},
		"mask=synapse mask-fraction=0.5,0.25": {95, 15, 14, 8},
	} {
		for _, draw := range []string{"fixed", "per-sample", "per-class", "per-task"} {
			rule := describe(t, "widths=9,3,7 mask-draw="+draw+" "+flags).Rule()
			var got []int
			for layer := range rule.Layers {
				got = append(got, len(plasticSynapses(rule, layer, model.Occasion{Step: 4, Label: 2, Task: 1})))
			}
			if !slices.Equal(got, want) {
				t.Errorf("%s, %s: %v plastic synapses, want %v", flags, draw, got, want)
			}
		}
	}
}

func TestOneHiddenLayerHasTheDrawsOfPackageMasks(t *testing.T) {
	for _, flags := range []string{"mask=synapse mask-fraction=0.3,0.6", "mask=subnet plastic=7"} {
		rule, at := describe(t, flags+" mask-draw=per-sample").Rule(), model.Occasion{Step: 3}
		want := rule.First().Masks.At(at.Step, 0)
		for layer, isPlastic := range []func(int, int) bool{want.Incoming, want.Outgoing} {
			l, got := rule.Layers[layer], rule.Plastic(layer, at)
			for synapse := range l.Synapses() {
				if row, column := synapse/l.Columns(), synapse%l.Columns(); got.Contains(row, column) != isPlastic(row, column) {
					t.Fatalf("%s: they disagree on w%d[%d, %d]", flags, layer+1, row, column)
				}
			}
		}
	}
}

func TestLayersOfOneShapeHaveTheirOwnDraws(t *testing.T) {
	for _, flags := range []string{"mask=synapse mask-fraction=0.3,0.6", "mask=neuron plastic=7 mask-draw=per-class"} {
		rule := describe(t, flags+" hidden=20 depth=3 select=layer").Rule()
		for _, pair := range [][2]int{{0, 1}, {1, 2}, {0, 2}} {
			first, second := pair[0], pair[1]
			if slices.Equal(plasticSynapses(rule, first, model.Occasion{}), plasticSynapses(rule, second, model.Occasion{})) {
				t.Errorf("%s: layers %v share a mask", flags, pair)
			}
			if rule.Layers[first].Selection == rule.Layers[second].Selection {
				t.Errorf("%s: layers %v share their lotteries", flags, pair)
			}
		}
	}
}

func TestASubnetsInputsAreTheUnitsBelow(t *testing.T) {
	rule := describe(t, "widths=9,12,7 mask=subnet plastic=4 mask-draw=per-sample").Rule()
	for layer := range rule.Hidden() {
		if at := (model.Occasion{Step: 9}); rule.Plastic(layer, at).Units != rule.Plastic(layer+1, at).Inputs {
			t.Errorf("w%d and w%d are plastic at different units", layer+1, layer+2)
		}
	}
}
