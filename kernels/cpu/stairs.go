package cpu

import (
	"cmp"
	"slices"
	"time"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/kernels/cpu/internal/topk"
)

const (
	// stairTime is roughly what a step spends on one unit that wins, after the selection.
	stairTime  = 8 * time.Nanosecond
	tileStrips = lanes / simd.StripLanes
)

var stairsSupports = everyPathSupports.With(
	"mask=neuron", "mask=subnet", "mask=output-only", "mask-draw=per-sample", "mask-draw=per-class", "select=layer")

var stairsPath = pathKind{
	takes: func(rule *model.Rule) bool {
		return rule.First().Winners == model.Staircase && stairsSupports.Covers(rule.Features)
	},
	open: func(s *stepper) path { return newStairs(s) },
	bytes: func(rule *model.Rule) float64 {
		// For each unit, its corrections and its part in the selection. For each input, its terms and rows.
		hidden := rule.First()
		return (4*blockSize+64)*padded(hidden.PlasticUnits) + (2*12*blockSize+3*simd.RowBytes)*float64(hidden.Columns())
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
// lane. It takes a strip of 16 units only as deep as the deepest of them, and few units win. Only
// ties escape the floors. They are few, and are written at once.
type stairs struct {
	*stepwise
	// corrections holds the sum over s.
	corrections corrections
	stairs      topk.Staircase
	outright    []simd.Contested
	tied        []simd.Term
	// samples is the block, transposed. Then come the sum of the rows that the current sample does
	// not list, for the term that stands for them, and the sum of all rows.
	samples []row
	// overlaps is G_s, with a row for each depth.
	overlaps []row
	// writes has a list for each sample, from its start on: the terms that any unit wins outright.
	// lengths says, for each sample and each strip of units, how many of them the strip wins.
	writes  []simd.Contested
	starts  [blockSize]int
	lengths []int32
	// changes has, for each worker, a strip for each input and one for all of them. They are zero between uses.
	changes [][]simd.Strip
	// prefixes describes the first so many ranked inputs, for every depth.
	prefixes []moments
	lone     [1]simd.Stair

	correctTask, spreadTask, updateTask pool.Task
}

func newStairs(stepper *stepper) *stairs {
	rows := stepper.hidden.rows + 1
	s := &stairs{
		stepwise: newStepwise(stepper), samples: simd.Rows(rows + 1), overlaps: simd.Rows(rows),
		writes: make([]simd.Contested, 0, 2*rows*blockSize), lengths: make([]int32, blockSize*stepper.plastic.count()*tileStrips),
		prefixes: make([]moments, rows), corrections: newCorrections(stepper.plastic),
	}
	for range s.pool.Workers() {
		s.changes = append(s.changes, simd.Strips(rows))
	}
	s.correctTask, s.spreadTask, s.updateTask = s.correctChunk, s.spreadChunk, s.updateTile
	return s
}

func (s *stairs) forward(step kernels.Span) {
	if s.begin(step) && s.plastic.count() > 0 {
		s.project(s.inputs, s.plastic)
		s.inputs.transpose(s.samples, &s.samples[s.inputs.rows+1], s.simd)
	}
	s.pool.Run(s.plastic.chunks(), chunkTiles*tileStepTime, s.correctTask)
}

// correctChunk adds to the drive what the block's earlier steps have written.
func (s *stairs) correctChunk(_, chunk int) {
	tiles := s.plastic.chunk(chunk)
	s.corrections.addTo(s.drive.of(s.sample, tiles), tiles, s.sample, s.inputs.count)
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
			s.outright = s.stairs.AppendOutright(s.outright[:0])
			s.hidden.noteStairs(s.stairs.Stairs, s.outright)
		}
	}
	if s.sample == s.inputs.count-1 {
		s.pool.Run(s.plastic.count(), 10*s.tileTime(), s.updateTask)
		s.writes = s.writes[:0]
		clear(s.lengths)
	}
}

// takeOutright lists, charges and corrects for what wins without a lottery.
func (s *stairs) takeOutright(won *topk.Staircase) {
	terms := won.Terms[:len(won.Floors)]
	above := min(won.Shared+1, len(terms))
	s.starts[s.sample] = len(s.writes)
	s.list(terms[:above], won.Floors)
	sumPrefixes(s.prefixes, terms[:above])
	if won.Shared < len(terms) {
		s.takeBackground(won)
		s.list(terms[above:], won.Floors[above:])
		sumPrefixes(s.prefixes[above:], terms[above:])
	}
	s.sumSamples(s.overlaps[1:], 1, terms)
	chunks := s.plastic.chunks()
	s.pool.Run(chunks, time.Duration(len(won.Stairs)/chunks)*stairTime, s.spreadTask)
}

// takeBackground completes the term that stands for the unlisted inputs. It is written to all
// rows alike, so it is taken back from the listed ones.
func (s *stairs) takeBackground(won *topk.Staircase) {
	first, back := len(s.writes), simd.Contested{Value: -won.Background, Floor: won.Floors[won.Shared]}
	s.writes, s.tied = s.writes[:first+len(won.Listed)], append(s.tied[:0], won.Listed...)
	writes, listed := s.writes[first:], s.tied
	for i := range listed {
		back.Offset, listed[i].Value = listed[i].Offset/tileStrips, -1
		writes[i] = back
	}
	s.tied = append(s.tied, simd.NewTerm(won.Rows+1, 1))
	s.sumSamples(s.samples[won.Rows:], 0, s.tied)
	s.prefixes[won.Shared+1] = s.prefixes[won.Shared].plus(won.Background, won.Unlisted())
}

// sumSamples takes running sums of rows of samples, in the strips that hold later samples.
func (s *stairs) sumSamples(sums []row, stride int, terms []simd.Term) {
	s.simd.RunningSums(sums, stride, s.samples, min(s.sample+1, blockSize-1)&^(simd.StripLanes-1), terms)
}

// list adds terms to the current sample's writes.
func (s *stairs) list(terms []simd.Term, floors []uint32) {
	first := len(s.writes)
	s.writes = s.writes[:first+len(terms)]
	writes, floors := s.writes[first:][:len(terms)], floors[:len(terms)]
	for i, term := range terms {
		writes[i] = simd.Contested{Offset: term.Offset / tileStrips, Value: term.Value, Floor: floors[i]}
	}
}

// spreadChunk charges the outright winners of a chunk, and corrects their later drives.
func (s *stairs) spreadChunk(_, chunk int) {
	tiles, won := s.plastic.chunk(chunk), s.stairs.Stairs
	place := func(tile int) int {
		i, _ := slices.BinarySearchFunc(won, int32(tile*lanes), func(a simd.Stair, unit int32) int { return cmp.Compare(a.Unit, unit) })
		return i
	}
	won = won[place(tiles.first):place(tiles.end)]
	s.spread(won, &s.hidden.accounts[tiles.first])
	lengths, shared, takenBack := s.lengths[s.sample*s.plastic.count()*tileStrips:], int32(s.stairs.Shared), int32(len(s.stairs.Listed))
	for _, stair := range won {
		length := stair.Depth
		if length > shared {
			length += takenBack
		}
		strip := &lengths[uint32(stair.Unit)/simd.StripLanes]
		*strip = max(*strip, length)
	}
}

// spread charges some stairs, and adds them to the corrections of the later samples.
func (s *stairs) spread(won []simd.Stair, account *energy.Tally) {
	for lane, strips := range s.corrections.after(s.sample, s.inputs.count) {
		s.simd.AddStairs(strips, s.overlaps, lane, won)
	}
	account.Writes.Add(priceStairs(won, s.prefixes))
}

// takeTie writes some inputs to one unit. For the rest it is a stair of depth 1 whose one step is all of them.
func (s *stairs) takeTie(unit int32, terms []simd.Term) {
	s.addTie(s.hidden.weights, unit, terms)
	tile, lane := int(unit/lanes), int(unit%lanes)
	delta := s.deltaOf(tile)[lane]
	if s.hidden.wantsDetail() {
		for _, term := range terms {
			s.hidden.noteDetail(tile, term.Row(), lane, delta*term.Value)
		}
	}
	var balance int64
	for _, term := range terms {
		balance += sign(term.Value)
	}
	size, count := float64(simd.Abs(terms[0].Value)), int64(len(terms))
	s.prefixes[1] = moments{size * float64(balance), size * float64(count), count, balance}
	s.sumSamples(s.overlaps[1:], 0, terms)
	s.lone[0] = simd.Stair{Unit: unit, Depth: 1, Error: delta}
	s.spread(s.lone[:], &s.hidden.accounts[tile])
}

// updateTile applies the block's lists. It adds up the changes to one strip of units at a time, which
// fit in the L1 cache, and meanwhile fetches the next tile.
func (s *stairs) updateTile(worker, tile int) {
	l, changes, count := s.hidden, s.changes[worker], s.inputs.count
	// Fetching the errors and lengths of all samples in one loop lets their cache misses overlap.
	var lengths [blockSize][tileStrips]int32
	errors := s.scratch[worker].deltas
	for sample := range count {
		lengths[sample] = [tileStrips]int32(s.lengths[(sample*s.plastic.count()+tile)*tileStrips:])
		errors[sample] = s.delta.rows[sample*s.delta.stride+tile]
	}
	ahead := simd.AsStrips(l.weights[(tile+1)*l.rows : min(tile+2, s.plastic.end)*l.rows])
	pace := len(ahead) / (count * tileStrips)
	for strip := range tileStrips {
		for sample := range count {
			if length := lengths[sample][strip]; length > 0 {
				s.simd.AddContested(changes, &simd.AsStrips(errors)[sample*tileStrips+strip], s.writes[s.starts[sample]:][:length], ahead[:pace])
				ahead = ahead[pace:]
			}
		}
		s.simd.DrainStrips(l.tile(l.weights, tile), &l.sums[tile], strip*simd.StripLanes, changes)
	}
}

// charge has nothing left to do: each step priced its winners, and the update took the tiles' sums.
func (s *stairs) charge(kernels.Span) {}
