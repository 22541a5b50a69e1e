package scheduler

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gpurun/gpurun/internal/device/cost"
)

// This file looks at the runs under way, and moves those that are on the wrong side.
//
// A slow device may take long to give up a run's state, so the run is raced: the other side trains it
// from its last checkpoint or its start, under the same claim. The first result is stored. The first attempt is dropped as soon as
// the second has passed it.

const (
	// shortestTrial is how long a run has on a GPU that seems too slow. It covers the upload of the data.
	shortestTrial = time.Second
	// firstRest is how long a GPU is idle before it gets a new trial, since what slowed it may have
	// passed. Each rest is twice the last, so that the trials of a slow GPU cost little.
	firstRest = time.Minute
)

// outlook is what the last poll found. Working it out takes a pass over all attempts, which would be
// too slow for each start of a run.
type outlook struct {
	// stragglers are the attempts that may be raced, with the one that has longest to go first.
	stragglers []straggler
	// horizon is how long all devices together need for all runs, and leftOnCPU the sum of what the
	// CPU's attempts have to go.
	horizon, leftOnCPU float64
	// coresForGPUs are kept free for the host's share of the runs on GPUs.
	coresForGPUs int
}

type straggler struct {
	*attempt
	left float64
}

// balance measures the attempts, and acts on what it finds.
func (p *pool) balance(now time.Time) {
	if p.outlook = (outlook{}); p.cpu == nil {
		return
	}
	for a := range p.running {
		if a.isTraining() {
			a.measure(now)
		}
	}
	for _, d := range p.devices {
		d.rest(now)
	}
	if p.gpus()+len(p.lost) == 0 {
		return
	}
	p.dropOvertaken()
	p.survey()
	// A race keeps the run's claim, so it comes before a return to the queue.
	p.fill()
	p.withdraw()
}

// rest ages what is known of a busy device, and forgets it for a GPU that has long been idle.
func (d *device) rest(now time.Time) {
	if d.running > 0 {
		d.lastBusy = now
		d.speed.age()
	} else if d.isGPU() && now.Sub(d.lastBusy) > firstRest<<d.rests {
		d.speed, d.lastBusy, d.rests = speed{}, now, d.rests+1
	}
}

func (p *pool) dropOvertaken() {
	for t := range p.open {
		if len(t.attempts) == 2 && t.attempts[1].seen > t.attempts[0].seen {
			p.drop(t.attempts[0])
		}
	}
}

func (p *pool) survey() {
	var onGPUs float64
	for a := range p.running {
		if a.dropped || !a.isTraining() {
			continue
		}
		left, cpuSlowdown := a.timeLeft(), p.cpu.speed.slowdown(a.guess.Kind)
		p.stragglers = append(p.stragglers, straggler{a, left})
		p.horizon += cpuSlowdown * a.guess.CPUStep * (a.length() - float64(a.seen)) / p.throughput(a.task) / float64(len(a.attempts))
		if a.device.isGPU() {
			onGPUs += cpuSlowdown * a.coreTime()
		} else {
			p.leftOnCPU += left
		}
	}
	for kind, l := range p.queue.lanes {
		if len(l.tasks) > 0 {
			p.horizon += l.work * p.cpu.speed.slowdown(cost.Kind(kind)) / p.throughput(l.tasks[0])
		}
	}
	slices.SortFunc(p.stragglers, func(a, b straggler) int { return cmp.Or(cmp.Compare(b.left, a.left), byRank(a.task, b.task)) })
	p.reserveCores(p.cpuBacklog() + onGPUs/float64(max(1, p.cpu.slots)))
}

// reserveCores leaves each GPU the cores that its runs need on the host, but gives up a core only for the
// work of two. That counts only the runs that end long before the CPU alone would end the sweep, since
// it may yet have to take over the others.
func (p *pool) reserveCores(cpuAlone float64) {
	needs, delivers := map[*device]float64{}, map[*device]float64{}
	for _, s := range p.stragglers {
		if d, kind := s.device, s.guess.Kind; d.isGPU() && s.left < cpuAlone/2 {
			samples := float64(s.guess.Samples)
			whole := s.guess.Setup + s.step()*samples
			needs[d] += (s.guess.Setup + cost.GPUHostStep*samples) / whole
			delivers[d] += p.cpu.speed.slowdown(kind) * s.coreTime() / (d.speed.slowdown(kind) * whole)
		}
	}
	for d, cores := range needs {
		p.coresForGPUs += int(min(math.Ceil(cores), delivers[d]/2))
	}
}

// throughput is how many cores all devices together are as good as, for such runs.
func (p *pool) throughput(t *task) float64 {
	cores := float64(max(1, p.cpu.slots))
	for _, d := range p.devices {
		if d.isGPU() && d.speed.isKnown() {
			cores += p.worth(d, t)
		}
	}
	return cores
}

// race starts a second attempt at each run that has longer than limit to go, if the other side has room,
// and would finish it sooner from its start.
func (p *pool) race(limit float64) {
	gpuHasRoom := func() bool {
		return slices.ContainsFunc(p.devices, func(d *device) bool { return d.isGPU() && p.hasRoom(d) })
	}
	for _, s := range p.stragglers {
		if s.left <= limit {
			return
		}
		if s.dropped || s.returned || len(s.attempts) > 1 || s.lostRacer {
			continue
		}
		d := p.cpu
		if s.device == p.cpu && gpuHasRoom() {
			// A long run is a costly trial, so it is the last resort.
			d = p.choose(s.task, limit == 0)
		}
		if d != nil && d.isGPU() != s.device.isGPU() && p.hasRoom(d) && p.fits(s.task, d) && p.timeOn(d, s.task) < s.left {
			p.train(p.newAttempt(s.task, d))
		}
	}
}

// withdraw takes the runs off a GPU that does less for them than a core would.
func (p *pool) withdraw() {
	for a := range p.running {
		hadTrial := a.device.isGPU() && !a.dropped && a.isTraining() && a.meter.spent >= float64(shortestTrial)
		if hadTrial && p.worth(a.device, a.task) < 1 && p.timeOn(p.cpu, a.task) < a.timeLeft() {
			p.drop(a)
		}
	}
}
