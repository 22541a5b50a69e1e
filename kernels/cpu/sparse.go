package cpu

import (
	"time"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/masks"
)

const (
	// listLength is the synapses in a list that make up for the cost of starting it.
	listLength = 64
	// foldEvery is the samples between two passes over all the tiles. Fewer would cost time, and
	// more would let the rounding errors of the running sums grow.
	foldEvery = 4 * blockSize
	// sparseShare is the plastic share below which lists of synapses beat gated rows.
	sparseShare = 0.4
)

var sparseSupports = everyPathSupports.With("mask=synapse", "mask-draw=per-sample", "mask-draw=per-class")

// sparsePath learns under any mask of synapses, in one of three ways.
var sparsePath = pathKind{
	takes: func(rule *model.Rule) bool {
		return sparseSupports.Covers(rule.Features) && rule.First().Mask.Kind == masks.Synapse
	},
	open: func(s *stepper) path {
		if keepsChangesApart(s.rule) {
			return newSparse(newStepwise(s))
		}
		return newMasked(newStepwise(s))
	},
	bytes: func(rule *model.Rule) float64 {
		hidden := rule.First()
		if !keepsChangesApart(rule) {
			return 0
		}
		return 12 * hidden.Mask.Fraction * padded(hidden.PlasticUnits) * float64(hidden.Columns())
	},
}

func keepsChangesApart(rule *model.Rule) bool {
	mask := rule.First().Mask
	return mask.Draw == masks.Fixed && mask.Fraction <= sparseShare
}

// sparse learns under a thin, fixed synapse mask. It splits the weights into W, the tiles as they
// were at the last fold, and C, what the plastic synapses have learned since:
//
//	drive_t = W·x_t + C·x_t
//
// W does not change for foldEvery samples, so its product is taken a block at a time. C is kept
// as a list of synapses for each input, and a step visits only the lists of the inputs that
// differ from the background.
type sparse struct {
	*stepwise
	changesTask, learnTask, foldTask pool.Task
}

// part holds the plastic synapses of some tiles.
type part struct {
	tiles tileRange
	// The synapses of input r are those from starts[r] up to starts[r+1]. A list is padded to an
	// even length with a synapse of a unit past the last.
	starts  []int32
	units   []int32
	changes []float32

	inflow []simd.Inflow
	signs  []simd.Signs
	// The background reaches all of a unit's synapses alike. For each unit, these hold the number
	// of its synapses, the change that they all share, and the sum of all their changes.
	synapses, shared, total []float32
}

func newSparse(w *stepwise) *sparse {
	s := &sparse{stepwise: w}
	tiles, mask := w.plastic.count(), w.drawer.at(0, 0).hidden
	// A power of two shares out evenly among the usual numbers of threads.
	count := 1
	for count < tiles && (float64(w.hiddenRule.Units)*w.hiddenRule.Mask.Fraction >= float64(2*count*listLength) || (tiles+count-1)/count*lanes >= simd.DownCount) {
		count *= 2
	}
	count = min(count, tiles)
	for i := range count {
		s.hidden.parts = append(s.hidden.parts, newPart(tileRange{i * tiles / count, (i + 1) * tiles / count}, mask, w.hidden.rows))
	}
	s.changesTask, s.learnTask, s.foldTask = s.projectChanges, s.learn, s.fold
	return s
}

func newPart(tiles tileRange, mask gating, rows int) part {
	units := tiles.count() * lanes
	p := part{
		tiles: tiles, starts: make([]int32, rows+1),
		inflow: make([]simd.Inflow, units+1), signs: make([]simd.Signs, units+1),
		synapses: make([]float32, units), shared: make([]float32, units), total: make([]float32, units),
	}
	for r := range rows {
		for tile := tiles.first; tile < tiles.end; tile++ {
			gate := mask.units[tile]
			if mask.synapses != nil {
				gate = mask.synapses[tile*rows+r]
			}
			for lane := range simd.Open(gate) {
				unit := (tile-tiles.first)*lanes + lane
				p.units = append(p.units, int32(unit))
				p.synapses[unit]++
			}
		}
		if len(p.units)%2 == 1 {
			p.units = append(p.units, int32(units))
		}
		p.starts[r+1] = int32(len(p.units))
	}
	p.changes = make([]float32, len(p.units))
	return p
}

func (p *part) list(r int) ([]int32, []float32) {
	begin, end := p.starts[r], p.starts[r+1]
	return p.units[begin:end], p.changes[begin:end]
}

// each calls visit for every plastic synapse.
func (p *part) each(visit func(unit, r int, change float32)) {
	for r := range len(p.starts) - 1 {
		units, changes := p.list(r)
		for i, unit := range units {
			if int(unit) < len(p.shared) {
				visit(int(unit), r, changes[i])
			}
		}
	}
}

func (s *sparse) partTime() time.Duration {
	p := &s.hidden.parts[0]
	return time.Duration(len(p.units)*s.inputs.listed[s.sample]/s.hidden.rows/2+len(p.shared)) * time.Nanosecond
}

func (s *sparse) forward(step kernels.Span) {
	if s.begin(step) {
		s.project(s.inputs, s.plastic)
	}
	s.pool.Run(len(s.hidden.parts), s.partTime(), s.changesTask)
}

// projectChanges adds C·x to the drive of a part's units.
func (s *sparse) projectChanges(_, index int) {
	p, background := &s.hidden.parts[index], s.inputs.background
	clear(p.inflow)
	terms, _ := s.inputs.list(s.sample)
	for _, term := range terms {
		units, changes := p.list(term.Row())
		s.simd.Scatter(p.inflow, units, changes, term.Value)
	}
	s.simd.AddInflow(simd.Flat(s.drive.of(s.sample, p.tiles)), p.inflow, p.synapses, p.shared, p.total, background)
}

func (s *sparse) write(kernels.Span) {
	if s.gated {
		return
	}
	if s.hidden.wantsDetail() {
		s.expandInput()
	}
	s.pool.Run(len(s.hidden.parts), s.partTime(), s.learnTask)
}

func (s *sparse) learn(_, index int) {
	p, l := &s.hidden.parts[index], s.hidden
	delta := simd.Flat(s.delta.of(s.sample, p.tiles))
	// unlisted starts as the errors of all synapses, and loses those of each listed input.
	unlisted := s.simd.TakeErrors(delta, p.signs, p.inflow, p.synapses, p.shared, p.total, s.inputs.background)
	var writes signedProducts
	terms, values := s.inputs.list(s.sample)
	for i, term := range terms {
		units, changes := p.list(term.Row())
		up, down, count := s.simd.Gather(changes, units, p.signs, term.Value)
		counts := uint32(count)
		errors := energy.Signed{Up: float64(up), Down: float64(down), Ups: int64(counts % simd.DownCount), Downs: int64(counts / simd.DownCount)}
		writes.add(errors, values[i])
		unlisted = energy.Signed{Up: unlisted.Up - errors.Up, Down: unlisted.Down - errors.Down, Ups: unlisted.Ups - errors.Ups, Downs: unlisted.Downs - errors.Downs}
	}
	// Where no synapse is left, neither is any rounding error of the subtraction.
	unlisted.Up, unlisted.Down = unlisted.Up*float64(min(1, unlisted.Ups)), unlisted.Down*float64(min(1, unlisted.Downs))
	writes.add(unlisted, s.inputs.background)
	l.accounts[p.tiles.first].Writes.Add(writes.total())
	if l.wantsDetail() {
		p.each(func(unit, r int, _ float32) {
			l.noteDetail(p.tiles.first+unit/lanes, r, unit%lanes, delta[unit]*s.input.values[r])
		})
	}
}

// charge adds C to W when that is due, and at the end of a run of the graph, as validation and
// snapshots read only the tiles.
func (s *sparse) charge(span kernels.Span) {
	if s.inputs.endsRun || (span.First+span.Count)%foldEvery == 0 {
		s.pool.Run(len(s.hidden.parts), time.Duration(s.hidden.parts[0].tiles.count())*s.tileTime(), s.foldTask)
	}
}

func (s *sparse) fold(_, index int) {
	p, l := &s.hidden.parts[index], s.hidden
	p.each(func(unit, r int, change float32) {
		l.tile(l.weights, p.tiles.first+unit/lanes)[r][unit%lanes] += change + p.shared[unit]
	})
	clear(p.changes)
	clear(p.shared)
	clear(p.total)
	for tile := p.tiles.first; tile < p.tiles.end; tile++ {
		l.refreshSums(tile)
	}
}
