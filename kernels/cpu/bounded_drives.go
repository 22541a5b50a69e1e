package cpu

import (
	"math"

	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// The bounded path takes the drives of a whole block at its start, from the persistent weights P
// and the transient ones T as they then are:
//
//	drive_t = P·x_t + keepᵗ·T·x_t + Σ_{s<t} keepᵗ⁻ˢ·(x_s·x_t)·δ_s + Σ a·x_t[j]·(1 − keepᵗ⁻ˢ)
//
// The last sum is over the amounts a that an earlier step s consolidated from an input j, and that
// so have not decayed since.

// blockDrives holds what that takes.
type blockDrives struct {
	// powers has keepᵗ, and undecayed 1 − keepᵗ⁻ˢ for the current step s, for each step t of a block.
	powers    [blockSize]float64
	undecayed row
	// samples is the block, transposed, and then the sum of its rows. corrections holds the last sum.
	samples     []row
	corrections corrections
	// products has a row for each sample, for each worker.
	products []row
}

func newBlockDrives(n *network) blockDrives {
	d := blockDrives{samples: simd.Rows(n.hidden.rows + 1), corrections: newCorrections(n.plastic), products: simd.Rows(blockSize * len(n.scratch))}
	n.drive.gram = simd.Rows(blockSize)
	for t := range d.powers {
		d.powers[t] = math.Pow(float64(n.hiddenRule.Write.Keep()), float64(t))
	}
	return d
}

func (b *bounded) takeDrive(step kernels.Span) {
	if b.begin(step) {
		b.pool.Run(b.plastic.count(), 10*b.tileTime(), b.openTask)
		b.computeGram()
	}
	for t := b.sample; t < blockSize; t++ {
		b.undecayed[t] = float32(1 - b.powers[t-b.sample])
	}
	b.pool.Run(b.plastic.chunks(), chunkTiles*tileStepTime, b.correctTask)
}

func (b *bounded) projectTile(tile int, transient []row, worker int) {
	l, own, products := b.hidden, b.scratch[worker], b.products[worker*blockSize:]
	drive, stride := b.drive.rows[tile:], b.drive.stride
	b.inputs.project(drive, stride, l.tile(l.weights, tile), &l.persistentSums[tile], b.simd, own)
	b.inputs.project(products, 1, transient, &b.sums[tile], b.simd, own)
	for t, power := range b.powers[:b.inputs.count] {
		own.addTimes(drive[t*stride:], products[t:], float32(power), b.simd)
	}
}

func (b *bounded) computeGram() {
	x, gram := b.inputs, b.drive.gram
	x.transpose(b.samples, &b.samples[x.rows], b.simd)
	x.projectLanes(triangle, gram, 1, b.samples[:x.rows], &b.samples[x.rows], b.simd, b.scratch[0])
	for t := range x.count {
		for s := range t {
			gram[t][s] *= float32(b.powers[t-s])
		}
	}
}

func (b *bounded) correctChunk(_, chunk int) {
	tiles := b.plastic.chunk(chunk)
	b.correct(b.sample, tiles)
	b.corrections.addTo(b.drive.of(b.sample, tiles), tiles, b.sample, b.inputs.count)
}

// correctFor adds the current step's consolidations to the corrections of the later samples.
func (b *bounded) correctFor(moved []simd.Stair) {
	for lane, strips := range b.corrections.after(b.sample, b.inputs.count) {
		b.simd.AddWeighted(strips, b.samples, &b.undecayed, lane, moved)
	}
}
