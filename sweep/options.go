package sweep

import (
	"fmt"

	"github.com/gpurun/gpurun/sweep/internal/scheduler"
	"github.com/gpurun/gpurun/sweep/internal/slurm"
)

// Options say how to run. The zero value uses the whole machine, or in a Slurm job all that
// the job was given. Each function may be nil, and is never called twice at once.
type Options struct {
	// Device is as for --device: auto, cpu, cuda, reference, or a list such as "cuda:0,cuda:1".
	// Empty is the plan's device, or auto. Under auto the CPU and all GPUs share the runs by their
	// measured speed, so a run's device, and with it its rounding, can differ between two sweeps.
	Device string
	// Jobs is the most runs at once, on all devices together. 0 fills the devices.
	Jobs int
	// Note hears of warnings, damaged files, results of other revisions and failed runs.
	Note func(line string)

	// Threads is the most CPU threads that each run uses.
	Threads int
	// Memory is the bytes that the runs may take together. A run that needs more fails.
	Memory uint64
	// FailFast stops the sweep at the first run that fails.
	FailFast bool
	// RepeatOutdated trains again the runs whose result is of an older revision than
	// [engine.Config.Revision]. The old results move to the folder "superseded". Without it they count
	// as done, and Note hears of them.
	RepeatOutdated bool
	// Progress is called several times a second while runs are trained.
	Progress func(Progress)
	// Download hears of the bytes of any data set that has to be fetched.
	Download func(done, total int64)
}

func (o Options) checkCounts() error {
	if o.Jobs < 0 {
		return fmt.Errorf("sweep: Jobs must be at least 1, or 0 to fill the machine, not %d", o.Jobs)
	}
	if o.Threads < 0 {
		return fmt.Errorf("sweep: Threads must be at least 1, or 0 to share out the CPUs, not %d", o.Threads)
	}
	return nil
}

func (o Options) note(line string) {
	if o.Note != nil {
		o.Note(line)
	}
}

func (o Options) forScheduler() scheduler.Options {
	cpus, allowance := slurm.Allocation()
	options := scheduler.Options{
		Devices: o.Device, Jobs: o.Jobs, Threads: o.Threads, Memory: float64(o.Memory), FailFast: o.FailFast,
		CPUs: cpus, Allowance: allowance, RepeatOutdated: o.RepeatOutdated, Note: o.note,
	}
	if o.Progress != nil {
		options.Progress = func(p scheduler.Progress) { o.Progress(exportProgress(p)) }
	}
	return options
}

// taskFlags returns the flags that give these options to `gpurun sweep` in a Slurm task.
func (o Options) taskFlags() []string {
	var flags []string
	pass := func(given bool, format string, value ...any) {
		if given {
			flags = append(flags, fmt.Sprintf(format, value...))
		}
	}
	pass(o.Device != "", "--device=%s", o.Device)
	pass(o.Jobs > 0, "--jobs=%d", o.Jobs)
	pass(o.Threads > 0, "--threads=%d", o.Threads)
	pass(o.Memory > 0, "--memory=%dB", o.Memory)
	pass(o.FailFast, "--fail-fast")
	pass(o.RepeatOutdated, "--repeat-outdated")
	return flags
}
