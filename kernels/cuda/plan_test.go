//go:build gpu

package cuda

import (
	"strings"
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/masks"
)

func planOf(t *testing.T, network model.Network) *plan {
	set, err := dataset.New(1, []float32{0, 1}, []int{0, 1}, []float32{0, 1}, []int{0, 1})
	if err != nil {
		t.Fatal(err)
	}
	return newPlan(model.Problem{Network: network, Validation: model.Samples{Split: set.Validation()}})
}

func TestGPUBlocksOfDeepNetworksAreBrief(t *testing.T) {
	for _, test := range []struct {
		sizes []int
		whole bool
	}{{[]int{784, 1000, 1000, 1000, 10}, true}, {[]int{784, 10000, 10000, 10}, false}, {[]int{10, 300_000, 20, 10}, false}} {
		p := planOf(t, model.Plain(test.sizes...))
		e := p.learning()
		if took := float64(p.block) * e.time(min(plannedSeats, e.largestTeam())); took > longestDeepBlock || (p.block == block) != test.whole {
			t.Errorf("%v takes %g µs for a block of %d samples", test.sizes, took, p.block)
		}
	}
}

func TestGPUBlocksOfLongFormulasAreBrief(t *testing.T) {
	long := formula.Of(strings.Repeat("dw**", formula.MaxLength/4-1) + "dw")
	for _, change := range []func(*model.Layer){func(l *model.Layer) { l.Propose.Formula = long }, func(l *model.Layer) { l.Charge.Cost = long }} {
		for _, units := range []int{100, 1000, 10000} {
			p := planOf(t, model.Plain(784, units, 10).With(change))
			e := p.learning()
			// No block is shorter than one sample.
			took, limit := float64(p.block)*e.time(min(plannedSeats, e.largestTeam())), longestDeepBlock
			if p.block == 1 {
				limit = 250e3
			}
			if took > limit || p.block == block {
				t.Errorf("%d units take %g µs for a block of %d samples", units, took, p.block)
			}
		}
	}
}

func TestGPUFormulasShareWorkAndCells(t *testing.T) {
	for text, want := range map[string]struct{ row, synapse, cells int }{
		"0.9*w + dw":                {0, 2, 2},
		"dw*exp(-t/100)*tanh(post)": {4, 2, 5},
		"err*2":                     {1, 1, 3},
		// Each sum waits for one product, and the same cell serves them all.
		"dw*2 + dw*3 + dw*4 + dw*5": {0, 7, 2},
	} {
		p := planOf(t, model.Plain(3, 4, 2).With(func(l *model.Layer) { l.Propose.Formula = formula.Of(text) })).programs[0]
		if len(p.row) != want.row || len(p.propose) != want.synapse || p.cells != want.cells {
			t.Errorf("%s takes %d instructions for a row, %d for a synapse and %d cells, want %+v", text, len(p.row), len(p.propose), p.cells, want)
		}
	}
}

func TestGPUFirstLayerKeepsItsPathAtDepth(t *testing.T) {
	for name, change := range map[string]func(*model.Layer){
		"dense":        func(*model.Layer) {},
		"subnet":       func(l *model.Layer) { l.Mask.Kind, l.Mask.Units = masks.Subnet, 30 },
		"synapse mask": func(l *model.Layer) { l.Mask.Kind, l.Mask.Fraction = masks.Synapse, 0.1 },
		"caching":      func(l *model.Layer) { l.Write.CacheThreshold = 0.01 },
		"top-k": func(l *model.Layer) {
			if l.Activation != model.Linear {
				l.Select = model.Select{By: masks.InLayer, Fraction: 0.01}
			}
		},
	} {
		deep := model.Plain(784, 100, 100, 10).With(change)
		deep.Feedback = model.RandomFeedback
		got, want := planOf(t, deep).first(), planOf(t, model.Plain(784, 100, 10).With(change)).first()
		if got.path != want.path || got.live != want.live {
			t.Errorf("%s takes path %d with %d live units, and not %d with %d", name, got.path, got.live, want.path, want.live)
		}
	}
}
