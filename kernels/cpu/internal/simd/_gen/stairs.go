package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["stairs"] = descriptions{
		"largest": largest, "reaching": reaching, "luck": luck,
		"runningSums": runningSums, "addStairs": addStairs, "updateContested": updateContested,
	}
}

// magnitudeMask clears a sign. Magnitudes are compared as integers, which puts NaN on top.
const magnitudeMask = 1<<31 - 1

func largest(m *Machine) {
	rows, mask, most, size := m.Pointer("rows"), m.Bits(magnitudeMask), m.Zeros(2), m.Vector()
	m.Repeat(m.Length("rows"), func() {
		for i := range m.PerRow() {
			m.And(size, mask, m.At(rows, i))
			m.MaxInts(most[i%2], most[i%2], size)
		}
		rows.Advance(RowBytes)
	})
	m.MaxInts(most[0], most[0], most[1])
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

func runningSums(m *Machine) {
	dst, tile, terms, sums := m.Pointer("dst"), m.Pointer("tile"), m.Pointer("terms"), m.Zeros(m.PerRow())
	m.Repeat(m.Length("terms"), func() {
		m.AddMultiple(sums, m.Factor(terms.Offset(4)), m.RowOf(tile, terms))
		m.Store(dst, sums...)
		dst.Advance(RowBytes)
		terms.Advance(termBytes)
	})
}

func addStairs(m *Machine) {
	const stairBytes = 12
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

func updateContested(m *Machine) {
	const contestedBytes, listBytes, rowsAhead = 12, 144 * 12, 4
	tile, shift, sums, rows := m.Pointer("tile"), m.Pointer("shift"), m.Pointer("sums"), m.Pointer("rows")
	lists, counts, mask := m.Pointer("terms"), m.Pointer("counts"), m.Bits(magnitudeMask)
	m.Scoped(func() { m.Store(sums, m.Zeros(m.PerRow())...) })
	m.Repeat(m.Length("tile"), func() {
		for line := 0; line < RowBytes; line += LineBytes {
			m.Prefetch(L1, tile.Offset(2*rowsAhead*RowBytes+line))
			m.Prefetch(L1, lists.Offset(rowsAhead*listBytes+line))
		}
		changes, term := m.Loaded(shift, m.PerRow()), m.Cursor(lists)
		m.Repeat(m.LoadInt(Uint32, counts), func() {
			row, value, floor, size, lost := m.RowOf(rows, term), m.Factor(term.Offset(4)), m.Vector(), m.Vector(), m.Cond()
			m.Broadcast(floor, term.Offset(8))
			m.InParts(2, func(offset int) {
				for i, v := range m.Loaded(row.Offset(offset), 2) {
					m.And(size, mask, v)
					m.CompareInts(lost, floor, Greater, size)
					m.Drop(v, lost, v)
					m.MulAdd(changes[offset/m.Bytes+i], value, v)
				}
			})
			term.Advance(contestedBytes)
		})
		m.AddTo(tile, changes...)
		m.AddTo(sums, changes...)
		tile.Advance(RowBytes)
		lists.Advance(listBytes)
		counts.Advance(4)
	})
}
