package scheduler

import (
	"cmp"
	"slices"
	"time"

	"github.com/gpurun/gpurun/internal/device/cost"
)

// This file decides which device gets which of the waiting runs.
//
// Devices of one sort take the longest runs first, and are filled evenly. When the CPU works beside
// GPUs, each run goes to the side that would finish it sooner, if that has room. While the GPUs are the
// faster side for the long runs, the cores therefore work from the short end. A GPU counts for nothing
// until it has shown its speed on one short run, so the cores begin as if they were alone.

// gpuPatience is how long runs are kept for a GPU that is not ready yet: five times what a healthy one
// should need.
const gpuPatience = 5 * time.Duration(cost.GPUStart)

// fill starts all that the devices have room for. Runs that would end after the rest of the sweep come first.
func (p *pool) fill() {
	if p.cpu == nil && len(p.lost) == 0 && p.awaitsGPUs() {
		// The first GPU to open would take the runs of all.
		return
	}
	p.setSlots()
	p.race(p.horizon)
	for len(p.open) < p.mostRuns {
		t, d := p.next()
		if t == nil {
			break
		}
		p.start(t, d)
	}
	p.race(0)
}

// next returns one of the longest runs, and its device. If those wait for memory or for a faster device,
// it returns one of the shortest, or nil.
func (p *pool) next() (*task, *device) {
	longest, shortest := p.queue.ends()
	for _, t := range longest {
		if d := p.choose(t, false); d != nil && (d != p.cpu || !p.isFasterOnGPU(t)) {
			return t, d
		}
	}
	for _, t := range shortest {
		if d := p.choose(t, true); d != nil {
			return t, d
		}
	}
	return nil, nil
}

// choose returns the best device that can take a run now, or nil. A GPU on trial is one only if trial is set.
func (p *pool) choose(t *task, trial bool) *device {
	var emptiest, cpu *device
	for _, d := range p.devices {
		switch {
		case !p.hasRoom(d) || p.isOnTrial(d) && !trial || !p.suits(d, t) || !p.fits(t, d):
		case d == p.cpu && p.gpus() > 0:
			cpu = d
		case emptiest == nil || d.fullness() < emptiest.fullness():
			emptiest = d
		}
	}
	if cpu != nil && emptiest != nil && p.timeOn(cpu, t) <= p.timeOn(emptiest, t) {
		return cpu
	}
	return cmp.Or(emptiest, cpu)
}

// isOnTrial reports whether a device is a GPU that has yet to show that it is of any help to the CPU.
func (p *pool) isOnTrial(d *device) bool { return p.cpu != nil && d.isGPU() && !d.speed.isKnown() }

func (p *pool) hasRoom(d *device) bool {
	if d.running > 0 && d.isGPU() && (p.isOnTrial(d) || p.hasItsShare(d)) {
		return false
	}
	return d.fullness() < 1
}

// hasItsShare keeps the first GPU that is ready from taking the runs of those that are about to be.
func (p *pool) hasItsShare(d *device) bool {
	if time.Since(p.searchBegan) > gpuPatience {
		return false
	}
	unready, wanted := len(p.opening), p.queue.seats
	for _, other := range p.devices {
		if wanted += other.wanted; p.isOnTrial(other) {
			unready++
		}
	}
	return unready > 0 && d.wanted*(p.gpus()+len(p.opening)) >= wanted
}

// suits reports whether a device is any good for a run. Beside the CPU, a GPU must repay the core that
// drives it, and must not end the run later than the CPU alone would end the sweep.
func (p *pool) suits(d *device, t *task) bool {
	if p.cpu == nil || !d.isGPU() {
		return true
	}
	n := p.need(t, d)
	return n.err == nil && d.holds(n) && p.worth(d, t) >= 1 && p.timeOn(d, t) <= max(p.timeOn(p.cpu, t), p.cpuBacklog())
}

// isFasterOnGPU reports whether a GPU of known speed would finish a run before the CPU, once it had room.
func (p *pool) isFasterOnGPU(t *task) bool {
	return slices.ContainsFunc(p.devices, func(d *device) bool {
		return d.isGPU() && d.speed.isKnown() && p.suits(d, t) && p.timeOn(d, t) < p.timeOn(p.cpu, t)
	})
}

// cpuBacklog is how long the CPU would need for its own runs and all that wait.
func (p *pool) cpuBacklog() float64 {
	work := p.leftOnCPU
	for kind, l := range p.queue.lanes {
		work += l.work * p.cpu.speed.slowdown(cost.Kind(kind))
	}
	return work / float64(max(1, p.cpu.slots))
}

// cores is how many the runs on the host may fill.
func (p *pool) cores() int { return max(1, p.CPUs-p.coresForGPUs) }

// setSlots says how many runs each device on the host takes. Without GPUs they share out --jobs, even
// beyond the cores. With GPUs it is mostly meant for those.
func (p *pool) setSlots() {
	hosts, hasGPUs := len(p.devices)-p.gpus(), p.gpus() > 0 || p.awaitsGPUs()
	for _, d := range p.devices {
		if d.isGPU() {
			continue
		}
		d.slots = min(p.mostRuns, max(1, p.cores()/max(1, p.Threads)))
		if p.Jobs > 0 && !hasGPUs {
			d.slots = (p.mostRuns + hosts - 1) / hosts
		}
	}
}

// threads gives the last runs the cores that would otherwise be idle.
func (p *pool) threads() int {
	var slots int
	for _, d := range p.devices {
		slots += d.slots
	}
	return cmp.Or(p.Threads, max(1, p.cores()/max(1, min(slots, p.mostRuns, p.queue.count+len(p.open)))))
}
