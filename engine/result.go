package engine

import (
	"math"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/buildinfo"
	"github.com/gpurun/gpurun/internal/files/jsonvalue"
	"github.com/gpurun/gpurun/internal/settings"
)

// resultFormat is the version of a result's JSON form.
const resultFormat = 1

// Status says why a run ended.
type Status string

// The ways that a run ends.
const (
	Reached     Status = "reached"
	Limit       Status = "limit"
	Diverged    Status = "diverged"
	Interrupted Status = "interrupted"
	// Budget is that of a run that has passed MaxM0 and MaxM1, or that [WithStop] has ended.
	Budget Status = "budget"
)

// Result is the outcome of a run. In a sequence, Samples and Energy are totals, and the Status is
// Reached only if that of every task is.
type Result struct {
	Status  Status
	Samples int64
	// Accuracy is that of the final weights on the whole validation split. In a sequence it is the
	// mean over all tasks.
	Accuracy float64
	// Device is the one used: cpu, cuda:I or reference.
	Device string
	// SIMD is the instruction set of the CPU's kernels, as GPURUN_SIMD names it. It is empty
	// on other devices, and in results that were stored without it.
	SIMD string
	// Revision is that of the model's arithmetic. It rises only when a wrong result is corrected:
	// see [Config.Revision].
	Revision int
	Energy   energy.Bill
	// Simpson is the inverse Simpson index of the first hidden layer; NaN without PerSynapse.
	Simpson float64
	// Tasks has those of a sequence that were begun, and is nil without one.
	Tasks []Task
	// Forgetting is the mean, over all tasks but the last, of the accuracy at a task's own end less
	// that at the very end. It is NaN without such tasks.
	Forgetting float64
	Seconds    Seconds
	// Config holds the resolved settings. Training it again gives the same result.
	Config       Config
	DataChecksum string
	// Curve is filled under [WithCurve], and Network under [WithNetwork].
	Curve   []Point
	Network *Network
}

// Task is the outcome of one task of a sequence.
type Task struct {
	Status  Status `json:"status"`
	Samples int64  `json:"samples"`
	// Energy is the task's own share. The charges of all tasks add up to the run's. M1Direct is the
	// distance from the weights that the task began with, and Unconsolidated what it left transient.
	Energy energy.Bill `json:"energy"`
	// Accuracies are those on every task, once this one had ended.
	Accuracies []float64 `json:"accuracies"`
}

// Converged reports whether the run did what was asked: it reached its target, or had none
// and stayed finite.
func (r Result) Converged() bool {
	return r.Status == Reached || r.Status == Limit && r.Config.TargetAccuracy == 0
}

// Seconds is where the time went. Load covers the data and setting up the device.
type Seconds struct {
	Load     float64 `json:"load"`
	Train    float64 `json:"train"`
	Validate float64 `json:"validate"`
}

// Point is one validation on a learning curve. In a sequence, Samples and Energy are totals so far,
// and Accuracy is that on the task being learned.
type Point struct {
	Samples  int64
	Accuracy float64
	Energy   energy.Bill
	// Task counts from 1 in a sequence, and is 0 without one.
	Task int
	// Accuracies are those on every task of a sequence.
	Accuracies []float64
}

// MarshalJSON writes the object that `gpurun train --json` prints. Numbers that are not
// finite, and settings that had no effect, are null.
func (r Result) MarshalJSON() ([]byte, error) {
	var config jsonvalue.Object
	unused := r.Config.Unused()
	for _, setting := range settings.Of(&r.Config) {
		value := setting.Value()
		if _, noEffect := unused[setting.Name]; noEffect {
			value = nil
		}
		config.Add(setting.Name, value)
	}
	config.Add("data-checksum", r.DataChecksum)

	var result jsonvalue.Object
	result.Add("format", resultFormat)
	result.Add("status", r.Status)
	result.Add("samples", r.Samples)
	result.Add("accuracy", r.Accuracy)
	result.Add("device", r.Device)
	result.Add("energy", r.Energy)
	result.Add("simpson", r.Simpson)
	result.Add("seconds", r.Seconds)
	result.Add("config", config)
	result.Add("version", buildinfo.Version())
	var simd any
	if r.SIMD != "" {
		simd = r.SIMD
	}
	result.Add("simd", simd)
	result.Add("revision", r.Revision)
	result.Add("tasks", r.Tasks)
	forgetting := r.Forgetting
	if len(r.Tasks) < 2 {
		forgetting = math.NaN()
	}
	result.Add("forgetting", forgetting)
	return result.MarshalJSON()
}
