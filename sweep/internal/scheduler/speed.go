package scheduler

import (
	"math"
	"time"

	"github.com/gpurun/gpurun/internal/device/cost"
)

// This file corrects the guesses of the package cost by what the devices really do. Times are in
// nanoseconds. A slowdown is the time that some work took, over the time that was guessed for it.
//
// A run reports its progress only after each stride of samples, which on a slow device is a long
// time. So a measurement gives two bounds: the work done is at least what was reported, and at most a
// stride more for each run under way. A device that reports nothing is then known to be slow, and one
// that has only just begun is not mistaken for that.

const (
	// stride is the most samples between two of the engine's reports.
	stride = 1024
	// halfLife is how soon a busy device's past counts half. It is a choice: many strides, and a small
	// part of a sweep that is long enough to care.
	halfLife = 30 * time.Second
	// longestLook limits the time between two looks at a run, in which the process may have been suspended.
	longestLook = 5 * pollEvery
)

// meter compares the time that attempts have spent with the guess for the work that they have
// reported, and for the strides that they are in.
type meter struct{ spent, reported, pending float64 }

// slowdown returns the factor nearest to prior that the measurement allows.
func (m meter) slowdown(prior float64) float64 {
	if m.reported > 0 && m.spent > 0 {
		prior = min(prior, m.spent/m.reported)
	}
	if most := m.reported + m.pending; most > 0 {
		prior = max(prior, m.spent/most)
	}
	return prior
}

func (m *meter) add(change meter) {
	m.spent, m.reported, m.pending = m.spent+change.spent, m.reported+change.reported, max(0, m.pending+change.pending)
}

// speed is what has been measured of a device, for all kinds of rule together and for each.
type speed struct {
	all    meter
	byKind [cost.Kinds]meter
}

func (s *speed) slowdown(kind cost.Kind) float64 { return s.byKind[kind].slowdown(s.all.slowdown(1)) }

// isKnown reports whether any run has made progress on the device.
func (s *speed) isKnown() bool { return s.all.reported > 0 }

// age lets the past count less. Call it at each poll at which the device is busy.
func (s *speed) age() {
	keep := math.Exp2(-float64(pollEvery) / float64(halfLife))
	fade := func(m *meter) { m.spent, m.reported = keep*m.spent, keep*m.reported }
	fade(&s.all)
	for kind := range s.byKind {
		fade(&s.byKind[kind])
	}
}

// step is the guess at a sample's time. On a GPU, runs that want more seats than it has take turns.
func (d *device) step(t *task, threads, wanted int) float64 {
	if d.isGPU() {
		return t.guess.GPUStep * max(1, float64(wanted)/float64(d.seats))
	}
	return t.guess.CPUStep / t.guess.Gain(threads)
}

// timeOn is how long a run would take from its start, if a device took it now.
func (p *pool) timeOn(d *device, t *task) float64 {
	step := d.step(t, p.threads(), d.wanted+t.guess.Seats)
	return d.speed.slowdown(t.guess.Kind) * (t.guess.Setup + step*t.length())
}

// coreTime is the guess at a run's whole time on one core.
func (t *task) coreTime() float64 { return t.guess.Setup + t.guess.Work }

// worth is how many cores a GPU that is full of such runs is as good as.
func (p *pool) worth(d *device, t *task) float64 {
	kind, seats := t.guess.Kind, t.guess.Seats
	alone := d.speed.slowdown(kind) * (t.guess.Setup + d.step(t, 1, seats)*float64(t.guess.Samples))
	return p.cpu.speed.slowdown(kind) * t.coreTime() / alone * max(1, float64(d.seats)/float64(seats))
}

func (a *attempt) step() float64 { return a.device.step(a.task, a.threads, a.device.wanted) }

// measure adds what an attempt has done since the last look to its own meter, and to its device's.
func (a *attempt) measure(now time.Time) {
	learned, step := a.learned.Load(), a.step()
	change := meter{spent: float64(min(now.Sub(a.lookedAt), longestLook)), reported: step * float64(max(0, learned-max(a.seen, a.resumed.Load())))}
	if a.silent += change.spent; learned > a.seen {
		a.silent = 0
	}
	pending := step * float64(min(stride, a.guess.Limit))
	if learned == 0 {
		pending += a.guess.Setup
	} else if a.seen == 0 {
		change.reported += a.guess.Setup
	}
	if a.returned {
		pending = 0
	}
	change.pending = pending - a.meter.pending
	a.lookedAt, a.seen, a.furthest = now, learned, max(a.furthest, learned)
	for _, m := range []*meter{&a.meter, &a.device.speed.all, &a.device.speed.byKind[a.guess.Kind]} {
		m.add(change)
	}
}

// timeLeft is how long an attempt will take from where it is. It grows for as long as the attempt is silent.
func (a *attempt) timeLeft() float64 {
	work := a.step() * (a.length() - float64(a.seen))
	if a.seen == 0 {
		work += a.guess.Setup
	}
	slowdown := max(a.meter.slowdown(a.device.speed.slowdown(a.guess.Kind)), a.silent/a.meter.pending)
	// Some of the present stride is done. To count more than half could hide a stall in the last one.
	return slowdown*max(work, a.meter.pending) - min(a.silent, slowdown*a.meter.pending/2)
}

// length is the samples that a run is now expected to need. One that nears or passes the guess without
// reaching its target is given half as long again as it has had.
func (t *task) length() float64 {
	return min(float64(t.guess.Limit), max(float64(t.guess.Samples), 1.5*float64(t.furthest)))
}
