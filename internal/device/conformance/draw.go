package conformance

import (
	"errors"
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gpurun/gpurun/internal/device/reference"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

const (
	// clearance is the least margin of any decision in a case: some 60 rounding errors.
	clearance = 4e-6
	// These bound the samples tried for one step, and the problems tried for one case.
	maxSampleDraws, maxProblemDraws = 60, 4
)

var errNearMiss = errors.New("every sample tried brings a decision within rounding of a flip")

// recipe says how to draw a case.
type recipe struct {
	name    string
	shape   Shape
	data    dataKind
	options []option
}

// draft is a problem that options are still changing.
type draft struct {
	model.Problem
	// length is that of a typical sample.
	length float64
	// perfectSteps is how many first samples have the label 0.
	perfectSteps int
	diverges     bool
}

func generatorFor(name string) *rand.Rand {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(name))
	return rand.New(rand.NewPCG(hash.Sum64(), 0))
}

func (r recipe) draw() (s *script, err error) {
	generator := generatorFor(r.name)
	for range maxProblemDraws {
		var d *draft
		if d, err = r.draft(generator); err != nil {
			return nil, err
		}
		if s, err = r.rehearse(d, generator); !errors.Is(err, errNearMiss) {
			break
		}
	}
	return s, err
}

// draft scales weights and rates to the shape, so that drives and outputs are of order 1
// and learning is brisk but stable.
func (r recipe) draft(generator *rand.Rand) (*draft, error) {
	d := &draft{}
	var err error
	if d.Train, d.Validation, err = r.data.draw(generator, r.shape); err != nil {
		return nil, err
	}
	inputs, hidden, classes, seed := r.shape.Inputs, r.shape.Hidden, r.shape.Classes, generator.Uint64()
	d.length = meanLength(d.Train)
	d.Rule = model.Rule{
		Inputs: inputs, Hidden: hidden, Classes: classes, Activation: model.LeakyReLU, Leak: 0.1,
		Rates:       [2]float32{float32(0.1 / (d.length * d.length)), 0.15 / float32(hidden+1)},
		Mask:        masks.Mask{Kind: masks.None, Draw: masks.Fixed, Inputs: inputs, Hidden: hidden, Classes: classes, Seed: seed},
		Competition: masks.Competition{Contest: masks.All, Fraction: 0.1, Seed: seed},
		Cache:       model.Cache{Keep: 0.999},
	}
	for layer, deviation := range [2]float64{0.7 / d.length, 0.5 / math.Sqrt(float64(hidden+classes))} {
		d.Start[layer] = make([]float32, d.Rule.Synapses()[layer])
		for i := range d.Start[layer] {
			d.Start[layer][i] = float32(deviation * generator.NormFloat64())
		}
	}
	for _, change := range r.options {
		change(d)
	}
	return d, nil
}

// rehearse draws the samples, and records what the reference makes of them.
func (r recipe) rehearse(d *draft, generator *rand.Rand) (_ *script, err error) {
	counted := d.Problem
	counted.Rule.PerSynapse = true
	probe, err := reference.NewProbe(counted)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, probe.Close()) }()
	s := &script{problem: d.Problem, data: r.data, diverges: d.diverges}
	step := 0
	for _, end := range callEnds(r.shape.Steps, generator) {
		call := make([]int32, end-step)
		for i := range call {
			if call[i], err = d.takeStep(probe, step, generator); err != nil {
				return nil, fmt.Errorf("step %d: %w", step, err)
			}
			step++
		}
		now, err := observe(probe, d.Problem)
		if err != nil {
			return nil, err
		}
		s.untouched = untouched(now.Snapshot)
		if !d.Rule.PerSynapse {
			now.M0, now.M1, now.Held = [2][]int64{}, [2][]float64{}, [2][]float64{}
		}
		s.calls, s.reference = append(s.calls, call), append(s.reference, now)
	}
	if overflowed := s.reference[len(s.reference)-1].NonFinite; overflowed != d.diverges {
		return nil, fmt.Errorf("the reference ends with NonFinite %t", overflowed)
	}
	return s, nil
}

func (d *draft) takeStep(probe *reference.Probe, step int, generator *rand.Rand) (int32, error) {
	for range maxSampleDraws {
		sample := int32(generator.IntN(d.Train.Len()))
		if step < d.perfectSteps {
			sample -= int32(d.Train.Label(int(sample)))
		}
		if d.diverges {
			return sample, probe.Learn([]int32{sample})
		}
		if margin, err := probe.Try(sample, clearance); err != nil || margin >= clearance {
			return sample, err
		}
	}
	return 0, errNearMiss
}

// callEnds splits the steps into a short call, one of a single sample, a long one that
// starts inside a block, and the rest.
func callEnds(steps int, generator *rand.Rand) []int {
	short := 2 + generator.IntN(6)
	ends := []int{short, short + 1, steps - 1 - generator.IntN(1+min(steps/8, 20)), steps}
	for i := range ends {
		ends[i] = min(max(ends[i], 1), steps)
	}
	slices.Sort(ends)
	return slices.Compact(ends)
}

func untouched(snapshot model.Snapshot) (marks [2][]bool) {
	for layer, counts := range snapshot.M0 {
		marks[layer] = make([]bool, len(counts))
		for i, count := range counts {
			marks[layer][i] = count == 0 && (snapshot.Held[layer] == nil || snapshot.Held[layer][i] == 0)
		}
	}
	return marks
}
