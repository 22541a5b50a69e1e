package engine

import (
	"context"
	"errors"
	"time"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/fault"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/share"
	"github.com/gpurun/gpurun/kernels/cpu"
)

// Train runs one network until it reaches its target, its limit or its budget, or diverges. None of these
// is an error. If ctx ends during learning, the result so far has the status [Interrupted].
// In a Sequence each task has its own target and limit, and only divergence, a budget or ctx ends it early.
// Any number of runs may go on at once.
func Train(ctx context.Context, config Config, opts ...Option) (result *Result, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			result, err = nil, fault.From(cause)
		}
	}()
	began := time.Now()
	o := options{progress: func(Progress) {}, note: func(string) {}}
	for _, opt := range opts {
		opt(&o)
	}
	if err := config.Check(); err != nil {
		return nil, err
	}
	if o.data == nil {
		if o.data, err = dataset.Load(ctx, config.Source()); err != nil {
			return nil, err
		}
	}
	j, err := newJob(config, o.data)
	if err != nil {
		return nil, err
	}
	if err := j.checkMemory(o.weights); err != nil {
		return nil, err
	}
	for _, note := range j.notes() {
		o.note(note)
	}
	problem := model.Problem{Network: j.network(), Train: j.tasks.train(0), Validation: j.tasks.validation(0)}
	if config.Sequence == "" {
		problem.Family = share.From(ctx)
	}
	problem.Start, problem.Feedback = j.initialWeights(problem), j.feedbackWeights(problem.Network)
	learner, device, err := j.openLearner(problem, o.note)
	if err != nil {
		return nil, err
	}
	defer func() {
		if closeErr := learner.Close(); closeErr != nil {
			result, err = nil, errors.Join(err, closeErr)
		}
	}()
	r := newRun(j, problem, learner, device, o)
	if r.result.Revision = j.config.Revision(); device == "cpu" {
		r.result.SIMD, _ = cpu.Level()
	}
	r.result.Seconds.Load = time.Since(began).Seconds()
	if err := r.learn(ctx); err != nil {
		return nil, err
	}
	return r.finish()
}
