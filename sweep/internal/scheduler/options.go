package scheduler

import (
	"cmp"
	"runtime"
	"sync"

	"github.com/gpurun/gpurun/internal/hostmem"
	"github.com/gpurun/gpurun/sweep/internal/store"
)

// Options say how to run. The zero value uses the whole machine.
type Options struct {
	// Devices is a list such as "cuda:0,cuda:1". Empty is the plan's device, or auto.
	Devices string
	// Jobs is the most runs at once, and Threads the most that each uses.
	Jobs, Threads int
	// CPUs is how many to fill.
	CPUs int
	// Memory is the bytes that the runs may take together. One that needs more fails.
	Memory float64
	// Allowance is the bytes that the process may take, if it is less than the machine has.
	Allowance float64
	// FailFast stops at the first run that fails.
	FailFast bool
	// RepeatOutdated trains again the runs whose result is of an older revision.
	RepeatOutdated bool
	// Note hears of failures and damage as they happen, and Progress several times a second.
	// Neither is called twice at once.
	Note     func(string)
	Progress func(Progress)
}

// counts reports whether there is a record, and it is not to be repeated.
func (o Options) counts(s *store.Store, record *store.Record) bool {
	return record != nil && (!o.RepeatOutdated || !s.IsOutdated(record))
}

func (s *Sweep) withDefaults(o Options) Options {
	for _, p := range s.Plans {
		o.Devices, o.Threads = cmp.Or(o.Devices, p.Device), cmp.Or(o.Threads, p.Threads)
	}
	o.CPUs = min(cmp.Or(o.CPUs, runtime.GOMAXPROCS(0)), runtime.GOMAXPROCS(0))
	o.Allowance = min(cmp.Or(o.Allowance, hostmem.Limit()), hostmem.Limit())
	if o.Progress == nil {
		o.Progress = func(Progress) {}
	}
	var mutex sync.Mutex
	note := o.Note
	o.Note = func(line string) {
		mutex.Lock()
		defer mutex.Unlock()
		if note != nil {
			note(line)
		}
	}
	return o
}
