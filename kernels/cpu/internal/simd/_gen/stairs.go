package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["stairs"] = descriptions{
		"largest": largest, "reaching": reaching, "luck": luck, "quantize": quantize, "lookUp": lookUp,
		"runningSums": runningSums, "addStairs": addStairs, "addContested": addContested, "drainStrips": drainStrips,
	}
}

// magnitudeMask clears a sign. Magnitudes are compared as integers, which puts NaN on top.
const magnitudeMask = 1<<31 - 1

func largest(m *Machine) {
	rows, mask, most, size := m.Pointer("rows"), m.Bits(magnitudeMask), m.Zeros(m.PerPart()), m.Vector()
	m.Repeat(m.Length("rows"), func() {
		for i := range m.PerRow() {
			m.And(size, mask, m.At(rows, i))
			m.MaxInts(most[i%len(most)], most[i%len(most)], size)
		}
		rows.Advance(RowBytes)
	})
	for _, v := range most[1:] {
		m.MaxInts(most[0], most[0], v)
	}
	m.MaxIntLanes(most[0])
	m.Store(m.Result(0), most[0].First())
}

// reaching stores each gate whole, as its caller loads it at once and would wait for separate bytes.
func reaching(m *Machine) {
	gates, rows, mask, below, size := m.Pointer("gates"), m.Pointer("rows"), m.Bits(magnitudeMask), m.Vector(), m.Vector()
	m.BroadcastInt(below, m.Integer("floor").Sub(1))
	reached := make([]Cond, m.PerGateByte())
	for i := range reached {
		reached[i] = m.Cond()
	}
	m.Repeat(m.Length("rows"), func() {
		var gate Int
		for first := 0; first < m.PerRow(); first += len(reached) {
			for i, c := range reached {
				m.And(size, mask, m.At(rows, first+i))
				m.CompareInts(c, size, Greater, below)
			}
			if bits := m.LaneBits(reached...); first == 0 {
				gate = bits
			} else {
				gate.Or(bits.ShiftLeft(first * m.Lanes()))
			}
		}
		m.StoreInt(Int64, gates, gate)
		gates.Advance(8)
		rows.Advance(RowBytes)
	})
}

// luck spells out random.Key.Hash.
func luck(m *Machine) {
	dst, start := m.Pointer("dst"), m.Local(m.Bytes)
	for lane := range m.Lanes() {
		m.StoreInt(Uint32, start.Offset(4*lane), m.Integer("key").Add(lane))
	}
	positions, step, highKey := m.Loaded(start, 1)[0], m.Bits(uint32(m.Lanes())), m.Vector()
	m.BroadcastInt(highKey, m.Integer("key").ShiftRight(32))
	outer, inner, toFloat := m.Bits(0x85ebca6b), m.Bits(0xc2b2ae35), m.Bits(0x3fffffff)
	// Four hashes at a time hide the latency of the multiplications.
	hashes, shifted := m.Vectors(4), m.Vector()
	each := func(operation func(z Vector)) {
		for _, z := range hashes {
			operation(z)
		}
	}
	fold := func(bits int) { each(func(z Vector) { m.ShiftRight(shifted, z, bits); m.Xor(z, z, shifted) }) }
	times := func(factor Vector) { each(func(z Vector) { m.MulInts(z, z, factor) }) }
	m.Repeat(m.Length("dst").Mul(m.PerRow()/len(hashes)), func() {
		each(func(z Vector) { m.Move(z, positions); m.AddInts(positions, positions, step) })
		fold(16)
		times(outer)
		each(func(z Vector) { m.Xor(z, z, highKey) })
		fold(13)
		times(inner)
		fold(16)
		times(outer)
		fold(15)
		each(func(z Vector) { m.ShiftRight(z, z, 9); m.Xor(z, z, toFloat) })
		m.Store(dst, hashes...)
		dst.Advance(len(hashes) * m.Bytes)
	})
}

func quantize(m *Machine) {
	dst, rows, scale, mask, ones := m.Pointer("dst"), m.Pointer("rows"), m.Float("scale"), m.Bits(magnitudeMask), m.Bits(1<<32-1)
	m.Repeat(m.Length("rows"), func() {
		m.InParts(m.PerPart(), func(offset int) {
			quanta := m.Loaded(rows.Offset(offset), m.PerPart())
			for _, v := range quanta {
				m.And(v, v, mask)
				m.Mul(v, v, scale)
				m.ToInts(v, v)
				m.Xor(v, v, ones)
			}
			m.Store(dst.Offset(offset), quanta...)
		})
		dst.Advance(RowBytes)
		rows.Advance(RowBytes)
	})
}

func lookUp(m *Machine) {
	found, ratios, weights, table := m.Pointer("found"), m.Pointer("ratios"), m.Pointer("weights"), m.Pointer("table")
	threshold, top, scale, mask := m.Float("threshold"), m.Float("top"), m.Float("scale"), m.Bits(magnitudeMask)
	one, zero, sum, last := m.Constant(1), m.Zeros(1)[0], m.Zeros(1)[0], m.Vector()
	m.BroadcastInt(last, m.Length("table").Sub(1))
	m.ToFloats(last, last)
	m.Repeat(m.Length("ratios").ShiftRight(4), func() {
		for i := range LineBytes / m.Bytes {
			m.Scoped(func() {
				bucket, entry := m.Vector(), m.Vector()
				m.Mul(bucket, threshold, m.At(ratios, i))
				m.And(bucket, bucket, mask)
				m.SubInts(bucket, top, bucket)
				m.ToFloats(bucket, bucket)
				m.Mul(bucket, bucket, scale)
				m.Add(bucket, bucket, one)
				m.Max(bucket, bucket, zero)
				m.Min(bucket, bucket, last)
				m.ToInts(bucket, bucket)
				m.Gather(entry, table, bucket)
				m.Store(m.At(found, i), entry)
				m.ToFloats(entry, entry)
				m.MulAdd(sum, entry, m.At(weights, i))
			})
		}
		for _, cursor := range []Mem{found, ratios, weights} {
			cursor.Advance(LineBytes)
		}
	})
	m.SumLanes(sum)
	m.Store(m.Result(0), sum.First())
}

// runningSums has a loop for each first strip.
func runningSums(m *Machine) {
	for offset := 0; offset < RowBytes; offset += LineBytes {
		m.If(m.Integer("lane").Is(Equal, offset/4), func() {
			dst, tile, terms := m.Pointer("dst").Offset(offset), m.Pointer("tile").Offset(offset), m.Pointer("terms")
			sums, stride := m.Zeros((RowBytes-offset)/m.Bytes), m.Integer("stride").InBytes()
			m.Repeat(m.Length("terms"), func() {
				m.AddMultiple(sums, m.Factor(terms.Offset(4)), m.RowOf(tile, terms))
				m.Store(dst, sums...)
				dst.Advance(stride)
				terms.Advance(termBytes)
			})
		})
	}
}

func addStairs(m *Machine) {
	dst, rows, stairs := m.Pointer("dst"), m.Cursor(m.Pointer("rows").Index(m.Integer("lane"), 4)), m.Pointer("stairs")
	m.Repeat(m.Length("stairs"), func() {
		strip := Mem{Base: m.LoadInt(Uint32, stairs).Mul(LineBytes).Add(dst.Base)}
		row := Mem{Base: m.LoadInt(Uint32, stairs.Offset(4)).InBytes().Add(rows.Base)}
		sums := m.Loaded(strip, LineBytes/m.Bytes)
		m.AddMultiple(sums, m.Factor(stairs.Offset(8)), row)
		m.Store(strip, sums...)
		stairs.Advance(stairBytes)
	})
}

func addContested(m *Machine) {
	const contestedBytes = 12
	ahead := m.Pointer("ahead")
	m.Repeat(m.Length("ahead"), func() {
		m.Prefetch(L2, ahead)
		ahead.Advance(LineBytes)
	})
	strips, terms, width := m.Pointer("strips"), m.Pointer("terms"), LineBytes/m.Bytes
	lanes, sizes, mask := m.Loaded(m.Pointer("lanes"), width), m.Vectors(width), m.Bits(magnitudeMask)
	for i, size := range sizes {
		m.And(size, mask, lanes[i])
	}
	add := func(term Mem) {
		strip, value, floor, lost, sums := m.RowOf(strips, term), m.Vector(), m.Vector(), m.Cond(), m.Vectors(width)
		m.Broadcast(value, term.Offset(4))
		m.Broadcast(floor, term.Offset(8))
		for i, sum := range sums {
			m.CompareInts(lost, floor, Greater, sizes[i])
			m.Drop(sum, lost, lanes[i])
			m.MulThenAdd(sum, value, m.At(strip, i))
		}
		m.Store(strip, sums...)
	}
	m.Repeat(m.Length("terms").ShiftRight(1), func() {
		m.Scoped(func() { add(terms) })
		m.Scoped(func() { add(terms.Offset(contestedBytes)) })
		terms.Advance(2 * contestedBytes)
	})
	m.If(m.Length("terms").And(1).Is(NotEqual, 0), func() { add(terms) })
}

func drainStrips(m *Machine) {
	lane, strips, width := m.Integer("lane"), m.Pointer("strips"), LineBytes/m.Bytes
	tile, last := m.Cursor(m.Pointer("tile").Index(lane, 4)), Mem{Base: m.Length("tile").Mul(LineBytes).Add(strips.Base)}
	shift, sums, zeros := m.Loaded(last, width), m.Zeros(width), m.Zeros(width)
	m.Store(last, zeros...)
	m.Repeat(m.Length("tile"), func() {
		m.Prefetch(L1, tile.Offset(16*RowBytes))
		changes := m.Vectors(width)
		for i, change := range changes {
			m.Add(change, shift[i], m.At(strips, i))
		}
		m.Store(strips, zeros...)
		m.AddTo(tile, changes...)
		for i, sum := range sums {
			m.Add(sum, sum, changes[i])
		}
		tile.Advance(RowBytes)
		strips.Advance(LineBytes)
	})
	m.Store(m.Pointer("sums").Index(lane, 4), sums...)
}
