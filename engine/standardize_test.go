package engine_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
)

// table is the values of a small task, the first trainSize samples of which are for training.
type table struct {
	inputs int
	values []float32
	labels []int
}

// newTable gives each input a deviation of about its unit, and a mean of offset units. Every input tells of the class.
func newTable(offset float64, units ...float64) table {
	generator, tab := rand.New(rand.NewPCG(2, 2)), table{inputs: len(units)}
	for sample := range trainSize + 60 {
		label := sample % classes
		tab.labels = append(tab.labels, label)
		for input, unit := range units {
			side := float64(label>>(input%2)&1*2 - 1)
			tab.values = append(tab.values, float32(unit*(offset+side+0.25*generator.NormFloat64())))
		}
	}
	return tab
}

func (tab table) set() *dataset.Set {
	cut := trainSize * tab.inputs
	return must(dataset.New(tab.inputs, tab.values[:cut], tab.labels[:trainSize], tab.values[cut:], tab.labels[trainSize:]))
}

// zScored standardizes with gonum.
func (tab table) zScored() (scored table, means, deviations []float64) {
	scored = table{tab.inputs, make([]float32, len(tab.values)), tab.labels}
	for input := range tab.inputs {
		var column []float64
		for sample := range trainSize {
			column = append(column, float64(tab.values[sample*tab.inputs+input]))
		}
		mean, deviation := stat.PopMeanStdDev(column, nil)
		for i := input; i < len(tab.values) && deviation > 0; i += tab.inputs {
			scored.values[i] = float32(stat.StdScore(float64(tab.values[i]), mean, deviation))
		}
		means, deviations = append(means, mean), append(deviations, deviation)
	}
	return scored, means, deviations
}

// awkwardTable has mixed units, a column with many zeros, and one that is constant only in training.
func awkwardTable(offset float64) table {
	tab := newTable(offset, 1e-3, 500, 1, 1, 7)
	for sample := range tab.labels {
		row := tab.values[sample*tab.inputs:]
		if row[2] = float32(sample % 3); sample < trainSize {
			row[3] = 0.1
		}
	}
	return tab
}

func TestStandardizingEqualsTrainingOnZScores(t *testing.T) {
	first, second := awkwardTable(1000), awkwardTable(-3)
	scoredFirst, means, deviations := first.zScored()
	scoredSecond, secondMeans, _ := second.zScored()
	rules := []string{"sequence=a,b", "", "sequence=permuted:3", "sequence=split:2", "mask=subnet plastic=5", "cache-threshold=0.01", "order"}
	for _, flags := range rules {
		raw, scored, wantMeans := first.set(), scoredFirst.set(), [][]float64{means}
		if strings.Contains(flags, "a,b") {
			raw, scored = must(dataset.NewList(raw, second.set())), must(dataset.NewList(scored, scoredSecond.set()))
			wantMeans = append(wantMeans, secondMeans)
		}
		flags, ordered := strings.CutSuffix(flags, "order")
		run := func(scaling string, data *dataset.Set) *engine.Result {
			config := configure(t, toyFlags+flags+" max-samples=70 "+scaling)
			if ordered {
				config = inOrder(t, config, 119, 0, 7, 7)
			}
			return trainWith(t, config, engine.WithData(data))
		}
		want, got := run("input-scale=1 no-center", scored), run("standardize", raw)
		if got.DataChecksum != raw.Checksum() || got.Config.InputScale != nil {
			t.Errorf("the result has the checksum %s and the scale %v", got.DataChecksum, got.Config.InputScale)
		}
		want.DataChecksum = got.DataChecksum
		sameRun(t, want, got)

		same := func(a, b []float64) bool {
			return slices.EqualFunc(a, b, func(x, y float64) bool { return near(x, y, 1e-12) })
		}
		if n := got.Network; !slices.EqualFunc(n.InputMeans, wantMeans, same) || !same(n.InputDeviations[0], deviations) || want.Network.InputMeans != nil {
			t.Errorf("the network has the means %v and deviations %v, want %v and %v", n.InputMeans, n.InputDeviations, wantMeans, deviations)
		}
	}
}

func TestAScoreBeyondFloat32IsRefused(t *testing.T) {
	tab := newTable(0, 1, 1e-30)
	tab.values[len(tab.values)-1] = 1e30
	_, err := engine.Train(t.Context(), configure(t, "standardize"), engine.WithData(tab.set()))
	if err == nil || !strings.Contains(err.Error(), "--standardize: in the validation split, input 2 of sample 60") {
		t.Error(err)
	}
}
