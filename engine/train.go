package engine

import (
	"context"
	"errors"
	"time"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/fault"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/share"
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
	if err := j.checkMemory(o); err != nil {
		return nil, err
	}
	for _, note := range j.notes() {
		o.note(note)
	}
	r, err := j.open(ctx, o)
	if err != nil {
		return nil, err
	}
	defer func() {
		if closeErr := r.learner.Close(); closeErr != nil {
			result, err = nil, errors.Join(err, closeErr)
		}
	}()
	r.result.Seconds.Load += time.Since(began).Seconds()
	r.scheduleSaves()
	if err := r.learn(ctx); err != nil {
		return nil, err
	}
	return r.finish()
}

// open starts the job on its device, from its checkpoint if there is one. The caller closes the learner.
func (j job) open(ctx context.Context, o options) (*run, error) {
	saved, err := j.readCheckpoint(o)
	if err != nil {
		return nil, err
	}
	var problem model.Problem
	resolved, task, savedOn := j.config, 0, ""
	if saved != nil {
		problem.Resume, task, savedOn = saved.State, saved.State.Task, saved.Device
		// The accounts have their exponents in the order that the run began with.
		j.config.Alpha = saved.Alpha
	}
	problem.Network, problem.Train, problem.Validation = j.network(), j.tasks.train(task), j.tasks.validation(task)
	if j.config.Sequence == "" {
		problem.Family = share.From(ctx)
	}
	problem.Start, problem.Feedback = j.initialWeights(problem), j.feedbackWeights(problem.Network)
	learner, device, err := j.openLearner(problem, savedOn, o.note)
	if err != nil {
		return nil, err
	}
	r := newRun(j, problem, learner, device, o)
	if r.result.Config = resolved; saved != nil {
		r.restore(saved)
		// A device may still point to the state, but is done with its arrays.
		*saved.State = model.State{}
	}
	return r, nil
}
