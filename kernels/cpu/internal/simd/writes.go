package simd

import "github.com/gpurun/gpurun/energy"

// writesKernels are the inner loops of masked writes, and their energy.
type writesKernels struct {
	tally      func(rows []Row) (up, down float32, ups, downs int32)
	writeOuter func(tile []Row, lanes, sums *Row, terms []Term, gates []uint64) (up, down float32, ups, downs int32)
	writeDense func(tile, source, next []Row, factors []float32, sums *Row, gates []uint64) (up, down float32, ups, downs int32)
	writeWhole func(tile, source, next []Row, factors []float32, sums *Row) (up, sum float32, ups, zeros int32)
}

// AheadRows is how far ahead WriteDense fetches.
const AheadRows = 32

// Tally is the energy reduction: it describes all the values in rows.
func (k *Kernels) Tally(rows []Row) (total energy.Signed) {
	for first := 0; first < len(rows); first += sumRows {
		total.Add(signed(k.tally(rows[first:min(first+sumRows, len(rows))])))
	}
	return total
}

// WriteOuter is the masked write of an outer product: it adds lanes times each term to the
// term's row, in the lanes of the term's gate. It adds the writes to sums and describes them.
func (k *Kernels) WriteOuter(tile []Row, lanes, sums *Row, terms []Term, gates []uint64) (total energy.Signed) {
	for first := 0; first < len(terms); first += sumRows {
		last := min(first+sumRows, len(terms))
		total.Add(signed(k.writeOuter(tile, lanes, sums, terms[first:last], gates[first:last])))
	}
	return total
}

// WriteDense is WriteOuter for any proposal: it adds each row of source, times its factor, to that of tile.
// It has time to fetch the rows that lie [AheadRows] further on, in tile and in another matrix, next.
func (k *Kernels) WriteDense(tile, source, next []Row, factors []float32, sums *Row, gates []uint64) (total energy.Signed) {
	for first := 0; first < len(tile); first += sumRows {
		last := min(first+sumRows, len(tile))
		total.Add(signed(k.writeDense(tile[first:last], source[first:last], next[first:], factors[first:last], sums, gates[first:last])))
	}
	return total
}

// WriteWhole is WriteDense with every gate open, for at most 128 rows. It takes the negative writes
// as the difference of two sums, which saves a third of its time.
func (k *Kernels) WriteWhole(tile, source, next []Row, factors []float32, sums *Row) energy.Signed {
	up, sum, ups, zeros := k.writeWhole(tile, source, next, factors, sums)
	total := energy.Signed{Up: float64(up), Ups: int64(ups), Downs: int64(len(tile)*Lanes) - int64(ups+zeros)}
	if total.Downs > 0 {
		total.Down = max(0, float64(up)-float64(sum))
	}
	return total
}

func writeWhole(tile, source, _ []Row, factors []float32, sums *Row) (up, sum float32, ups, zeros int32) {
	var total energy.Signed
	var written Row
	for row := range tile {
		writeRow(&tile[row], &source[row], &written, factors[row], 1<<Lanes-1, &total)
	}
	addMultiple(sums, &written, 1)
	return float32(total.Up), float32(total.Up - total.Down), int32(total.Ups), int32(int64(len(tile)*Lanes) - total.Ups - total.Downs)
}

func tally(rows []Row) (up, down float32, ups, downs int32) {
	var total energy.Signed
	for _, v := range Flat(rows) {
		total.Note(float64(v))
	}
	return narrow(total)
}

// writeRow needs sums that started at zero: added to a large sum, the equal writes of equal
// inputs would all round the same way.
func writeRow(dst, source, sums *Row, factor float32, gate uint64, total *energy.Signed) {
	for lane := range Open(gate) {
		write := source[lane] * factor
		dst[lane] += write
		sums[lane] += write
		total.Note(float64(write))
	}
}

func writeOuter(tile []Row, lanes, sums *Row, terms []Term, gates []uint64) (up, down float32, ups, downs int32) {
	var total energy.Signed
	var written Row
	for i, term := range terms {
		writeRow(&tile[term.Row()], lanes, &written, term.Value, gates[i], &total)
	}
	addMultiple(sums, &written, 1)
	return narrow(total)
}

func writeDense(tile, source, _ []Row, factors []float32, sums *Row, gates []uint64) (up, down float32, ups, downs int32) {
	var total energy.Signed
	var written Row
	for row := range tile {
		writeRow(&tile[row], &source[row], &written, factors[row], gates[row], &total)
	}
	addMultiple(sums, &written, 1)
	return narrow(total)
}
