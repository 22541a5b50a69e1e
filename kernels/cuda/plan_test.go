//go:build gpu

package cuda

import (
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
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
