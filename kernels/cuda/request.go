//go:build gpu

package cuda

// #include "run.h"
import "C"

import "math"

// request is some samples that a run waits to have learned or scored. It may take several launches.
type request struct {
	from   *learner
	effort effort
	// task has all that the members of a team share, but for their places in a launch.
	task C.Task
	// samples are those that are still to do.
	samples []int32
	// report receives the latest Report of a request that learns, and has the scores of any other
	// appended, sampleWords for each sample.
	report      []uint32
	sampleWords int
	answer      chan error
}

func (r *request) learns() bool { return r.task.learns != 0 }

// reportWords is the room that so many samples take in a launch's scores. It is even, so that the
// doubles of the next report are aligned.
func (r *request) reportWords(count int) int {
	if r.learns() {
		return len(r.report)
	}
	return roundUp(count*r.sampleWords, 2)
}

// samplesWithin returns the most samples whose report fits in an even number of words.
func (r *request) samplesWithin(words int) int {
	switch {
	case r.sampleWords > 0:
		return words / r.sampleWords
	case r.reportWords(0) > words:
		return 0
	}
	return math.MaxInt
}

// tasksOf returns a task for each member of a turn's team.
func tasksOf(t turn) []C.Task {
	task, members := t.task, len(t.seats)
	task.members = C.int(members)
	task.firstSample, task.count, task.reportAt = C.int(t.firstSample), C.int(t.count), C.int(t.reportAt)
	task.fieldsAt, _ = t.from.placeFields(members)
	for level, h := range t.from.hidden {
		task.memberSlices[level], task.owners = C.int(divideUp(h.slices, members)), max(task.owners, C.int(busyMembers(h.slices, members)))
	}
	tasks := make([]C.Task, members)
	for member := range tasks {
		task.member = C.int(member)
		tasks[member] = task
	}
	return tasks
}

// record takes a turn's results out of its launch's scores.
func (t turn) record(scores []uint32) {
	if t.learns() {
		copy(t.report, scores[t.reportAt:])
	} else {
		t.report = append(t.report, scores[t.reportAt:][:t.count*t.sampleWords]...)
	}
	t.samples = t.samples[t.count:]
	t.task.firstStep += C.u64(t.count)
}
