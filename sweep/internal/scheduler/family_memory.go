package scheduler

import "github.com/gpurun/gpurun/internal/model/share"

// This file books the memory of families. A family is opened for the first of its runs on the CPU, and
// closed after the last. In between it may be idle, and is then closed if a run needs its memory.

// hostNeed returns what a run would add to the host's memory, beside a family that is in use.
func (p *pool) hostNeed(t *task, d *device) float64 {
	host := p.need(t, d).host
	if d == p.cpu && t.family != nil && t.family.users > 0 {
		return host - t.frozen.bytes()
	}
	return host
}

// inUse is the memory that has been taken, less that of idle families.
func (p *pool) inUse() float64 { return p.used - p.idleBytes }

// join lets a new attempt share with its family, if there is memory for that. Otherwise it trains alone.
func (p *pool) join(a *attempt) {
	f := a.family
	if f == nil || a.device != p.cpu || a.need.err != nil {
		return
	}
	own := a.need.host - a.frozen.bytes()
	if f.shared != nil && f.users == 0 && p.inUse()+own+f.bytes > p.budget {
		p.closeFamily(f)
	}
	if f.shared == nil && f.unfinished > 1 {
		p.openFamily(f, a.frozen.startBytes, own)
	}
	if f.shared == nil {
		return
	}
	if f.users++; f.users == 1 {
		p.setIdle(f, false)
	}
	a.shared, a.need.host = f.shared, own
}

// leave undoes join.
func (p *pool) leave(a *attempt) {
	if f := a.family; a.shared != nil {
		if a.shared, f.users = nil, f.users-1; f.users == 0 {
			p.setIdle(f, true)
			p.closeIfFinished(f)
		}
	}
}

// openFamily opens a family if it fits beside a run of its own.
func (p *pool) openFamily(f *family, startBytes, run float64) {
	if p.inUse()+run+startBytes+f.demand.Bytes(0) > p.budget {
		return
	}
	// The drives of neuron masks would fill any memory. They get half of what is left if every core
	// has such a run, and other families and larger runs the rest.
	spare := p.budget - p.used - startBytes - f.demand.Bytes(0) - run*float64(max(1, p.cpu.slots-p.cpu.running))
	extra := max(0, spare/2)
	f.shared, f.bytes = share.New(f.demand, extra), startBytes+f.demand.Bytes(extra)
	p.used += f.bytes
	p.setIdle(f, true)
}

func (p *pool) setIdle(f *family, idle bool) {
	if idle {
		p.idle[f], p.idleBytes = true, p.idleBytes+f.bytes
	} else {
		delete(p.idle, f)
		p.idleBytes -= f.bytes
	}
}

// closeFamily frees an idle family. Its later runs may open it again.
func (p *pool) closeFamily(f *family) {
	p.setIdle(f, false)
	f.shared, p.used = nil, p.used-f.bytes
	if f.isFilled {
		f.isFilled = false
		p.garbage.add(f.bytes, p.budget)
	}
}

func (p *pool) closeIfFinished(f *family) {
	if p.idle[f] && f.unfinished == 0 {
		p.closeFamily(f)
	}
}

// makeRoom closes idle families until the runs under way are within the budget.
func (p *pool) makeRoom() {
	for f := range p.idle {
		if p.used <= p.budget {
			return
		}
		p.closeFamily(f)
	}
}

// countUnfinished notes that a task has come back to this process, or has left it.
func (p *pool) countUnfinished(t *task, change int) {
	if f := t.family; f != nil {
		f.unfinished += change
		p.closeIfFinished(f)
	}
}
