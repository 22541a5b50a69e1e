package cpu

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/kernels/cpu/internal/topk"
)

// stairTime is roughly what a step spends on one unit that wins, after the selection.
const stairTime = 8 * time.Nanosecond

var stairsSupports = everyPathSupports.With(
	"mask=neuron", "mask=subnet", "mask=output-only", "mask-draw=per-sample", "mask-draw=per-class", "select=layer")

var stairsPath = pathKind{
	takes: func(rule *model.Rule) bool {
		return rule.First().Winners == model.Staircase && stairsSupports.Covers(rule.Features)
	},
	open: func(s *stepper) path { return newStairs(s) },
	bytes: func(rule *model.Rule) float64 {
		// For each unit, its corrections and its part in the selection. For each input, its list and two rows.
		hidden := rule.First()
		return (4*blockSize+48)*padded(hidden.PlasticUnits) + (12*simd.ContestedStride+2*simd.RowBytes)*float64(hidden.Columns())
	},
}

// stairs learns top-k over the layer a block at a time. In step s, unit i wins the first d_si of
// the sample's inputs, ranked by magnitude. With W as at the block's start,
//
//	drive_t[i] = (W·x_t)[i] + Σ_{s<t} δ_s[i]·G_s[d_si][t]      G_s[d][t] = Σ x_s[j]·x_t[j] over the first d inputs j
//
// so W is read once for all the drives. G_s is a running sum down the ranking, with a lane for each
// t, and each winner adds its row of it to its corrections. At the block's end W is written once:
// a unit has won an input if its error reaches the input's floor, which a kernel tests in every
// lane. Only ties escape that rule. They are few, and are written at once.
type stairs struct {
	*stepwise
	// samples has a row for each input and a lane for each sample. A last row, for the term that
	// stands for the current sample's unlisted inputs, is the sum of their rows. total is that of all rows.
	samples, total []row
	// overlaps is G_s, with a row for each depth.
	overlaps []row
	// corrections holds the sum over s: a strip for each unit, for each group of simd.StripLanes samples.
	corrections [blockSize / simd.StripLanes][]simd.Strip
	// writes has a list for each row of samples: what the block's steps write to that input's synapses.
	writes []simd.Contested
	counts []int32
	floors []uint32
	// prefixes describes the first so many ranked inputs, for every depth.
	prefixes []energy.Signed
	tied     []simd.Term
	lone     [1]simd.Stair

	correctTask, spreadTask, updateTask pool.Task
}

func newStairs(stepper *stepper) *stairs {
	rows := stepper.hidden.rows + 1
	s := &stairs{
		stepwise: newStepwise(stepper), samples: simd.Rows(rows), total: simd.Rows(1), overlaps: simd.Rows(rows),
		writes: make([]simd.Contested, rows*simd.ContestedStride), counts: make([]int32, rows), floors: make([]uint32, rows),
		prefixes: make([]energy.Signed, rows),
	}
	for group := range s.corrections {
		s.corrections[group] = simd.Strips(s.plastic.count() * lanes)
	}
	s.correctTask, s.spreadTask, s.updateTask = s.correctChunk, s.spreadChunk, s.updateTile
	return s
}

func (s *stairs) forward(step kernels.Span) {
	if s.begin(step) && s.plastic.count() > 0 {
		s.project(s.inputs, s.plastic)
		s.transposeInputs()
	}
	s.pool.Run(s.plastic.chunks(), chunkTiles*tileStepTime, s.correctTask)
}

func (s *stairs) transposeInputs() {
	b, samples := s.inputs, s.samples[:s.inputs.rows]
	fill(samples[0][:], b.background)
	for r := range samples {
		samples[r] = samples[0]
	}
	for sample := range b.count {
		terms, values := b.list(sample)
		for i, term := range terms {
			samples[term.Row()][sample%lanes] = values[i]
		}
		signs := b.tally(sample, s.simd)
		s.total[0][sample] = float32(signs.Up - signs.Down)
	}
}

// correctChunk adds to the drive what the block's earlier steps have written.
func (s *stairs) correctChunk(_, chunk int) {
	tiles, lane := s.plastic.chunk(chunk), uint(s.sample)%simd.StripLanes
	drive := simd.Flat(s.drive.of(s.sample, tiles))
	strips := s.corrections[s.sample/simd.StripLanes][tiles.first*lanes:][:len(drive)]
	for unit := range drive {
		drive[unit] += strips[unit][lane]
	}
	if lane == simd.StripLanes-1 || s.sample == s.inputs.count-1 {
		clear(strips)
	}
}

func (s *stairs) selectWinners(kernels.Span) {
	if !s.gated {
		s.climb(&s.stairs)
	}
}

func (s *stairs) write(kernels.Span) {
	if s.plastic.count() == 0 {
		return
	}
	if !s.gated {
		s.takeOutright(&s.stairs)
		for _, tie := range s.stairs.Ties {
			s.tied = s.stairs.AppendTied(s.tied[:0], tie)
			s.takeTie(tie.Unit, s.tied)
		}
		if s.hidden.wantsDetail() {
			s.noteStairs()
		}
	}
	if s.sample == s.inputs.count-1 {
		s.pool.Run(s.plastic.count(), 10*s.tileTime(), s.updateTask)
		clear(s.counts)
	}
}

// takeOutright lists, charges and corrects for what wins without a lottery.
func (s *stairs) takeOutright(won *topk.Staircase) {
	terms, offset := won.Terms[:won.Deepest], simd.NewTerm(s.sample, 0).Offset
	won.Floors(s.floors)
	writes, counts, floors := s.writes, s.counts, s.floors[:len(terms)]
	list := func(r int, value float32, floor uint32) {
		writes[r*simd.ContestedStride+int(counts[r])] = simd.Contested{Term: simd.Term{Offset: offset, Value: value}, Floor: floor}
		counts[r]++
	}
	for i, term := range terms {
		list(term.Row(), term.Value, floors[i])
	}
	if won.Shared < len(terms) {
		// The background is written to all rows alike, and taken back from the listed ones.
		s.tied = s.tied[:0]
		for _, term := range won.Listed {
			list(term.Row(), -won.Background, floors[won.Shared])
			s.tied = append(s.tied, simd.Term{Offset: term.Offset, Value: -1})
		}
		s.simd.ProjectOne(&s.samples[won.Rows], &s.total[0], 1, s.samples, s.tied, 0)
	}
	s.simd.RunningSums(s.overlaps[1:], s.samples, terms)
	sumPrefixes(s.prefixes, terms, won.Shared, won.Unlisted())
	chunks := s.plastic.chunks()
	s.pool.Run(chunks, time.Duration(len(won.Stairs)/chunks)*stairTime, s.spreadTask)
}

// sumPrefixes describes the first so many terms, for every depth. The shared term counts so many times.
func sumPrefixes(prefixes []energy.Signed, terms []simd.Term, shared, times int) {
	var up, down float64
	var ups, downs int64
	prefixes = prefixes[1:][:len(terms)]
	for i, term := range terms {
		input, count := float64(term.Value), int64(1)
		if i == shared {
			input, count = input*float64(times), int64(times)
		}
		if input > 0 {
			up, ups = up+input, ups+count
		} else {
			down, downs = down-input, downs+count
		}
		prefixes[i] = energy.Signed{Up: up, Down: down, Ups: ups, Downs: downs}
	}
}

// spreadChunk charges the outright winners of a chunk, and corrects their later drives.
func (s *stairs) spreadChunk(_, chunk int) {
	tiles, won := s.plastic.chunk(chunk), s.stairs.Stairs
	place := func(tile int) int {
		i, _ := slices.BinarySearchFunc(won, int32(tile*lanes), func(a simd.Stair, unit int32) int { return cmp.Compare(a.Unit, unit) })
		return i
	}
	s.spread(won[place(tiles.first):place(tiles.end)], &s.hidden.accounts[tiles.first])
}

func (s *stairs) spread(won []simd.Stair, account *energy.Tally) {
	if next := s.sample + 1; next < s.inputs.count {
		for group := next / simd.StripLanes; group*simd.StripLanes < s.inputs.count; group++ {
			s.simd.AddStairs(s.corrections[group], s.overlaps, group*simd.StripLanes, won)
		}
	}
	var writes signedProducts
	for _, stair := range won {
		writes.add(s.prefixes[stair.Depth], stair.Error)
	}
	account.Writes.Add(writes.total())
}

// takeTie writes some inputs to one unit. For the rest it is a stair of depth 1 whose one step is all of them.
func (s *stairs) takeTie(unit int32, terms []simd.Term) {
	tile, lane := int(unit/lanes), uint(unit)%lanes
	weights, delta := s.hidden.tile(s.hidden.weights, tile), s.deltaOf(tile)[lane]
	var downs int64
	for _, term := range terms {
		weights[term.Row()][lane] += delta * term.Value
		downs += int64(math.Float32bits(term.Value) >> 31)
	}
	size, ups := float64(simd.Abs(terms[0].Value)), int64(len(terms))-downs
	s.prefixes[1] = energy.Signed{Ups: ups, Downs: downs, Up: size * float64(ups), Down: size * float64(downs)}
	s.simd.ProjectOne(&s.overlaps[1], &s.overlaps[0], 0, s.samples, terms, 0)
	s.lone[0] = simd.Stair{Unit: unit, Depth: 1, Error: delta}
	s.spread(s.lone[:], &s.hidden.accounts[tile])
}

// noteStairs charges the detail of each of the step's writes.
func (s *stairs) noteStairs() {
	terms := s.stairs.Spell(s.depths)
	for unit, delta := range simd.Flat(s.delta.of(s.sample, s.plastic)) {
		for _, term := range terms[:s.depths[unit]] {
			s.hidden.noteDetail(unit/lanes, term.Row(), unit%lanes, delta*term.Value)
		}
	}
}

// updateTile applies the block's lists. That of the last row is the share of all rows.
func (s *stairs) updateTile(worker, tile int) {
	l, own := s.hidden, s.scratch[worker]
	for sample := range s.inputs.count {
		own.deltas[sample] = s.delta.rows[sample*s.delta.stride+tile]
	}
	clear(own.shift)
	s.simd.UpdateContested(own.shift, &own.zero[0], &own.spare[0], own.deltas, s.writes[l.rows*simd.ContestedStride:], s.counts[l.rows:])
	s.simd.UpdateContested(l.tile(l.weights, tile), &own.shift[0], &l.sums[tile], own.deltas, s.writes, s.counts)
}

// charge has nothing left to do: each step priced its winners, and the update took the tiles' sums.
func (s *stairs) charge(kernels.Span) {}
