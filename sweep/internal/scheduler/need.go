package scheduler

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/device/cost"
)

// memoryShare leaves room for the data, the runtime and the errors of the estimates.
const memoryShare = 0.8

// need is the bytes that a run takes on some device.
type need struct {
	// gpuData is shared with the runs on that GPU that have the same key.
	host, gpu, gpuData float64
	data               dataKey
	// lacksCheckpoint is set if there is memory for the run, but not for saving it.
	lacksCheckpoint bool
	// err is why the run cannot start at all. It then takes nothing, and fails at once.
	err error
}

// dataKey tells apart the copies of data on a GPU.
type dataKey struct {
	set *dataset.Set
	// scale is 0 for standardized data.
	scale    float64
	noCenter bool
}

// needKey holds what a need depends on.
type needKey struct {
	*group
	device string
}

// need is worked out once for all seeds, as it builds the run's rule and may read its files.
func (p *pool) need(t *task, d *device) need {
	key := needKey{t.group, d.name}
	if d.isGPU() {
		key.device = "cuda"
	}
	n, known := p.needs[key]
	if !known {
		n = t.needOn(key.device, p.Options)
		p.needs[key] = n
	}
	return n
}

// gpuMemory is engine.Config.GPUMemory, except in tests of the scheduling.
var gpuMemory = engine.Config.GPUMemory

func (g *group) needOn(device string, o Options) (n need) {
	c := g.resolved
	c.Device = device
	n.host, n.err = c.CheckpointMemory(g.data)
	if n.lacksCheckpoint = n.host > min(cmp.Or(o.Memory, o.Allowance), o.Allowance); n.lacksCheckpoint {
		n.host, n.err = c.Memory(g.data)
	}
	bytes := func(size float64) string { return humanize.SIWithDigits(size, 1, "B") }
	switch {
	case n.err != nil:
	case o.Memory > 0 && n.host > o.Memory:
		n.err = fmt.Errorf("it needs about %s of memory, and --memory allows %s", bytes(n.host), bytes(o.Memory))
	case n.host > o.Allowance:
		n.err = fmt.Errorf("it needs about %s of memory, and there is %s: use fewer hidden units, or more memory", bytes(n.host), bytes(o.Allowance))
	case device == "cuda":
		n.host += cost.GPURunOverhead
		// A sequence shares no data: it counts that of its tasks as its own.
		if c.Sequence == "" {
			n.data = dataKey{g.data, valueOr(c.InputScale, 0), c.NoCenter}
		}
		n.gpu, n.gpuData, n.err = gpuMemory(c, g.data)
	}
	if n.err != nil {
		return need{err: n.err}
	}
	return n
}

// holds reports whether a device has the memory for a run, if that has it to itself.
func (d *device) holds(n need) bool { return n.gpu+n.gpuData <= d.free }

// fits reports whether there is memory for a run beside those under way. One that is larger than a
// whole budget may go alone, as the estimate may be too high.
func (p *pool) fits(t *task, d *device) bool {
	n := p.need(t, d)
	switch {
	case n.err != nil:
		return true
	case len(p.running) > 0 && p.inUse()+p.hostNeed(t, d) > p.budget:
		return false
	case !d.isGPU():
		return true
	case d.running == 0:
		// If the sweep has no other place for the run, its largest GPU tries, and says what is lacking.
		isLargest := !slices.ContainsFunc(p.devices, func(other *device) bool { return other.free > d.free })
		return d.holds(n) || isLargest && p.cpu == nil
	}
	return !t.goesAlone() && d.used+d.extra(n) <= d.room
}

// extra is what one more run adds to a GPU's memory.
func (d *device) extra(n need) float64 {
	if d.sharers[n.data] > 0 {
		return n.gpu
	}
	return n.gpu + n.gpuData
}

// take books an attempt's place and memory, and giveBack undoes that.
func (p *pool) take(a *attempt) {
	d := a.device
	p.join(a)
	d.running, d.wanted, p.used = d.running+1, d.wanted+a.guess.Seats, p.used+a.need.host
	p.makeRoom()
	if d.isGPU() {
		d.used += d.extra(a.need)
		d.sharers[a.need.data]++
	}
}

func (p *pool) giveBack(a *attempt) {
	d := a.device
	d.running, d.wanted, p.used = d.running-1, d.wanted-a.guess.Seats, p.used-a.need.host
	p.leave(a)
	if d.isGPU() {
		d.sharers[a.need.data]--
		d.used -= d.extra(a.need)
	}
}

// garbage counts the memory of the runs that have ended since the last collection. Left to itself,
// the collector would let the heap grow to twice the budget.
type garbage struct{ bytes atomic.Int64 }

// add collects once there is an eighth of the budget, which is half the room that memoryShare leaves.
// A collection for each run would keep the collector busy when hundreds end in a second.
func (g *garbage) add(bytes, budget float64) {
	const least = 32 << 20
	if sum := g.bytes.Add(int64(bytes)); float64(sum) > max(least, budget/8) && g.bytes.CompareAndSwap(sum, 0) {
		runtime.GC()
	}
}
