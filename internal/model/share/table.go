package share

import "sync"

// A table's memory is allocated in pages of about pageBytes, as it fills.
const pageBytes = 8 << 20

type state uint8

const (
	absent state = iota
	usedOnce
	// claimed is a vector that some run is computing.
	claimed
	ready
)

type entry struct {
	// slot is one more than the vector's place in the table, or 0 if it has none.
	slot  int32
	state state
}

const entryBytes = 8

// Table keeps a vector for each sample of a split, first come first served, until it is full.
//
// A run claims the samples that nobody has, computes them outside the lock, and publishes them. Runs
// of one seed want the same samples at the same time, so one that finds its own claimed works on later
// ones, and waits only if there are none. Nobody waits while holding a claim.
type Table struct {
	width, capacity, perPage int
	// onSecondUse keeps a vector only when its sample comes again.
	onSecondUse bool
	// needsAll is set if every sample will be asked for in the end, so that any may be computed early.
	needsAll bool

	mutex sync.Mutex
	// settled is signalled when claims end.
	settled sync.Cond
	entries []entry
	pages   [][]float32
	slots   int
	// next is the first sample that has not been considered for computing early.
	next int32
}

func newTable(samples, capacity, width int) *Table {
	t := &Table{width: width, capacity: capacity, perPage: max(1, pageBytes/4/width), entries: make([]entry, samples)}
	t.settled.L = &t.mutex
	return t
}

func (t *Table) vector(e *entry) []float32 {
	slot := int(e.slot - 1)
	return t.pages[slot/t.perPage][slot%t.perPage*t.width:][:t.width]
}

// claim returns the place for the vector of a sample that nobody has or computes, or nil if there is no room.
func (t *Table) claim(e *entry) []float32 {
	if e.slot == 0 {
		if t.slots == t.capacity {
			return nil
		}
		if t.slots%t.perPage == 0 {
			t.pages = append(t.pages, make([]float32, min(t.perPage, t.capacity-t.slots)*t.width))
		}
		t.slots++
		e.slot = int32(t.slots)
	}
	e.state = claimed
	return t.vector(e)
}

// settle ends the claims among some jobs.
func (t *Table) settle(jobs []Job, outcome state) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for _, job := range jobs {
		if job.Vector != nil {
			t.entries[job.Sample].state = outcome
		}
	}
	t.settled.Broadcast()
}
