package conformance

import (
	"errors"
	"fmt"
	"hash/fnv"
	"math/rand/v2"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/device/reference"
	"github.com/gpurun/gpurun/internal/model"
)

const (
	// clearance is the least margin of any decision in a case: some 60 rounding errors.
	clearance = 4e-6
	// These bound the samples tried for one step, and the problems tried for one case.
	maxSampleDraws, maxProblemDraws = 60, 4
)

var (
	errNearMiss = errors.New("every sample tried brings a decision within rounding of a flip")
	errNoEffect = errors.New("the setting changes nothing on the reference: give it a field in package model and use that, " +
		"name a value that has an effect in trialValues, or list it in notDrawn if the engine applies it")
)

// recipe says how to draw a case.
type recipe struct {
	name    string
	shape   Shape
	data    dataKind
	options []option
	// without, if set, describes the network without the setting that the case is there for.
	without option
}

// draft is a problem that options are still changing.
type draft struct {
	model.Problem
	shape Shape
	set   *dataset.Set
	// length is that of a typical sample.
	length float64
	// perfectSteps is how many first samples have the label 0.
	perfectSteps int
	tasks        int
	diverges     bool
	formulas     string
	// generator is for options that draw.
	generator *rand.Rand
	err       error
}

func sourceFor(name string) *rand.PCG {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(name))
	return rand.NewPCG(hash.Sum64(), 0)
}

func generatorFor(name string) *rand.Rand { return rand.New(sourceFor(name)) }

func (r recipe) draw() (s *script, err error) {
	source := sourceFor(r.name)
	for range maxProblemDraws {
		var d *draft
		if d, s, err = r.begin(source); err != nil {
			return nil, err
		}
		err = r.runOnReference(d, s)
		if err == nil && r.without != nil {
			err = r.checkItTells(d, s)
		}
		if !errors.Is(err, errNearMiss) {
			break
		}
	}
	return s, err
}

// begin draws a problem and its tasks: all of a script that does not need the reference.
func (r recipe) begin(source *rand.PCG) (*draft, *script, error) {
	origin := *source
	d, err := r.draft(rand.New(source))
	if err != nil {
		return nil, nil, err
	}
	s := &script{origin: origin, problem: d.Problem, data: r.data, diverges: d.diverges, formulas: d.formulas}
	s.tasks, err = r.drawTasks(d, d.generator)
	return d, s, err
}

// checkItTells makes sure that a device which ignored the case's setting would fail it.
func (r recipe) checkItTells(d *draft, s *script) error {
	if r.without(d); d.err != nil {
		return d.err
	}
	ignoring, err := s.play(func(problem model.Problem) (model.Learner, error) {
		problem.Network = d.Network
		return reference.Open(problem)
	}, true)
	if err == nil && s.compare(s.reference, ignoring) == nil {
		return errNoEffect
	}
	return err
}

func (r recipe) draft(generator *rand.Rand) (*draft, error) {
	// Few training samples, so that they repeat within a block.
	set, err := r.data.draw(generator, r.shape, 40+r.shape.Classes, r.shape.validationSamples())
	if err != nil {
		return nil, err
	}
	d := &draft{shape: r.shape, set: set, tasks: 1, generator: generator}
	d.Train, d.Validation = r.data.samples(set)
	d.length = meanLength(d.Train)
	d.Network = model.Plain(r.shape.sizes()...)
	d.Network.Seed = generator.Uint64()
	leak(0.1)(d)
	d.useStableRates()
	for i, l := range d.Network.Layers {
		d.Start = append(d.Start, gaussians(generator, l.Synapses(), d.deviation(i)))
	}
	for _, change := range r.options {
		change(d)
	}
	if d.Network.Feedback == model.RandomFeedback {
		d.Feedback = model.Weights{nil}
		for i, l := range d.Network.Layers[1:] {
			d.Feedback = append(d.Feedback, gaussians(generator, l.Units*l.Inputs, d.deviation(i+1)))
		}
	}
	return d, d.err
}

// runOnReference draws the samples, and records what the reference makes of them.
func (r recipe) runOnReference(d *draft, s *script) (err error) {
	counted := d.Problem
	counted.Network = d.Network.With(func(l *model.Layer) { l.Charge.PerSynapse = true })
	probe, err := reference.NewProbe(counted)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, probe.Close()) }()
	s.calls = newCalls(r.shape.Steps, d.tasks, d.generator)
	s.interrupt(r)
	step := 0
	for number, call := range s.calls {
		if err := s.prepare(probe, number); err != nil {
			return err
		}
		for i := range call.samples {
			if call.samples[i], err = d.takeStep(probe, s.tasks[call.task].train, step, d.generator); err != nil {
				return fmt.Errorf("step %d: %w", step, err)
			}
			step++
		}
		now, err := s.observe(probe, number)
		if err != nil {
			return err
		}
		s.untouched = untouched(now.snapshot)
		for i, l := range d.Network.Layers {
			if l.Charge.PerSynapse {
				continue
			}
			synapses := &now.snapshot[i]
			if synapses.M0, synapses.M1, synapses.Held, synapses.Cost = nil, nil, nil, nil; now.saved != nil {
				saved := &now.saved.Layers[i]
				saved.M0, saved.M1, saved.Held, saved.Cost = nil, nil, nil, nil
			}
		}
		s.reference = append(s.reference, now)
	}
	if overflowed := s.reference[len(s.reference)-1].hasDiverged(); overflowed != d.diverges {
		return fmt.Errorf("whether the reference diverges is %t%s", overflowed, d.formulas)
	}
	return nil
}

func (d *draft) takeStep(probe *reference.Probe, train model.Samples, step int, generator *rand.Rand) (int32, error) {
	for range maxSampleDraws {
		sample := int32(generator.IntN(train.Len()))
		if step < d.perfectSteps {
			sample -= int32(train.Label(int(sample)))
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

func untouched(snapshot model.Snapshot) [][]bool {
	marks := make([][]bool, len(snapshot))
	for layer, synapses := range snapshot {
		for i, count := range synapses.M0 {
			marks[layer] = append(marks[layer], count == 0 && (synapses.Held == nil || synapses.Held[i] == 0))
		}
	}
	return marks
}
