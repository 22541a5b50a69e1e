package conformance

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
)

const (
	// tolerance is the error allowed in a sum, relative to the sum; in a weight, relative to
	// the furthest that any weight of its layer moved; and in an output, relative to the largest.
	tolerance = 5e-5
	// rounding is half a unit in the last place. A weight gathers one such error each step.
	rounding = 0x1p-24
)

func (s *script) compare(want, got []state) error {
	if s.diverges {
		end := got[len(got)-1]
		if !end.NonFinite && s.reference[len(s.reference)-1].NonFinite {
			return errors.New("a value is not finite, but NonFinite is not set")
		} else if !end.hasDiverged() {
			return errors.New("a cost is not finite, but their sum is")
		}
		return nil
	}
	steps := 0
	for i, call := range s.calls {
		steps += len(call.samples)
		if err := s.compareStates(want[i], got[i], steps); err != nil {
			return fmt.Errorf("after %d samples: %w", steps, err)
		}
	}
	return nil
}

func (s *script) compareStates(want, got state, steps int) error {
	var errs []error
	if got.NonFinite != want.NonFinite {
		errs = append(errs, fmt.Errorf("NonFinite is %t", got.NonFinite))
	}
	if layers := len(s.problem.Network.Layers); len(got.Layers) != layers || len(got.snapshot) != layers {
		return fmt.Errorf("%d layers have %d accounts and %d snapshots", layers, len(got.Layers), len(got.snapshot))
	}
	for layer, l := range s.problem.Network.Layers {
		name, columns := fmt.Sprintf("w%d", layer+1), l.Columns()
		errs = append(errs,
			s.compareWeights(layer, array{name, columns}, want.snapshot[layer].Weights, got.snapshot[layer].Weights, steps),
			compareTotals(layer, name, want, got),
			compareArrays(array{"M0 of " + name, columns}, want.snapshot[layer].M0, got.snapshot[layer].M0, func(int) float64 { return 0 }),
			compareScaled(array{"M1 of " + name, columns}, want.snapshot[layer].M1, got.snapshot[layer].M1),
			compareScaled(array{"Held of " + name, columns}, want.snapshot[layer].Held, got.snapshot[layer].Held),
			compareScaled(array{"Cost of " + name, columns}, want.snapshot[layer].Cost, got.snapshot[layer].Cost))
	}
	errs = append(errs, compareScaled(array{"outputs", s.problem.Network.Output().Units}, want.outputs, got.outputs))
	return errors.Join(errs...)
}

func (s *script) compareWeights(layer int, a array, want, got []float32, steps int) error {
	start := s.problem.Start[layer]
	var moved float64
	for i, w := range want {
		moved = max(moved, math.Abs(float64(w-start[i])))
	}
	return compareArrays(a, want, got, func(i int) float64 {
		if s.untouched[layer][i] {
			return 0
		}
		size := max(math.Abs(float64(start[i])), math.Abs(float64(want[i])))
		return tolerance*moved + 4*rounding*math.Sqrt(float64(steps))*size
	})
}

// compareTotals returns the first difference in a layer's energies.
func compareTotals(layer int, name string, want, got state) error {
	w, g := want.Layers[layer], got.Layers[layer]
	if g.Writes.Ups != w.Writes.Ups || g.Writes.Downs != w.Writes.Downs {
		return fmt.Errorf("%s has %d writes up and %d down, want %d and %d", name, g.Writes.Ups, g.Writes.Downs, w.Writes.Ups, w.Writes.Downs)
	}
	sum := func(what string, want, got, scale float64) error {
		if math.Abs(got-want) <= tolerance*scale {
			return nil
		}
		return fmt.Errorf("%s of %s is %.9g, want %.9g", what, name, got, want)
	}
	written, unconsolidated := w.Writes.Up+w.Writes.Down, want.snapshot[layer].Unconsolidated
	return cmp.Or(
		sum("Up", w.Writes.Up, g.Writes.Up, written),
		sum("Down", w.Writes.Down, g.Writes.Down, written),
		sum("Held", w.Held, g.Held, w.Held),
		sum("Cost", w.Cost, g.Cost, math.Abs(w.Cost)),
		sum("Unconsolidated", unconsolidated, got.snapshot[layer].Unconsolidated, unconsolidated),
		compareArrays(array{"Powers of " + name, len(w.Powers)}, w.Powers, g.Powers, func(i int) float64 { return tolerance * w.Powers[i] }))
}

// array names a row-major matrix in a message.
type array struct {
	name    string
	columns int
}

func compareScaled[T float32 | float64](a array, want, got []T) error {
	var largest float64
	for _, v := range want {
		largest = max(largest, math.Abs(float64(v)))
	}
	return compareArrays(a, want, got, func(int) float64 { return tolerance * largest })
}

func compareArrays[T float32 | float64 | int64](a array, want, got []T, allowed func(int) float64) error {
	if len(got) != len(want) {
		return fmt.Errorf("%s has %d values, want %d", a.name, len(got), len(want))
	}
	first, count := 0, 0
	for i := range slices.Backward(want) {
		if !(math.Abs(float64(got[i])-float64(want[i])) <= allowed(i)) {
			first = i
			count++
		}
	}
	if count == 0 {
		return nil
	}
	return fmt.Errorf("%s differs in %d of %d values, first at [%d, %d]: %v, want %v ± %.2g",
		a.name, count, len(want), first/a.columns, first%a.columns, got[first], want[first], allowed(first))
}

func (s *script) identical(first, second state) error {
	if s.diverges {
		return s.compare(nil, []state{second})
	}
	for _, part := range []struct {
		name          string
		first, second any
	}{
		{"outputs", first.outputs, second.outputs},
		{"accounts", first.Account, second.Account},
		{"snapshots", first.snapshot, second.snapshot},
	} {
		if !reflect.DeepEqual(part.first, part.second) {
			return fmt.Errorf("the two runs end with different %s", part.name)
		}
	}
	return nil
}
