package engine

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
)

// validator measures accuracy, or proves with as few samples as it can that it is too low.
type validator struct {
	learner model.Learner
	split   *dataset.Split
	classes int
	// order lists the samples, the likeliest errors first.
	order []int32
	// margins has, for each place in order, by how much the sample's label has beaten the other
	// outputs. It is a running mean in which the latest counts half: on MNIST that finds the errors
	// in 5% fewer samples than the latest alone.
	margins []float32
	// fresh is scratch for reorder.
	fresh []uint64
	// overflowed is set if the last validation met an output that is not finite.
	overflowed bool
	estimator  estimator
}

func newValidator(learner model.Learner, split *dataset.Split, classes int, estimate bool) *validator {
	return &validator{
		learner: learner, split: split, classes: classes, order: countTo(split.Len()),
		margins:   make([]float32, split.Len()),
		estimator: estimator{enabled: estimate, accuracy: math.NaN()},
	}
}

// accuracy returns the accuracy on the whole split, or NaN as soon as the errors rule out
// floor. With a floor of 0 it always finishes.
func (v *validator) accuracy(ctx context.Context, floor float64) (float64, error) {
	possible, seen := len(v.order), 0
	v.overflowed = false
	share := func() float64 { return float64(possible) / float64(len(v.order)) }
	err := v.learner.Classify(v.order, func(batch []int32, all []float32) bool {
		for i, sample := range batch {
			outputs := all[i*v.classes:][:v.classes]
			margin, correct := judge(outputs, v.split.Label(int(sample)))
			if v.margins[seen+i] = (cmp.Or(v.margins[seen+i], margin) + margin) / 2; !allFinite(outputs) {
				v.overflowed, correct = true, false
			}
			if !correct {
				possible--
			}
		}
		seen += len(batch)
		return share() >= floor && ctx.Err() == nil
	})
	switch {
	case err != nil:
		return 0, err
	case share() < floor:
		err := v.estimator.update(ctx, v, seen, possible)
		v.reorder(seen)
		return math.NaN(), err
	case seen < len(v.order):
		return 0, ctx.Err()
	}
	v.estimator.forget()
	return share(), nil
}

// reorder sorts the first samples, whose margins are new, and merges them with the rest.
// Samples never seen have a margin of 0, between the errors and the successes.
func (v *validator) reorder(seen int) {
	order, margins, fresh := v.order, v.margins, v.fresh[:0]
	// Plain integers sort several times faster than anything that needs a comparing function.
	for i, sample := range order[:seen] {
		fresh = append(fresh, uint64(rankOf(margins[i]))<<32|uint64(sample))
	}
	slices.Sort(fresh)
	place, rest := 0, seen
	for _, entry := range fresh {
		rank := uint32(entry >> 32)
		for ; rest < len(order) && rankOf(margins[rest]) < rank; place, rest = place+1, rest+1 {
			order[place], margins[place] = order[rest], margins[rest]
		}
		order[place], margins[place] = int32(entry), valueOf(rank)
		place++
	}
	v.fresh = fresh
}

// rankOf turns a number into an integer that sorts as it does, with −0 just before 0.
func rankOf(value float32) uint32 {
	bits := math.Float32bits(value)
	return bits ^ (uint32(int32(bits)>>31) | 1<<31)
}

// valueOf undoes rankOf.
func valueOf(rank uint32) float32 {
	return math.Float32frombits(rank ^ (uint32(int32(^rank)>>31) | 1<<31))
}

// judge reports the label's lead over the other outputs, and whether it is the first largest.
// Neither means anything unless the outputs are finite.
func judge(outputs []float32, label int) (margin float32, correct bool) {
	// Ranks are compared without a branch, which would be mispredicted.
	lowest := rankOf(float32(math.Inf(-1)))
	rival := lowest
	for class, output := range outputs {
		rank := rankOf(output)
		if class == label {
			rank = lowest
		}
		rival = max(rival, rank)
	}
	margin = outputs[label] - valueOf(rival)
	return margin, margin > 0 || margin == 0 && slices.Index(outputs, outputs[label]) == label
}
