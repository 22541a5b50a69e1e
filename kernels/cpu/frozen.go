package cpu

import (
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// The most bytes kept of what frozen units compute. Beyond them it is computed again.
const (
	outputBudget = 64 << 20
	driveBudget  = 400 << 20
)

// memo keeps one vector for each sample of a split, first come first served.
type memo struct {
	width int
	// slots holds one more than each kept sample's place in values, or seenOnce.
	slots  []int32
	values []float32
	// onSecondOffer keeps a vector only when it comes again. Early-exit validation visits most
	// samples once, and large vectors cost more to keep than that is worth.
	onSecondOffer bool
}

const seenOnce = -1

func memoBytes(samples, width, budget int) int {
	return min(samples*width*4, budget)
}

func newMemo(samples, width, budget int, onSecondOffer bool) *memo {
	// Memory that is never written is never mapped.
	return &memo{width: width, slots: make([]int32, samples), values: make([]float32, 0, memoBytes(samples, width, budget)/4), onSecondOffer: onSecondOffer}
}

func (m *memo) get(sample int32) []float32 {
	if slot := int(m.slots[sample]); slot > 0 {
		return m.values[(slot-1)*m.width:][:m.width]
	}
	return nil
}

func (m *memo) offer(sample int32, vector []float32) {
	switch slot := &m.slots[sample]; {
	case *slot == 0 && m.onSecondOffer:
		*slot = seenOnce
	case *slot <= 0 && len(m.values)+m.width <= cap(m.values):
		m.values = append(m.values, vector...)
		*slot = int32(len(m.values) / m.width)
	}
}

// frozenUnits supplies what frozen weights make of the samples of one split, which never changes.
type frozenUnits struct {
	*network
	data *model.Samples
	// outputs keeps the frozen tiles' share of the outputs, and drives the outgoingOnly tiles' drive.
	outputs, drives *memo
	missing         []int32
	// isMissing has a bit for each position in the block.
	isMissing uint64
	// missingBlock holds the inputs of the missing samples.
	missingBlock *block
	fresh        []float32
}

func newFrozenUnits(n *network, data *model.Samples, keepDrives bool) *frozenUnits {
	f := &frozenUnits{network: n, data: data, missing: make([]int32, 0, blockSize), fresh: make([]float32, blockSize*n.classes)}
	if n.frozen.count() > 0 {
		f.outputs = newMemo(data.Len(), n.classes, outputBudget, false)
	}
	if n.outgoingOnly.count() > 0 && keepDrives {
		f.drives = newMemo(data.Len(), n.outgoingOnly.count()*lanes, driveBudget, true)
	}
	if f.outputs != nil || f.drives != nil {
		f.missingBlock = newBlock(n.hidden.rows)
	}
	return f
}

// projectMissing fills the first rows of drive for the samples that m lacks.
func (f *frozenUnits) projectMissing(m *memo, samples []int32, tiles tileRange) {
	f.missing, f.isMissing = f.missing[:0], 0
	for i, sample := range samples {
		if m.get(sample) == nil {
			f.missing = append(f.missing, sample)
			f.isMissing |= 1 << i
		}
	}
	if len(f.missing) > 0 {
		f.missingBlock.load(f.data, f.missing, f.simd)
		f.project(f.missingBlock, tiles)
	}
}

// deliver copies each sample's vector to its place, from m or from the fresh ones. It goes
// backwards, so the fresh vectors may lie in the first places.
func (f *frozenUnits) deliver(m *memo, samples []int32, fresh, place func(i int) []float32) {
	next := len(f.missing)
	for i := len(samples) - 1; i >= 0; i-- {
		if f.isMissing>>i&1 == 0 {
			copy(place(i), m.get(samples[i]))
			continue
		}
		next--
		m.offer(samples[i], fresh(next))
		copy(place(i), fresh(next))
	}
}

// contribute sets outputs to the frozen tiles' share of a block's outputs, and fills in the drive
// of the outgoingOnly tiles.
func (f *frozenUnits) contribute(outputs []float32, b *block) {
	f.frozenOutputs(outputs, b.samples)
	f.outgoingOnlyDrive(b)
}

func (f *frozenUnits) frozenOutputs(outputs []float32, samples []int32) {
	classes := f.classes
	if f.outputs == nil {
		clear(outputs[:len(samples)*classes])
		return
	}
	f.projectMissing(f.outputs, samples, f.frozen)
	if len(f.missing) > 0 {
		clear(f.fresh)
		f.addOutputs(f.fresh, len(f.missing), f.frozen)
	}
	f.deliver(f.outputs, samples,
		func(i int) []float32 { return f.fresh[i*classes:][:classes] },
		func(i int) []float32 { return outputs[i*classes:][:classes] })
}

func (f *frozenUnits) outgoingOnlyDrive(b *block) {
	if f.drives == nil {
		f.project(b, f.outgoingOnly)
		return
	}
	f.projectMissing(f.drives, b.samples, f.outgoingOnly)
	drive := func(i int) []float32 { return simd.Flat(f.drive.of(i, f.outgoingOnly)) }
	f.deliver(f.drives, b.samples, drive, drive)
}
