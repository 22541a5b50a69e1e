package masks

import (
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

func example(kind Kind, draw Draw) Mask {
	return Mask{Kind: kind, Draw: draw, Inputs: 9, Hidden: 20, Classes: 3, Units: 4, Fractions: [2]float64{0.25, 0.5}, Seed: 1}
}

// plasticSynapses lists the plastic synapses of each layer, numbered like the weights.
func plasticSynapses(m Mask, step int64, label int) (layers [2][]int) {
	p := m.At(step, label)
	for synapse := range m.Hidden * (m.Inputs + 1) {
		if p.Incoming(synapse/(m.Inputs+1), synapse%(m.Inputs+1)) {
			layers[0] = append(layers[0], synapse)
		}
	}
	for synapse := range m.Classes * (m.Hidden + 1) {
		if p.Outgoing(synapse/(m.Hidden+1), synapse%(m.Hidden+1)) {
			layers[1] = append(layers[1], synapse)
		}
	}
	return layers
}

func TestMasksHaveExactSizes(t *testing.T) {
	for kind, want := range map[Kind][2]int{None: {200, 63}, Synapse: {50, 32}, Neuron: {40, 63}, Subnet: {40, 15}, OutputOnly: {0, 63}} {
		for _, draw := range []Draw{Fixed, PerSample, PerClass, PerTask} {
			layers := plasticSynapses(example(kind, draw), 7, 2)
			if got := [2]int{len(layers[0]), len(layers[1])}; got != want {
				t.Errorf("%s, %s: %v plastic synapses, want %v", kind, draw, got, want)
			}
		}
	}
}

func TestSubnetIsTheSameUnitsInBothLayers(t *testing.T) {
	for _, draw := range []Draw{Fixed, PerSample, PerClass, PerTask} {
		p := example(Subnet, draw).At(3, 1)
		for unit := range 20 {
			if p.Incoming(unit, 9) != p.Outgoing(2, unit) || draw == Fixed && p.Incoming(unit, 0) != (unit < 4) {
				t.Errorf("%s: unit %d has plastic inputs: %t, outputs: %t", draw, unit, p.Incoming(unit, 9), p.Outgoing(2, unit))
			}
		}
		if !p.Outgoing(0, 20) {
			t.Errorf("%s: the output bias is frozen", draw)
		}
	}
}

func TestUnitsAreCapped(t *testing.T) {
	m := example(Subnet, PerSample)
	m.Units = 21
	if !cmp.Equal(plasticSynapses(m, 0, 0), plasticSynapses(example(None, Fixed), 0, 0)) {
		t.Error("a subnet larger than the network freezes something")
	}
}

func TestWhatChangesAMask(t *testing.T) {
	for _, kind := range []Kind{Synapse, Neuron, Subnet} {
		for _, draw := range []Draw{Fixed, PerSample, PerClass, PerTask} {
			m := example(kind, draw)
			first := plasticSynapses(m, 0, 0)
			differs := func(step int64, label int) bool { return !cmp.Equal(first, plasticSynapses(m, step, label)) }
			got := []bool{differs(1, 0), differs(1<<32, 0), differs(0, 1)}
			m.Task++
			got = append(got, differs(0, 0))
			m.Task, m.Seed = 0, m.Seed+1
			got = append(got, differs(0, 0))
			want := []bool{draw == PerSample, draw == PerSample, draw == PerClass, draw == PerTask, draw == PerSample || draw == PerClass || kind == Synapse}
			if !slices.Equal(got, want) {
				t.Errorf("%s, %s: the next step, a far step, the label, the task and the seed change it: %v, want %v", kind, draw, got, want)
			}
		}
	}
}

func TestTasksTakeTheUnitsInTurn(t *testing.T) {
	m := example(Subnet, PerTask)
	m.Hidden = 10
	for task, want := range [][]int{{0, 1, 2, 3}, {4, 5, 6, 7}, {0, 1, 8, 9}, {2, 3, 4, 5}} {
		m.Task = task
		if p := m.At(5, 1); !slices.Equal(members(p.Rows), want) || p.Columns != p.Rows {
			t.Errorf("task %d has the units %v and %v, want %v", task, members(p.Rows), members(p.Columns), want)
		}
	}
}

func TestOptimalFractions(t *testing.T) {
	for hidden, want := range map[int][2]float64{
		50: {1, 1}, 100: {1, 1}, 1000: {0.1, 1}, 7840: {100.0 / 7840, 1}, 4 * 7840: {50.0 / 7840, 0.5},
	} {
		if got := OptimalFractions(100, 784, hidden, 10); !cmp.Equal(got, want, cmpopts.EquateApprox(1e-12, 0)) {
			t.Errorf("%d units: %v, want %v", hidden, got, want)
		}
	}
}

func TestOptimalFractionsAreTheCheapestThatKeepThePaths(t *testing.T) {
	const paths, inputs, classes = 100, 784, 10
	for _, hidden := range []float64{300, 5000, 20000, 1e6} {
		best := OptimalFractions(paths, inputs, int(hidden), classes)
		if kept := best[0] * best[1] * hidden; math.Abs(kept-paths) > 1e-9 {
			t.Errorf("%g units keep %g paths", hidden, kept)
		}
		for f1 := 1.0; f1 > 0.01; f1 *= 0.99 {
			if f0 := paths / hidden / f1; f0*inputs+f1*classes < (best[0]*inputs+best[1]*classes)*(1-1e-12) {
				t.Fatalf("%g units: %g, %g is cheaper than %v", hidden, f0, f1, best)
			}
		}
	}
}
