package cpu

import (
	"cmp"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

const (
	// blockSize is the samples in a block. At one for each lane, a block's inputs form a tile,
	// and their Gram matrix is one more forward product.
	blockSize = lanes
	// denseShare is the density above which every input is listed. Such data may have a mean
	// far larger than its spread, and would lose precision as background plus difference.
	denseShare = 0.9
	// slabRows of a tile about fill a 32 KB L1 cache. Anything from 96 to 136 was as good on
	// Zen 4, and from 113 to 197 on Zen 3.
	slabRows = 131
	// slabGrain is the terms between two places where a list may be cut. A few terms in the
	// wrong slab cost less than looking at each.
	slabGrain = 8
	// spareTerms is room for padding a list, and for kernels that take four terms at a time.
	spareTerms = 3
)

// block holds up to blockSize samples, each as one background value for all inputs plus a
// list of differences from it. Centred images thus stay as sparse as raw ones.
type block struct {
	rows int
	// plasticRows counts the inputs that are candidates in a selection. The others are zero.
	plasticRows int
	background  float32
	count       int
	// terms holds the differences, and lists each sample's range of them.
	terms []simd.Term
	lists []simd.Range
	// listed is a list's length without its padding.
	listed []int
	// values holds the listed inputs themselves, each sample's from the start of a row.
	values []row
	// slabs cuts the lists at every slabRows rows, blockSize ranges for each slab.
	slabs []simd.Range
	// slabPairs counts the pairs of terms in each slab.
	slabPairs []int
	// stream, unless nil, has the terms again in the order in which project reads them. That is
	// about 6% faster than picking them out of the lists.
	stream []simd.Term

	// These are scratch for load.
	positions, slabEnds []int32

	// samples holds the numbers of the samples, and labels their classes.
	samples []int32
	labels  [blockSize]int
	// In training, the first sample is step firstStep of all, and number first of its run of the graph.
	firstStep int64
	first     int
	endsRun   bool

	// If the blocked path writes these samples, it keeps two more forms of them.
	columns *columns
	signs   [blockSize]energy.Signed
}

// step returns the number in all of training of one of the samples.
func (b *block) step(sample int) int64 { return b.firstStep + int64(sample) }

func newBlock(rows int) *block {
	slabs := (rows + slabRows - 1) / slabRows
	return &block{
		rows: rows, plasticRows: rows, terms: make([]simd.Term, blockSize*(rows+spareTerms)), lists: make([]simd.Range, blockSize),
		listed: make([]int, blockSize), values: simd.Rows(blockSize * simd.RowsFor(rows)),
		slabs: make([]simd.Range, blockSize*slabs), slabPairs: make([]int, slabs), slabEnds: make([]int32, slabs),
		positions: make([]int32, rows+simd.SparePositions),
	}
}

func (b *block) valueRows(sample int) []row {
	width := simd.RowsFor(b.rows)
	return b.values[sample*width:][:width]
}

// list returns a sample's differences and the inputs that they stand for.
func (b *block) list(sample int) ([]simd.Term, []float32) {
	count := b.listed[sample]
	return b.terms[b.lists[sample].Begin:][:count], simd.Flat(b.valueRows(sample))[:count]
}

// room returns the space for the next sample's list, which seal then adds to the block.
func (b *block) room() ([]simd.Term, []float32) {
	var begin int32
	if b.count > 0 {
		begin = b.lists[b.count-1].End
	}
	b.lists[b.count].Begin = begin
	return b.terms[begin:][:b.rows+spareTerms], simd.Flat(b.valueRows(b.count))
}

func (b *block) seal(listed int) {
	list := &b.lists[b.count]
	b.terms[int(list.Begin)+listed] = simd.Term{}
	list.End = list.Begin + int32(listed+listed%2)
	clear(simd.Flat(b.valueRows(b.count))[listed : simd.RowsFor(listed)*lanes])
	b.listed[b.count] = listed
	b.count++
}

// load fills the block with samples of a split.
func (b *block) load(data *model.Samples, samples []int32, kernels *simd.Kernels) {
	unlisted := data.Input(0)
	spellOut := data.Density > denseShare && unlisted != 0
	b.samples, b.count, b.background = samples, 0, unlisted
	if spellOut {
		b.background = 0
	}
	data.Prefetch(samples)
	for _, sample := range samples {
		terms, values := b.room()
		record := data.Record(int(sample))
		b.labels[b.count] = data.Label(int(sample))
		count := kernels.FindOnes(b.positions, record.Bitmap)
		if record.Floats {
			record.Decode(values)
		} else {
			kernels.Widen(values, record.Values)
		}
		if spellOut {
			count = spellOutZeros(b.positions[:data.Inputs], values, count)
		}
		kernels.ToTerms(terms, values[:(count+3)&^3], b.positions, data.Scale, data.Mean, b.background)
		terms[count], values[count] = simd.NewTerm(data.Inputs, 1-b.background), 1
		b.seal(count + 1)
	}
	b.cutSlabs()
	if b.stream != nil {
		b.streamSlabs()
	}
}

// hold makes the block one sample: the activity of a layer, and the bias. Unless plastic is nil, it
// lists only the inputs that have a bit there.
func (b *block) hold(activity []float32, plastic []uint64) {
	b.count = 0
	terms, values := b.room()
	count := 0
	for tile := range simd.RowsFor(len(activity)) {
		gate := uint64(allLanes) >> (lanes - widthOf(tile, len(activity)))
		if plastic != nil {
			gate = plastic[tile]
		}
		for lane := range simd.Open(gate) {
			r := tile*lanes + lane
			terms[count], values[count] = simd.NewTerm(r, activity[r]), activity[r]
			count++
		}
	}
	terms[count], values[count] = simd.NewTerm(len(activity), 1), 1
	b.plasticRows = count + 1
	b.seal(count + 1)
}

// spellOutZeros turns a list of count values into one of every position, in place.
func spellOutZeros(positions []int32, values []float32, count int) int {
	for position := len(positions) - 1; position >= count; position-- {
		var value float32
		if count > 0 && int(positions[count-1]) == position {
			count--
			value = values[count]
		}
		positions[position], values[position] = int32(position), value
	}
	return len(positions)
}

// cutSlabs cuts each list between runs of slabGrain terms. A run goes with its middle term.
func (b *block) cutSlabs() {
	slabs, pairs := b.slabs, b.slabPairs
	clear(pairs)
	for sample, list := range b.lists[:b.count] {
		ends, terms := b.slabEnds, b.terms[list.Begin:][:b.listed[sample]]
		clear(ends)
		for i := slabGrain / 2; i < len(terms); i += slabGrain {
			ends[terms[i].Offset/(slabRows*simd.RowBytes)] = int32(i + slabGrain/2)
		}
		ends[len(ends)-1] = list.End - list.Begin
		begin := list.Begin
		for slab, end := range ends {
			end = min(max(begin, list.Begin+end), list.End)
			slabs[slab*blockSize+sample] = simd.Range{Begin: begin, End: end}
			pairs[slab] += int(end-begin) / 2
			begin = end
		}
	}
}

// streamTiles is the tiles from which a stream of terms repays its copy. On Zen 3 that costs as
// much as it saves in five products.
const streamTiles = 8

// streamSlabs copies the pieces of the lists to stream, and makes slabs refer to them there.
func (b *block) streamSlabs() {
	var next int32
	for slab := range b.slabPairs {
		pieces := b.slabs[slab*blockSize:][:b.count]
		for sample, piece := range pieces {
			begin := next
			next += int32(copy(b.stream[begin:], b.terms[piece.Begin:piece.End]))
			pieces[sample] = simd.Range{Begin: begin, End: next}
		}
	}
}

// expand writes all of a sample's inputs.
func (b *block) expand(sample int, inputs []float32) {
	fill(inputs, b.background)
	terms, values := b.list(sample)
	for i, term := range terms {
		inputs[term.Row()] = values[i]
	}
}

// tally describes all of a sample's inputs.
func (b *block) tally(sample int, kernels *simd.Kernels) energy.Signed {
	listed := b.listed[sample]
	total := energy.Signed{Ups: int64(b.rows - listed), Up: float64(b.rows - listed)}.Times(float64(b.background))
	total.Add(kernels.Tally(b.valueRows(sample)[:simd.RowsFor(listed)]))
	return total
}

func (b *block) sumOfPowers(sample int, alpha float64) float64 {
	_, values := b.list(sample)
	return sumOfPowers(values, alpha) + float64(b.rows-len(values))*power(b.background, alpha)
}

// prefetchPace is the bytes to move on in each turn of a kernel's loop so as to cover the tile
// after this one, but at most a cache line. It is 0 if the slice has no room for another tile,
// as fetching whatever lies there would push a small network out of the cache.
func prefetchPace(tile []row, turns int) int {
	if cap(tile) < 2*len(tile) {
		return 0
	}
	return min(64, len(tile)*simd.RowBytes/max(1, turns)+1)
}

// extent says which lanes of a product are needed: the first width for the first samples of a
// block, and growth more after each growth samples. Any other lane is computed too, or left alone.
type extent struct{ width, growth int }

// triangle has the lanes up to each sample's own, which is all that a Gram matrix needs.
var triangle = extent{16, 16}

// project multiplies a tile, whose rows add up to sum, by every sample. The products go to
// dst, stride rows apart.
func (b *block) project(dst []row, stride int, tile []row, sum *row, kernels *simd.Kernels, s *scratch) {
	b.projectLanes(extent{width: lanes}, dst, stride, tile, sum, kernels, s)
}

// projectLanes is project for some lanes. It takes the tile slab by slab, so that a row is read
// from the L2 cache once and not once for each sample, and meanwhile fetches the next tile.
func (b *block) projectLanes(e extent, dst []row, stride int, tile []row, sum *row, kernels *simd.Kernels, s *scratch) {
	s.setTimes(s.spare, sum, b.background, kernels)
	pace, ahead := prefetchPace(tile, int(b.lists[b.count-1].End)/2), b.rows*simd.RowBytes
	start, startStride, group := s.spare, 0, cmp.Or(e.growth, blockSize)
	terms := b.terms
	if b.stream != nil {
		terms = b.stream
	}
	for slab, pairs := range b.slabPairs {
		into, intoStride := s.deltas, 1
		if slab == len(b.slabPairs)-1 {
			into, intoStride = dst, stride
		}
		for first := 0; first < b.count; first += group {
			lists := b.slabs[slab*blockSize:][first:min(first+group, b.count)]
			kernels.Project(into[first*intoStride:], intoStride, start[first*startStride:], startStride, tile, terms, lists, e.width+first, ahead, pace)
		}
		start, startStride, ahead = s.deltas, 1, ahead+pace*pairs
	}
}

// mapFrom makes b a copy of source with f applied to every input.
func (b *block) mapFrom(source *block, f func(float32) float32) {
	b.count, b.background = 0, f(source.background)
	for sample := range source.count {
		terms, values := b.room()
		sourceTerms, sourceValues := source.list(sample)
		for i, term := range sourceTerms {
			values[i] = f(sourceValues[i])
			terms[i] = simd.Term{Offset: term.Offset, Value: values[i] - b.background}
		}
		b.seal(len(sourceTerms))
	}
}
