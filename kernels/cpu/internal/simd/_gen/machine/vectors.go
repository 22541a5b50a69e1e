package machine

import "math"

// Vector is a register of float32 or int32 lanes. An operation is as wide as its destination.
type Vector struct {
	index, bytes int
	// element is 1 + the lane that stands for all lanes, in a factor on NEON.
	element int
}

// Quad is the first four lanes of v. Writing to part of a register leaves the rest undefined.
func (v Vector) Quad() Vector { return v.sized(16) }

// Pair is the first two lanes of v. Loading it clears the other two of the quad.
func (v Vector) Pair() Vector { return v.sized(8) }

// First is the first lane of v. Loading it clears the other three of the quad.
func (v Vector) First() Vector { return v.sized(4) }

func (v Vector) sized(bytes int) Vector {
	v.bytes = bytes
	return v
}

// Operand is a [Vector], or a [Mem] to load one from.
type Operand interface{ operand() }

func (Vector) operand() {}
func (Mem) operand()    {}

type vectorOp int

const (
	add vectorOp = iota
	sub
	mul
	div
	minimum
	maximum
	mulAdd
	and
	or
	xor
	andNot
	addInts
	subInts
	mulInts
	maxInts
	maxUints
	zipLow
	zipHigh
	evens
	odds
	lowPairs
	highPairs

	move
	sqrt
	toFloats
	toInts

	shiftLeft
	shiftRight
)

type vectorOperations interface {
	// Load fills a group from consecutive memory, and returns it. Groups load faster on NEON.
	Load(from Mem, group ...Vector) []Vector
	// Store writes a group to consecutive memory.
	Store(to Mem, group ...Vector)
	// LoadBytes sets each lane to a uint8, as an int32.
	LoadBytes(dst Vector, from Mem)
	// LoadLanes sets each lane to the four bytes at its own address, asking for them in order.
	LoadLanes(dst Vector, from func(lane int) Mem)
	// LoadHighPair sets the last two lanes of a quad, and keeps its first two.
	LoadHighPair(from Mem, v Vector)
	// StoreHighPair writes the last two lanes of a quad.
	StoreHighPair(to Mem, v Vector)
	// BroadcastPair sets every two lanes to the eight bytes at an address.
	BroadcastPair(dst Vector, from Mem)
	// Gather sets each lane to the four bytes at table + 4·index. It needs dst != indices, and
	// goes lane by lane on NEON.
	Gather(dst Vector, table Mem, indices Vector)
	// Clear sets vectors to zero.
	Clear(group ...Vector)
	// Broadcast sets every lane to the four bytes at an address, or to a vector's first lane.
	Broadcast(dst Vector, from Operand)
	// BroadcastInt sets every lane to the low 32 bits of r.
	BroadcastInt(dst Vector, r Int)
	// Lane sets the first lane of dst to one of the first four of v.
	Lane(dst, v Vector, lane int)
	// Factors loads consecutive values into new registers, as vectors that can only be an operand
	// of Mul, MulAdd, MulWhere or AddMultiple. On NEON four of them share a register and a
	// load, and none costs a broadcast.
	Factors(from Mem, count int) []Vector
	// AddMultiple adds factor times consecutive vectors in memory to sums.
	AddMultiple(sums []Vector, factor Vector, from Mem)
	// MulThenAdd is v = v·factor + addend, rounded once. MulAdd is faster on NEON.
	MulThenAdd(v, factor Vector, addend Operand)
	// Magnitudes returns the operation dst = |v|. On x86 it takes a register for a constant.
	Magnitudes() func(dst, v Vector)
	// Double loads a float64 into a new register, for Rescale.
	Double(from Mem) Vector
	// Rescale sets a quad to float32(float64(x)·scale − shift), rounding after each operation.
	Rescale(dst Vector, x Operand, scale, shift Vector)
	// FlushingDenormals runs body with denormal results rounded to zero. NEON also reads
	// denormal operands as zero.
	FlushingDenormals(body func())

	binary(op vectorOp, dst, a Vector, b Operand)
	unary(op vectorOp, dst Vector, a Operand)
	shift(op vectorOp, dst, a Vector, bits int)
	reduce(op vectorOp, v Vector)
}

// Vector takes a register.
func (m *Machine) Vector() Vector {
	if m.Free() == 0 {
		panic("out of vector registers")
	}
	m.used++
	return Vector{index: m.used - 1, bytes: m.Bytes}
}

// Vectors takes count registers.
func (m *Machine) Vectors(count int) []Vector {
	group := make([]Vector, count)
	for i := range group {
		group[i] = m.Vector()
	}
	return group
}

// Zeros takes count registers and clears them.
func (m *Machine) Zeros(count int) []Vector {
	group := m.Vectors(count)
	m.Clear(group...)
	return group
}

// Loaded takes count registers and fills them from consecutive memory.
func (m *Machine) Loaded(from Mem, count int) []Vector { return m.Load(from, m.Vectors(count)...) }

// Bits takes a register and sets every lane to the given bits.
func (m *Machine) Bits(bits uint32) Vector {
	v := m.Vector()
	m.BroadcastInt(v, m.Int(int(bits)))
	return v
}

// Constant takes a register and sets every lane to value.
func (m *Machine) Constant(value float32) Vector { return m.Bits(math.Float32bits(value)) }

// Float takes a register and sets every lane to a parameter of four bytes.
func (m *Machine) Float(parameter string) Vector {
	v := m.Vector()
	m.Broadcast(v, m.Param(parameter))
	return v
}

// Factor is Factors for one value.
func (m *Machine) Factor(from Mem) Vector { return m.Factors(from, 1)[0] }

// Move is dst = a.
func (m *Machine) Move(dst, a Vector) {
	if dst.index != a.index {
		m.unary(move, dst, a)
	}
}

// Add is dst = a + b.
func (m *Machine) Add(dst, a Vector, b Operand) { m.binary(add, dst, a, b) }

// Sub is dst = a − b.
func (m *Machine) Sub(dst, a Vector, b Operand) { m.binary(sub, dst, a, b) }

// Mul is dst = a·b.
func (m *Machine) Mul(dst, a Vector, b Operand) { m.binary(mul, dst, a, b) }

// Div is dst = a/b.
func (m *Machine) Div(dst, a Vector, b Operand) { m.binary(div, dst, a, b) }

// Sqrt is dst = √a.
func (m *Machine) Sqrt(dst Vector, a Operand) { m.unary(sqrt, dst, a) }

// MulAdd is sum += a·b, rounded once.
func (m *Machine) MulAdd(sum, a Vector, b Operand) { m.binary(mulAdd, sum, a, b) }

// Min is the smaller of a and b. It is NaN if b is; if only a is, levels differ.
func (m *Machine) Min(dst, a Vector, b Operand) { m.binary(minimum, dst, a, b) }

// Max is the larger of a and b. It is NaN if b is; if only a is, levels differ.
func (m *Machine) Max(dst, a Vector, b Operand) { m.binary(maximum, dst, a, b) }

// And is dst = a & b.
func (m *Machine) And(dst, a Vector, b Operand) { m.binary(and, dst, a, b) }

// Or is dst = a | b.
func (m *Machine) Or(dst, a Vector, b Operand) { m.binary(or, dst, a, b) }

// Xor is dst = a ^ b.
func (m *Machine) Xor(dst, a Vector, b Operand) { m.binary(xor, dst, a, b) }

// AddInts is Add for int32.
func (m *Machine) AddInts(dst, a Vector, b Operand) { m.binary(addInts, dst, a, b) }

// SubInts is Sub for int32.
func (m *Machine) SubInts(dst, a Vector, b Operand) { m.binary(subInts, dst, a, b) }

// MulInts is the low 32 bits of a·b.
func (m *Machine) MulInts(dst, a Vector, b Operand) { m.binary(mulInts, dst, a, b) }

// MaxInts is Max for int32.
func (m *Machine) MaxInts(dst, a Vector, b Operand) { m.binary(maxInts, dst, a, b) }

// MaxUints is Max for uint32.
func (m *Machine) MaxUints(dst, a Vector, b Operand) { m.binary(maxUints, dst, a, b) }

// ShiftLeft is dst = a << bits.
func (m *Machine) ShiftLeft(dst, a Vector, bits int) { m.shift(shiftLeft, dst, a, bits) }

// ShiftRight is dst = a >> bits, for uint32.
func (m *Machine) ShiftRight(dst, a Vector, bits int) { m.shift(shiftRight, dst, a, bits) }

// ToFloats converts from int32.
func (m *Machine) ToFloats(dst Vector, a Operand) { m.unary(toFloats, dst, a) }

// ToInts converts to int32, towards zero. Levels differ on NaN and on what does not fit.
func (m *Machine) ToInts(dst Vector, a Operand) { m.unary(toInts, dst, a) }

// ZipLow sets each quad to a0 b0 a1 b1, from the same quad of a and b.
func (m *Machine) ZipLow(dst, a Vector, b Operand) { m.binary(zipLow, dst, a, b) }

// ZipHigh sets each quad to a2 b2 a3 b3.
func (m *Machine) ZipHigh(dst, a Vector, b Operand) { m.binary(zipHigh, dst, a, b) }

// Evens sets each quad to a0 a2 b0 b2.
func (m *Machine) Evens(dst, a Vector, b Operand) { m.binary(evens, dst, a, b) }

// Odds sets each quad to a1 a3 b1 b3.
func (m *Machine) Odds(dst, a Vector, b Operand) { m.binary(odds, dst, a, b) }

// LowPairs sets each quad to a0 a1 b0 b1.
func (m *Machine) LowPairs(dst, a Vector, b Operand) { m.binary(lowPairs, dst, a, b) }

// HighPairs sets each quad to a2 a3 b2 b3.
func (m *Machine) HighPairs(dst, a Vector, b Operand) { m.binary(highPairs, dst, a, b) }

// Transpose transposes the 4×4 matrix in each quad of four vectors. It borrows two registers.
func (m *Machine) Transpose(v []Vector) {
	defer m.release(m.used)
	low, high := m.Vector().sized(v[0].bytes), m.Vector().sized(v[0].bytes)
	m.ZipLow(low, v[0], v[1])
	m.ZipHigh(high, v[0], v[1])
	m.ZipLow(v[1], v[2], v[3])
	m.ZipHigh(v[3], v[2], v[3])
	m.LowPairs(v[0], low, v[1])
	m.HighPairs(v[1], low, v[1])
	m.LowPairs(v[2], high, v[3])
	m.HighPairs(v[3], high, v[3])
}

// SumLanes leaves the sum of the lanes of v in its first. The order depends on the level.
func (m *Machine) SumLanes(v Vector) { m.reduce(add, v) }

// SumIntLanes is SumLanes for int32.
func (m *Machine) SumIntLanes(v Vector) { m.reduce(addInts, v) }

// MaxIntLanes leaves the largest int32 of v in its first lane.
func (m *Machine) MaxIntLanes(v Vector) { m.reduce(maxInts, v) }

// MaxUintLanes is MaxIntLanes for uint32.
func (m *Machine) MaxUintLanes(v Vector) { m.reduce(maxUints, v) }

// Total sums all the lanes of a group, which it uses up, and returns the lane with the sum.
func (m *Machine) Total(group []Vector) Vector {
	for step := 1; step < len(group); step *= 2 {
		for i := 0; i+step < len(group); i += 2 * step {
			m.Add(group[i], group[i], group[i+step])
		}
	}
	m.SumLanes(group[0])
	return group[0].First()
}

// AddTo adds sums to consecutive vectors in memory, and leaves the results in both.
func (m *Machine) AddTo(to Mem, sums ...Vector) {
	for i, sum := range sums {
		m.Add(sum, sum, to.Offset(i*sum.bytes))
	}
	m.Store(to, sums...)
}
