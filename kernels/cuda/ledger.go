//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"cmp"
	"math"
	"slices"
	"unsafe"

	"gorgonia.org/cu"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/kernels/cuda/internal/driver"
)

// ledger is the host's copy of a layer's partial sums of energy, which src/energy.cuh adds up for each
// report. The totals alone would let a run go on, but would round its later energies differently.
type ledger struct {
	// bytes is the memory of the other two.
	bytes   []byte
	tallies []C.Tally
	// sums has a row for each of [plan.sums], with a place for each lane of each slot.
	sums []float64
}

// newLedger returns one of zeros. Its layer must have a slot.
func (l *layout) newLedger(layer *C.Layer) ledger {
	slots := int(layer.slots)
	doubles := make([]float64, slots*(tallyWords/2+l.sums()*warp))
	first := unsafe.Pointer(&doubles[0])
	return ledger{unsafe.Slice((*byte)(first), bytesOf[float64](len(doubles))), unsafe.Slice((*C.Tally)(first), slots), doubles[slots*tallyWords/2:]}
}

func (g ledger) download(stream *driver.Stream, layer *C.Layer) error {
	return cmp.Or(driver.Download(stream, g.tallies, cu.DevicePtr(layer.tallies)), driver.Download(stream, g.sums, cu.DevicePtr(layer.powers)))
}

func (g ledger) upload(stream *driver.Stream, layer *C.Layer) error {
	return cmp.Or(driver.Upload(stream, cu.DevicePtr(layer.tallies), g.tallies), driver.Upload(stream, cu.DevicePtr(layer.powers), g.sums))
}

// restore takes the saved bytes if they are a ledger of this size with these totals. Otherwise it puts
// the totals in the first slot.
func (g ledger) restore(saved []byte, total energy.Tally) {
	tally, sums := reported(total)
	if len(saved) == len(g.bytes) {
		if copy(g.bytes, saved); g.addsUpTo(tally, sums) {
			return
		}
		clear(g.bytes)
	}
	g.tallies[0] = tally
	for row, parts := range g.rows() {
		parts[0] = sums[row]
	}
}

func (g ledger) rows() [][]float64 { return slices.Collect(slices.Chunk(g.sums, len(g.tallies)*warp)) }

func (g ledger) addsUpTo(total C.Tally, sums []float64) bool {
	var ups, downs C.i64
	var up, down, held []float64
	for _, t := range g.tallies {
		ups, downs = ups+t.ups, downs+t.downs
		up, down, held = append(up, float64(t.up)), append(down, float64(t.down)), append(held, float64(t.held))
	}
	rows := append(g.rows(), up, down, held)
	totals := slices.Concat(sums[:len(rows)-3], []float64{float64(total.up), float64(total.down), float64(total.held)})
	return ups == total.ups && downs == total.downs && slices.EqualFunc(rows, totals, isSum)
}

// isSum allows for the kernel's other order of addition.
func isSum(parts []float64, total float64) bool {
	var sum, size float64
	for _, part := range parts {
		sum, size = sum+part, size+math.Abs(part)
	}
	if math.IsInf(size, 0) || math.IsNaN(size) {
		return cmp.Compare(sum, total) == 0
	}
	return math.Abs(sum-total) <= float64(len(parts))*0x1p-52*size
}

// reported returns a layer's totals as a report has them. The cost is last, whether or not there is one.
func reported(t energy.Tally) (C.Tally, []float64) {
	w := t.Writes
	tally := C.Tally{ups: C.i64(w.Ups), downs: C.i64(w.Downs), up: C.double(w.Up), down: C.double(w.Down), held: C.double(t.Held)}
	return tally, append(slices.Clone(t.Powers), t.Cost)
}
