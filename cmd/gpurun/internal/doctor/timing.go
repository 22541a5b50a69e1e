package doctor

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/gpurun/gpurun/internal/device/conformance"
	"github.com/gpurun/gpurun/internal/fault"
	"github.com/gpurun/gpurun/internal/model"
)

const (
	// fewestSamples is one block, as a device pays for a whole one however few samples it gets.
	fewestSamples = 64
	// samplesInCall is the most that the engine gives to one call of Learn.
	samplesInCall = 1024
)

// errDiverged means that a time would say nothing of a run that learns.
var errDiverged = errors.New("diverged")

// timeRuns returns the µs that a training sample takes, over all of some runs that learn at once.
// They have their own masks and samples, as in a sweep.
//
// All the runs are opened and have learnt a sample before the clock starts. They then learn twice
// as many samples in each round, until a round fills the window. Only that round counts.
func timeRuns(ctx context.Context, open conformance.Open, problem model.Problem, runs int, window time.Duration) (microseconds float64, err error) {
	var learners []model.Learner
	defer func() {
		for _, learner := range learners {
			err = cmp.Or(err, learner.Close())
		}
	}()
	for range runs {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		learner, err := open(problem)
		if err != nil {
			return 0, err
		}
		learners = append(learners, learner)
		problem.Network.Seed++
	}
	generator := rand.New(rand.NewPCG(1, 1))
	for count := 1; ; count = max(fewestSamples, 2*count) {
		samples := make([]int32, runs*count)
		for i := range samples {
			samples[i] = int32(generator.IntN(problem.Train.Len()))
		}
		errs := make([]error, runs)
		var round sync.WaitGroup
		began := time.Now()
		for i, learner := range learners {
			round.Go(func() { errs[i] = learn(ctx, learner, samples[i*count:][:count]) })
		}
		round.Wait()
		elapsed := time.Since(began)
		// A fault reaches every run, so one error says it all.
		if err := cmp.Or(errs...); err != nil {
			return 0, err
		}
		if count >= fewestSamples && elapsed >= window {
			return elapsed.Seconds() * 1e6 / float64(len(samples)), nil
		}
	}
}

// learn returns when the device has finished with the samples.
func learn(ctx context.Context, learner model.Learner, samples []int32) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fault.From(cause)
		}
	}()
	for call := range slices.Chunk(samples, samplesInCall) {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := learner.Learn(call); err != nil {
			return err
		}
	}
	// A learner need not have finished until it is asked for a result.
	account, err := learner.Account()
	if err == nil && account.NonFinite {
		return errDiverged
	}
	return err
}
