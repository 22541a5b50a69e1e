package conformance

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
)

// task is the data of one task of a sequence.
type task struct{ train, validation model.Samples }

// drawTasks returns the draft's own data, and then tasks that differ from it in their kind, scale,
// mean and size: first with more samples, and then with fewer.
func (r recipe) drawTasks(d *draft, generator *rand.Rand) ([]task, error) {
	tasks := []task{{d.Train, d.Validation}}
	for number := 1; number < d.tasks; number++ {
		kind := dataKinds[(slices.Index(dataKinds, r.data)+3*number)%len(dataKinds)]
		train, validation := 9+r.shape.Classes, 5
		if number == 1 {
			train, validation = 2*d.Train.Len(), d.Validation.Len()+9
		}
		set, err := kind.draw(generator, r.shape, train, validation)
		if err != nil {
			return nil, err
		}
		var t task
		t.train, t.validation = kind.samples(set)
		// The rates suit samples of the first task's length.
		shrink := min(1, d.length/meanLength(t.train))
		for _, samples := range []*model.Samples{&t.train, &t.validation} {
			samples.Scale, samples.Mean = shrink*samples.Scale, shrink*samples.Mean
		}
		tasks = append(tasks, t)
	}
	return tasks, nil
}

// call is the samples of one call of Learn, and the task that they are from.
type call struct {
	samples []int32
	task    int
}

// newCalls splits the steps into a short call, one of a single sample, a long one that starts inside
// a block, and the rest. It splits them again where a task ends.
func newCalls(steps, tasks int, generator *rand.Rand) (calls []call) {
	short := 2 + generator.IntN(6)
	ends := []int{short, short + 1, steps - 1 - generator.IntN(1+min(steps/8, 20)), steps}
	taskLength := (steps + tasks - 1) / tasks
	for number := 1; number < tasks; number++ {
		ends = append(ends, number*taskLength)
	}
	for i := range ends {
		ends[i] = min(max(ends[i], 1), steps)
	}
	slices.Sort(ends)
	begin := 0
	for _, end := range slices.Compact(ends) {
		calls, begin = append(calls, call{make([]int32, end-begin), begin / taskLength}), end
	}
	return calls
}

// prepare moves a learner on to the task of a call, if that is a new one.
func (s *script) prepare(learner model.Learner, call int) error {
	number := s.calls[call].task
	if call == 0 || number == s.calls[call-1].task {
		return nil
	}
	return cmp.Or(learner.BeginTask(number, s.tasks[number].train), learner.ValidateOn(s.tasks[number].validation))
}

// outputs returns those of the current task's validation samples. At the end of a task, those of the
// others follow.
func (s *script) outputs(learner model.Learner, call int) ([]float32, error) {
	current := s.calls[call].task
	outputs, err := firstOutputs(learner, s.tasks[current].validation.Len())
	if err != nil || len(s.tasks) == 1 || call+1 < len(s.calls) && s.calls[call+1].task == current {
		return outputs, err
	}
	for number, t := range s.tasks {
		if number == current {
			continue
		}
		if err := learner.ValidateOn(t.validation); err != nil {
			return nil, err
		}
		more, err := firstOutputs(learner, t.validation.Len())
		if err != nil {
			return nil, err
		}
		outputs = append(outputs, more...)
	}
	return outputs, learner.ValidateOn(s.tasks[current].validation)
}

func firstOutputs(learner model.Learner, count int) ([]float32, error) {
	samples := make([]int32, count)
	for i := range samples {
		samples[i] = int32(i)
	}
	return model.Outputs(learner, samples)
}
