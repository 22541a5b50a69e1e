package packed

import (
	"math/rand/v2"
	"testing"
)

// someRows has rows of bytes, of reals and of zeros, from nearly empty to full.
func someRows(count, inputs int) [][]float32 {
	generator := rand.New(rand.NewPCG(1, 1))
	rows := make([][]float32, count)
	for sample := range rows {
		rows[sample] = make([]float32, inputs)
		for input := range inputs {
			if generator.IntN(4) < sample%5 {
				rows[sample][input] = float32(1+generator.IntN(255)) - float32(sample%2)*100.25
			}
		}
	}
	return rows
}

// pack stores the rows that keep accepts, with their inputs in order and their numbers as labels.
func pack(rows [][]float32, order []int, keep func(sample int) bool) *Samples {
	samples := New(len(order))
	for sample, row := range rows {
		if keep(sample) {
			moved := make([]float32, len(order))
			for i, input := range order {
				moved[i] = row[input]
			}
			samples.Append(moved)
			samples.SetLabel(samples.Len()-1, sample)
		}
	}
	return samples
}

func TestDerivedSamplesEqualThosePackedAnew(t *testing.T) {
	for _, inputs := range []int{1, 63, 64, 130} {
		rows, order := someRows(200, inputs), rand.New(rand.NewPCG(2, 2)).Perm(inputs)
		unchanged := make([]int, inputs)
		for i := range unchanged {
			unchanged[i] = i
		}
		every, some := func(int) bool { return true }, func(sample int) bool { return sample >= 30 && sample < 170 }
		all := pack(rows, unchanged, every)
		before := checksum(all)
		if checksum(all.WithLabels(30, 170)) != checksum(pack(rows, unchanged, some)) {
			t.Errorf("%d inputs: WithLabels gives other samples", inputs)
		}
		if checksum(all.WithLabels(30, 170).Permuted(order)) != checksum(pack(rows, order, some)) {
			t.Errorf("%d inputs: Permuted gives other samples", inputs)
		}
		if checksum(all) != before {
			t.Errorf("%d inputs: the original has changed", inputs)
		}
	}
}
