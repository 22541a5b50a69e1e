package cpu

import (
	"math"
	"slices"
	"time"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

const (
	// listLength is the synapses in a list that make up for the cost of starting it.
	listLength = 64
	// partTiles is the most tiles in a part, whose inflow then fills a 32 KB L1 cache.
	partTiles = 64
	// noUnit pads the lists. Its error is always zero.
	noUnit = partTiles * lanes
)

func sparseBytes(hidden *model.LayerRule) float64 {
	// A synapse takes 6 bytes, a list's start and padding about 25, and a unit's sums 24.
	units, rows := padded(hidden.PlasticUnits), float64(hidden.Columns())
	synapses := hidden.Mask.Fraction * units * rows
	return 6*synapses + 25*(synapses/listLength+2*rows*(1+units/noUnit)) + 24*units
}

// sparse learns under a thin, fixed synapse mask. It splits the weights into W, the tiles as they
// were when the current run of the graph began, and C, what the plastic synapses have learned since:
//
//	drive_t = W·x_t + C·x_t
//
// W does not change within a run, so its product is taken a block at a time. C is kept as a list
// of synapses for each input, and a step visits only the lists of the inputs that differ from the
// background. What the background writes is the same for all of a unit's synapses, and is kept once.
type sparse struct {
	*stepwise
	// listed holds the current sample's differences from the background, by the sign of the input.
	listed bySign
	// unitScratch has a value for each unit of a part, and for noUnit, for each worker.
	unitScratch []unitScratch

	changesTask, learnTask, foldTask pool.Task
}

type unitScratch struct {
	inflow []simd.Inflow
	errors []float32
}

// part holds C for some tiles.
type part struct {
	tiles   tileRange
	changes simd.Lists
	units   []simd.UnitSums
	// sums is the tiles' sums, in a precision in which adding to them leaves no drift.
	sums []float64
}

func newSparse(w *stepwise) *sparse {
	s := &sparse{stepwise: w, listed: newBySign(w.hidden.rows)}
	for range s.pool.Workers() {
		s.unitScratch = append(s.unitScratch, unitScratch{make([]simd.Inflow, noUnit+1), simd.Flat(simd.Rows(partTiles + 1))})
	}
	s.changesTask, s.learnTask, s.foldTask = s.projectChanges, s.learn, s.fold
	s.beginTask()
	return s
}

// beginTask lists the plastic synapses. Between runs of the graph C is zero, so nothing is lost.
func (s *sparse) beginTask() {
	tiles, mask := s.plastic.count(), s.drawer.at(0, 0).hidden
	// A power of two shares out evenly among the usual numbers of threads.
	count := 1
	for count < tiles && (float64(s.hiddenRule.Units)*s.hiddenRule.Mask.Fraction >= float64(2*count*listLength) || tiles > count*partTiles) {
		count *= 2
	}
	count = min(count, tiles)
	s.hidden.parts = make([]part, count)
	for i := range count {
		s.hidden.parts[i] = newPart(s.hidden, tileRange{i * tiles / count, (i + 1) * tiles / count}, mask)
	}
}

func newPart(l *layer, tiles tileRange, mask gating) part {
	p := part{tiles: tiles, units: simd.NewUnitSums(tiles.count()), sums: make([]float64, tiles.count()*lanes)}
	for unit, sum := range simd.Flat(l.sums[tiles.first:tiles.end]) {
		p.sums[unit] = float64(sum)
	}
	starts, units := make([]int32, l.rows+1), []uint16(nil)
	for r := range l.rows {
		for tile := range tiles.count() {
			for lane := range simd.Open(mask.synapses[(tiles.first+tile)*l.rows+r]) {
				units = append(units, uint16(tile*lanes+lane))
				p.units[tile].Synapses[lane]++
			}
		}
		for len(units)%simd.ListStep != 0 {
			units = append(units, noUnit)
		}
		starts[r+1] = int32(len(units))
	}
	p.changes = simd.Lists{Starts: starts, Units: slices.Clone(units), Weights: make([]float32, len(units))}
	return p
}

// each calls visit for every plastic synapse.
func (p *part) each(visit func(unit uint, r int, change float32)) {
	c := &p.changes
	for r, end := range c.Starts[1:] {
		changes := c.Weights[c.Starts[r]:end]
		for i, unit := range c.Units[c.Starts[r]:end] {
			if unit != noUnit {
				visit(uint(unit), r, changes[i])
			}
		}
	}
}

func (s *sparse) partTime() time.Duration {
	p := &s.hidden.parts[0]
	return time.Duration(len(p.changes.Units)*s.inputs.listed[s.sample]/s.hidden.rows+len(p.sums)) * time.Nanosecond / 2
}

func (s *sparse) forward(step kernels.Span) {
	if s.begin(step) {
		s.project(s.inputs, s.plastic)
	}
	s.pool.Run(len(s.hidden.parts), s.partTime(), s.changesTask)
}

// projectChanges adds C·x to the drive of a part's units.
func (s *sparse) projectChanges(worker, index int) {
	p, inflow := &s.hidden.parts[index], s.unitScratch[worker].inflow
	clear(inflow[:len(p.sums)])
	terms, _ := s.inputs.list(s.sample)
	s.simd.Scatter(inflow, terms, &p.changes)
	s.simd.AddInflow(s.drive.of(s.sample, p.tiles), inflow, p.units, s.inputs.background)
}

func (s *sparse) write(kernels.Span) {
	if s.gated {
		return
	}
	if s.hidden.wantsDetail() {
		s.expandInput()
	}
	s.listed.sort(s.inputs.list(s.sample))
	s.pool.Run(len(s.hidden.parts), s.partTime(), s.learnTask)
}

func (s *sparse) learn(worker, index int) {
	p, l, errors, background := &s.hidden.parts[index], s.hidden, s.unitScratch[worker].errors, s.inputs.background
	writes := &l.accounts[p.tiles.first].Writes
	// unlisted starts as the errors of all synapses, and loses those of the listed inputs.
	unlisted := s.simd.TakeErrors(s.delta.of(s.sample, p.tiles), errors, p.units, background)
	for i, terms := range s.listed {
		met, products := s.simd.Gather(errors, terms, &p.changes, background)
		products.Up, products.Down = math.Abs(products.Up), math.Abs(products.Down)
		writes.Add(products.Times(inputSigns[i]))
		unlisted = energy.Signed{Up: unlisted.Up - met.Up, Down: unlisted.Down - met.Down, Ups: unlisted.Ups - met.Ups, Downs: unlisted.Downs - met.Downs}
	}
	// Where no synapse is left, neither is any rounding error of the subtraction.
	unlisted.Up, unlisted.Down = unlisted.Up*float64(min(1, unlisted.Ups)), unlisted.Down*float64(min(1, unlisted.Downs))
	writes.Add(unlisted.Times(float64(background)))
	if l.itemises() {
		p.each(func(unit uint, r int, _ float32) {
			l.noteDetail(p.tiles.first+int(unit/lanes), r, int(unit%lanes), errors[unit]*s.input.values[r])
		})
	} else if l.cost != nil {
		l.accounts[p.tiles.first].Cost += s.costOf(&p.changes, errors, s.scratch[worker])
	}
}

// costOf prices the step's writes to some lists. Their padding writes zeros, which cost nothing.
func (s *sparse) costOf(lists *simd.Lists, errors []float32, own *scratch) (cost float64) {
	writes, count := simd.Flat(own.chunk), 0
	price := func() {
		clear(writes[count:])
		cost += s.hidden.costOfRows(0, own.chunk[:simd.RowsFor(count)], own.open, own)
		count = 0
	}
	for r, input := range s.input.values {
		for units := range slices.Chunk(lists.Units[lists.Starts[r]:lists.Starts[r+1]], len(writes)) {
			if count+len(units) > len(writes) {
				price()
			}
			for i, unit := range units {
				writes[count+i] = errors[unit] * input
			}
			count += len(units)
		}
	}
	price()
	return cost
}

// charge adds C to W at the end of a run of the graph, as validation and snapshots read only the tiles.
func (s *sparse) charge(kernels.Span) {
	if s.inputs.endsRun {
		s.pool.Run(len(s.hidden.parts), time.Duration(len(s.hidden.parts[0].changes.Units))*rowTime, s.foldTask)
	}
}

func (s *sparse) fold(_, index int) {
	p, l := &s.hidden.parts[index], s.hidden
	tiles, rows, units, sums := l.weights[p.tiles.first*l.rows:], l.rows, p.units, p.sums
	p.each(func(unit uint, r int, change float32) {
		weight := &tiles[int(unit/lanes)*rows+r][unit%lanes]
		old := *weight
		*weight += change + units[unit/lanes].Shared[unit%lanes]
		sums[unit] += float64(*weight) - float64(old)
	})
	clear(p.changes.Weights)
	for tile := range units {
		units[tile].Shared, units[tile].Total = row{}, row{}
	}
	for unit, sum := range sums {
		l.sums[p.tiles.first+unit/lanes][unit%lanes] = float32(sum)
	}
}
