package cpu

import (
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu/internal/interpreter"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// workers is what all layers of a network compute with.
type workers struct {
	simd    *simd.Kernels
	pool    *pool.Pool
	scratch []*scratch
}

func newWorkers(rule *model.Rule, kernels *simd.Kernels, threads int) workers {
	rows, tiles := rule.Output().Units, 0
	for _, l := range rule.Hidden() {
		rows, tiles = max(rows, l.Columns()), max(tiles, simd.RowsFor(l.Units))
	}
	w := workers{simd: kernels, pool: pool.New(min(threads, tiles))}
	for worker := range w.pool.Workers() {
		w.scratch = append(w.scratch, newScratch(worker, rows))
	}
	return w
}

// scratch is one worker's own space.
type scratch struct {
	worker                   int
	tile, deltas             []row
	zero, ones, spare, shift []row
	gates                    []uint64
	crossings                []simd.Crossing
	// open is a gate of all lanes for every row.
	open        []uint64
	factor      [1]float32
	backgrounds [blockSize]float32
	// moved lists the consolidations of a tile, and drained sums them.
	moved   []simd.Stair
	drained []row
	// shares has the errors that an inner layer passes down to one tile, and is zero between uses.
	// unusedShares takes those that nobody reads.
	shares, unusedShares []simd.Share
	// noValues is a zero for every row.
	noValues []float32
	// These serve formulas. builtIn, chunk and costs have a chunk's Adam steps, its writes and their costs.
	variables             interpreter.Variables
	builtIn, chunk, costs []row
	terms                 []simd.Term
	plastic               []uint64
	values                [chunkRows]float32
}

func newScratch(worker, rows int) *scratch {
	s := &scratch{
		tile: simd.Rows(rows), deltas: simd.Rows(blockSize), zero: simd.Rows(1), ones: simd.Rows(1), spare: simd.Rows(1), shift: simd.Rows(1),
		gates: make([]uint64, rows), crossings: make([]simd.Crossing, rows), open: repeated[uint64](allLanes, max(rows, chunkRows)),
		noValues: make([]float32, rows), drained: simd.Rows(1), shares: simd.Strips(lanes), unusedShares: simd.Strips(lanes),
		worker: worker, builtIn: simd.Rows(chunkRows), chunk: simd.Rows(chunkRows), costs: simd.Rows(chunkRows),
		terms: make([]simd.Term, rows), plastic: make([]uint64, rows),
	}
	fill(simd.Flat(s.ones), 1)
	return s
}

// setTimes sets the first row of dst to a multiple of source.
func (s *scratch) setTimes(dst []row, source *row, factor float32, kernels *simd.Kernels) {
	s.factor[0] = factor
	kernels.Outer(dst[:1], source, s.factor[:])
}

// setRowsTimes sets dst to a multiple of as many rows of source.
func (s *scratch) setRowsTimes(dst, source []row, factor float32, kernels *simd.Kernels) {
	s.factor[0] = factor
	clear(dst)
	kernels.Mix(dst, source, 0, s.factor[:])
}

// addTimes adds a multiple of the first row of source to the first of dst.
func (s *scratch) addTimes(dst, source []row, factor float32, kernels *simd.Kernels) {
	s.factor[0] = factor
	kernels.Mix(dst[:1], source, 0, s.factor[:])
}
