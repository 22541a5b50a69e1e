package cpu_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/internal/model/share"
	"github.com/gpurun/gpurun/kernels/cpu"
	"github.com/gpurun/gpurun/masks"
)

// The conformance suite resumes a run once, for a few steps. These tests resume it again and again, for long
// enough to pass a refresh of the sums, and blocks with and without bounds.

// relay is a run that is resumed after every call.
type relay struct {
	name    string
	problem model.Problem
	// calls has the steps of each. One of no steps begins the next task.
	calls []int
	// needs names the pieces of Private without which the run has other bits.
	needs []string
}

func relays(t *testing.T) []relay {
	t.Helper()
	shallow := func(change func(*model.Layer)) model.Problem { return randomProblem(t, change, 12, 70) }
	synapses := func(draw masks.Draw, fraction float64) model.Problem {
		return shallow(func(l *model.Layer) { l.Mask = model.Mask{Kind: masks.Synapse, Draw: draw, Fraction: fraction} })
	}
	cache := func(l *model.Layer) { l.Write.CacheThreshold, l.Write.CacheDecay = 1e-3, 1e-3 }
	stairs := func(l *model.Layer) {
		if l.Activation != model.Linear {
			l.Select = model.Select{By: masks.InLayer, Fraction: 0.5}
		}
	}
	wide := func(threshold float32) model.Problem {
		return randomProblem(t, func(l *model.Layer) { l.Write.CacheThreshold, l.Write.CacheDecay = threshold, 1e-3 }, 200, 9)
	}
	// The costs span so many binades that float64 rounds their sum.
	costly := func(l *model.Layer) { l.Charge.PerSynapse, l.Charge.Cost = true, formula.Of("dw*dw") }
	long := []int{70, 100, 1, 130, 20, 0, 40, 64, 3, 170}
	// A lost guess shows only in a call's first step, and not in every one.
	many := slices.Repeat([]int{2}, 40)
	return []relay{
		{"blocked", shallow(func(l *model.Layer) { l.Charge.Alphas = []float64{0.3, 0.5, 1.5} }), long, []string{"sums", "accounts"}},
		{"stepwise", shallow(func(l *model.Layer) { l.Propose.Optimizer = model.Adam }), long, []string{"sums", "refreshed"}},
		{"cost", shallow(costly), long, []string{"accounts"}},
		{"sparse", synapses(masks.PerTask, 0.3), long, []string{"sparse-sums"}},
		{"deferred", synapses(masks.PerTask, 0.6), long, []string{"refreshed"}},
		{"masked", synapses(masks.PerSample, 0.3), long, []string{"refreshed"}},
		{"cached", shallow(cache), long, []string{"sums"}},
		{"bounded-at-times", wide(4e-4), long, []string{"bounds"}},
		{"bounded", wide(1e-3), long, []string{"bounds"}},
		{"stairs", halfZeros(t, randomProblem(t, stairs, 11, 20)), many, []string{"reach"}},
		{"deep-cached-stairs", randomProblem(t, func(l *model.Layer) { stairs(l); cache(l) }, 11, 9, 9), long, nil},
	}
}

// halfZeros gives a problem samples in which half of the inputs are zero, so that a selection of half
// the synapses takes exactly those that propose anything.
func halfZeros(t *testing.T, p model.Problem) model.Problem {
	t.Helper()
	inputs := p.Train.Inputs
	x, labels := randomValues(rand.New(rand.NewPCG(3, 4)), 30*inputs), make([]int, 30)
	for i := range labels {
		labels[i] = i % classes
		clear(x[i*inputs+i%5:][:(inputs+1)/2])
	}
	set, err := dataset.New(inputs, x, labels, x, labels)
	if err != nil {
		t.Fatal(err)
	}
	p.Train = model.Samples{Split: set.Train(), Inputs: inputs, Scale: 1}
	return p
}

func save(t *testing.T, learner model.Learner) *model.State {
	t.Helper()
	state, err := learner.Save()
	if err != nil {
		t.Fatal(err)
	}
	return state
}

// run returns the state after each call, without Private. Unless handOver is nil, a new learner takes each
// call, from a state that has gone through it.
func (r relay) run(t *testing.T, handOver func(*model.State)) (states []*model.State) {
	t.Helper()
	problem := r.problem
	learner, generator := start(t, problem), rand.New(rand.NewPCG(5, 6))
	for _, steps := range r.calls {
		samples := make([]int32, steps)
		for i := range samples {
			samples[i] = generator.Int32N(int32(problem.Train.Len()))
		}
		err := learner.Learn(samples)
		if steps == 0 {
			err = learner.BeginTask(1, problem.Train)
		}
		if err != nil {
			t.Fatal(err)
		}
		if problem.Resume = save(t, learner); handOver != nil {
			handOver(problem.Resume)
			learner = start(t, problem)
		}
		problem.Resume.Private, states = nil, append(states, problem.Resume)
	}
	return states
}

func TestARunThatIsResumedAfterEveryCallKeepsItsBits(t *testing.T) {
	for _, r := range relays(t) {
		t.Run(r.name, func(t *testing.T) {
			t.Parallel()
			unbroken := r.run(t, nil)
			if !reflect.DeepEqual(r.run(t, func(*model.State) {}), unbroken) {
				t.Error("the run has other bits than an unbroken one")
			}
			if testing.Short() || savedCases != "" {
				return
			}
			for _, piece := range r.needs {
				if reflect.DeepEqual(r.run(t, func(s *model.State) { delete(s.Private, "cpu/"+piece) }), unbroken) {
					t.Errorf("the run does not need the piece %s, and so does not test it", piece)
				}
			}
		})
	}
}

func TestDamagedPrivateStateIsPassedOver(t *testing.T) {
	for _, r := range relays(t) {
		first := start(t, r.problem)
		learn(t, first, 20)
		earlier := save(t, first)
		learn(t, first, 20)
		saved := save(t, first)
		goOn := func(damage func(name string, piece []byte) []byte) *model.State {
			problem, state := r.problem, *saved
			problem.Resume, state.Private = &state, maps.Clone(saved.Private)
			for name, piece := range saved.Private {
				state.Private[name] = damage(name, slices.Clone(piece))
			}
			learner := start(t, problem)
			learn(t, learner, 16)
			return save(t, learner)
		}
		without := goOn(func(string, []byte) []byte { return nil })
		for what, damage := range map[string]func(string, []byte) []byte{
			"cut short":       func(_ string, piece []byte) []byte { return piece[:3] },
			"too long":        func(_ string, piece []byte) []byte { return append(piece, 0) },
			"with a bad byte": func(_ string, piece []byte) []byte { piece[3] ^= 0x40; return piece },
			"of another step": func(name string, _ []byte) []byte { return earlier.Private[name] },
		} {
			if !reflect.DeepEqual(goOn(damage), without) {
				t.Errorf("%s: a piece that is %s is not taken for a missing one", r.name, what)
			}
		}
		// With the right checksum, NaN and huge numbers get through. They must cause no panic.
		for _, absurd := range []byte{0x7f, 0xff} {
			goOn(func(_ string, piece []byte) []byte {
				numbers := bytes.Repeat([]byte{absurd}, len(piece)-crc32.Size)
				return binary.LittleEndian.AppendUint32(numbers, crc32.Update(uint32(saved.Steps), crc32.IEEETable, numbers))
			})
		}
	}
}

func TestAStateOfAnotherNetworkIsRefused(t *testing.T) {
	problem := randomProblem(t, func(*model.Layer) {}, 12, 70)
	problem.Resume = save(t, start(t, randomProblem(t, func(*model.Layer) {}, 12, 9)))
	if _, err := cpu.Open(problem, "none", 1); err == nil || !strings.Contains(err.Error(), "layer 1 of the state") {
		t.Errorf("the error is %v", err)
	}
}

func TestARunIsResumedInOrOutOfItsFamily(t *testing.T) {
	for _, kind := range []masks.Kind{masks.Subnet, masks.Neuron} {
		alone := randomProblem(t, masked(kind, masks.Fixed), 12, 400)
		member := alone
		demand := alone.Network.Rule().Demand(alone.Train.Len(), alone.Validation.Len())
		// Another run of the family has no plastic tile, and a third has three.
		demand.Runs, demand.Cuts = 3, []int{0, 1, 3}
		member.Family = share.New(demand, 1<<30)
		unbroken, learner := start(t, alone), start(t, alone)
		for _, problem := range []model.Problem{member, member, alone, alone} {
			learn(t, unbroken, 20)
			learn(t, learner, 20)
			if problem.Resume = save(t, learner); !reflect.DeepEqual(problem.Resume, save(t, unbroken)) {
				t.Fatalf("with the mask %s, the run has other bits than an unbroken one after %d steps", kind, problem.Resume.Steps)
			}
			learner = start(t, problem)
		}
	}
}
