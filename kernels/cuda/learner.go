//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"fmt"
	"slices"
	"unsafe"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
)

// learner is one network on a GPU. It hands its samples to the GPU's cohort, and waits for them.
type learner struct {
	*layout
	gpu     *GPU
	session *session
	// memory is what the run has taken from the session.
	memory            []allocation
	train, validation *sharedSplit
	steps             int64
	task              int
	// drawStep is the step at which the masks in force are drawn.
	drawStep int64
	// report is the latest Report, and what follows it.
	report       []uint32
	frozenScored bool
	// grownScores is the part of memory that holds frozenScores, once they have outgrown the layout.
	grownScores allocation
	// failure is the first error of the run. Nothing that follows one can be trusted.
	failure error
	closed  bool
}

// note remembers an error, and returns the first so far.
func (l *learner) note(err error) error {
	if l.failure == nil && err != nil {
		l.failure = fmt.Errorf("cuda:%d: %w", l.gpu.description.Ordinal, err)
	}
	return l.failure
}

func (l *learner) perform(r *request, from *sharedSplit) error {
	if l.failure != nil || len(r.samples) == 0 {
		return l.failure
	}
	r.from, r.task.run, r.task.depth = l, l.description, C.int(len(l.hidden))
	r.task.split = C.Split{values: C.u64(from.values), table: C.u64(from.table), labels: C.u64(from.labels)}
	return l.note(l.session.cohort.perform(r))
}

func (l *learner) Learn(samples []int32) error { return l.perform(l.learnRequest(samples), l.train) }

func (l *learner) learnRequest(samples []int32) *request {
	task := C.Task{learns: 1, firstStep: C.u64(l.steps), draw: C.u64(l.draw()), drawStep: C.u64(l.drawStep)}
	r := &request{effort: l.learning(), task: task, samples: samples, report: l.report}
	l.steps += int64(len(samples))
	return r
}

// Classify asks for as many samples as it has had so far, so that a validation which goes on takes
// few launches, and one which stops early wastes at most half of its work.
func (l *learner) Classify(samples []int32, visit model.Visitor) error {
	if err := l.scoreFrozen(); err != nil {
		return err
	}
	var words []uint32
	for done := 0; done < len(samples); {
		batch := samples[done:min(len(samples), done+max(l.batch, min(done, batchElements/l.classes)))]
		r := l.scoreRequest(batch, 0, l.scoredUnits())
		r.report, r.sampleWords = slices.Grow(words[:0], len(batch)*l.classes), l.classes
		if err := l.perform(r, l.validation); err != nil {
			return err
		}
		if words = r.report; !visit(batch, viewAs[float32](words)) {
			break
		}
		done += len(batch)
	}
	return nil
}

func (l *learner) scoreRequest(samples []int32, firstUnit, endUnit int) *request {
	task := C.Task{firstUnit: C.int(firstUnit), endUnit: C.int(endUnit), frozenScores: l.frozenScores}
	return &request{effort: l.scoring(firstUnit, endUnit), task: task, samples: samples}
}

// scoreFrozen works out once what the units outside a subnet add to each validation sample's
// outputs, so that a validation costs no more than in a network of the subnet's size.
func (l *learner) scoreFrozen() error {
	if !l.keepsFrozenScores() || l.frozenScored {
		return l.failure
	}
	samples := make([]int32, l.validationSamples)
	for i := range samples {
		samples[i] = int32(i)
	}
	l.frozenScored = true
	return l.perform(l.scoreRequest(samples, l.first().live, l.first().Units), l.validation)
}

func viewAs[T any](words []uint32) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(words))), bytesOf[uint32](len(words))/bytesOf[T](1))
}

// A report has a Report, and then for each layer a Tally and a double for each of [plan.sums].
const headWords, tallyWords = int(unsafe.Sizeof(C.Report{}) / 4), int(unsafe.Sizeof(C.Tally{}) / 4)

// newReport returns that of a run which has learned nothing, aligned for its doubles.
func newReport(layers, sums int) []uint32 {
	doubles := make([]float64, headWords/2+layers*(tallyWords/2+sums))
	return unsafe.Slice((*uint32)(unsafe.Pointer(&doubles[0])), 2*len(doubles))
}

// Account needs nothing of the GPU, as each launch brings back the totals.
func (l *learner) Account() (model.Account, error) {
	if l.failure != nil {
		return model.Account{}, l.failure
	}
	account := model.Account{NonFinite: viewAs[C.Report](l.report)[0].nonFinite != 0}
	alphas := len(l.first().Charge.Alphas)
	for words := range slices.Chunk(l.report[headWords:], tallyWords+2*l.sums()) {
		// The cost stays 0 if the report has none.
		tally, sums := viewAs[C.Tally](words)[0], make([]float64, alphas+1)
		copy(sums, viewAs[float64](words)[tallyWords/2:])
		account.Layers = append(account.Layers, energy.Tally{
			Writes: energy.Signed{Ups: int64(tally.ups), Downs: int64(tally.downs), Up: float64(tally.up), Down: float64(tally.down)},
			Powers: sums[:alphas:alphas], Held: float64(tally.held), Cost: sums[alphas],
		})
	}
	return account, nil
}

// setReport makes [learner.Account] return the given one until the next launch.
func (l *learner) setReport(account model.Account) {
	viewAs[C.Report](l.report)[0].nonFinite = C.i64(flag(account.NonFinite))
	for index, words := range slices.Collect(slices.Chunk(l.report[headWords:], tallyWords+2*l.sums())) {
		tally, sums := reported(account.Layers[index])
		viewAs[C.Tally](words)[0] = tally
		copy(viewAs[float64](words)[tallyWords/2:], sums)
	}
}
