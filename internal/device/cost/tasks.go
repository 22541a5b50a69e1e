package cost

import (
	"math"

	"github.com/gpurun/gpurun/internal/settings/sequence"
)

// mnistValidation stands in for the size of a validation split, which the settings do not tell.
const mnistValidation = 10_000

// tasks counts those of the sequence, and says whether they divide one data set among them.
func (s settings) tasks() (count int, isSplit bool) {
	parsed, _ := sequence.Parse(s.Sequence) // the settings are resolved
	return parsed.Tasks, parsed.Kind == sequence.Split
}

// forAllTasks multiplies one task's samples by the number of tasks, without overflow.
func (s settings) forAllTasks(samples int64) int64 {
	tasks, _ := s.tasks()
	if samples > math.MaxInt64/int64(tasks) {
		return math.MaxInt64
	}
	return samples * int64(tasks)
}

// crossValidations counts the samples that a sequence classifies to find, after each task, the
// accuracy on every task. It is 0 without a sequence.
func (s settings) crossValidations() float64 {
	tasks, isSplit := s.tasks()
	switch {
	case s.Sequence == "":
		return 0
	case isSplit:
		return float64(tasks) * mnistValidation
	}
	return float64(tasks) * float64(tasks) * mnistValidation
}
