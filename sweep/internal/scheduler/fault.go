package scheduler

import (
	"fmt"
	"slices"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/device/gpus"
)

// mostFailures is how many runs in a row may fail on a GPU before the GPU is blamed. It is a choice:
// more than the seeds of a usual setting, which may all fail for a reason of their own.
const mostFailures = 8

// retire stops using a GPU that has faulted, and stops its other runs, which then return to the queue.
// The fault may have cost the process its other GPUs too. Their own runs then bring them here.
func (p *pool) retire(d *device, fault error) {
	if !slices.Contains(p.devices, d) || p.stopReason != nil {
		return
	}
	for a := range p.running {
		if a.device == d {
			a.cancel(engine.ErrAbandoned)
		}
	}
	p.lastFault = fault
	if p.lose(d); p.stopReason == nil {
		p.Note(fmt.Sprintf("going on with %s, without %s: %s", p.names(), d.name, gpus.Fault(fault)))
	}
}

// retireIfFailing retires a GPU that keeps failing without a fault, if another device is at work. One
// that another process has filled fails every run at once, and so would take the whole queue.
func (p *pool) retireIfFailing(a *attempt) {
	d := a.device
	if tooLarge := !a.alone && !d.holds(a.need); !d.isGPU() || a.need.err != nil || tooLarge {
		return
	}
	if d.failures++; d.failures > mostFailures && len(p.devices) > 1 && slices.Contains(p.devices, d) {
		p.Note(fmt.Sprintf("%s has failed %d runs in a row, and gets no more", d.name, d.failures))
		p.lose(d)
	}
}

// crowdedOut is for a run that should have fitted on its GPU. Another process may have taken memory, or
// what is free may lie in pieces. The GPU now gets no more than its other runs have.
func (p *pool) crowdedOut(a *attempt) {
	a.crowdings++
	a.device.room = min(a.device.room, a.device.used-a.need.gpu)
}

// succeeded gives a GPU back some of the room that it has lost. An eighth of a run is a choice: where the
// loss is for good, about one run in eight is crowded out, which costs only its start.
func (d *device) succeeded(n need) {
	d.failures, d.room = 0, min(memoryShare*d.free, d.room+n.gpu/8)
}
