package machine

// Int is a 64-bit integer register. Its methods change it in place and return it, unless they
// say otherwise. An operand of type any is an Int or an int.
type Int struct {
	m  *Machine
	id int
}

// Mem is an address: a base, perhaps a scaled index, and a constant.
type Mem struct {
	Base, index Int
	scale       int
	offset      int
	// slot names a parameter or result, whose place in the frame is offset.
	slot string
}

// Size is the width and signedness of an integer in memory.
type Size int

// The integers that can be loaded and stored.
const (
	Uint8 Size = iota
	Uint16
	Uint32
	Int32
	Int64
)

// Cache is a level of the cache.
type Cache int

// The caches that a prefetch can fill.
const (
	L1 Cache = iota
	L2
)

type integerOp int

const (
	intSet integerOp = iota
	intAdd
	intSub
	intMul
	intAnd
	intOr
	intXor
	intShiftLeft
	intShiftRight
	intTrailingZeros
	intOnesCount
	intClearLowest
)

type integerOperations interface {
	// StoreInt stores the low bytes of r.
	StoreInt(size Size, to Mem, r Int)
	// Local returns uninitialised memory on the stack, aligned to 8 bytes.
	Local(bytes int) Mem
	// Prefetch asks for the line at an address, which need not be valid.
	Prefetch(into Cache, at Mem)
	// Mark puts a label here.
	Mark(label Label)
	// Jump goes to a label.
	Jump(to Label)

	integer(op integerOp, dst Int, operand any)
	loadInt(size Size, dst Int, from Mem)
	address(dst Int, of Mem)
	jumpIf(a Int, relation Relation, b any, to Label)
	countDown(count Int, loop Label)
	outOfLine(body func())
}

func (m *Machine) newInt() Int {
	m.scalar++
	return Int{m, m.scalar}
}

// Int returns a new register that holds value, an Int or an int.
func (m *Machine) Int(value any) Int { return m.newInt().Set(value) }

// LoadInt returns a new register that holds the integer at an address.
func (m *Machine) LoadInt(size Size, from Mem) Int { return m.newInt().Load(size, from) }

func (r Int) apply(op integerOp, operand any) Int {
	r.m.integer(op, r, operand)
	return r
}

// Load sets r to the integer at an address.
func (r Int) Load(size Size, from Mem) Int {
	r.m.loadInt(size, r, from)
	return r
}

// Set is r = x.
func (r Int) Set(x any) Int { return r.apply(intSet, x) }

// Add is r += x.
func (r Int) Add(x any) Int { return r.apply(intAdd, x) }

// Sub is r -= x.
func (r Int) Sub(x any) Int { return r.apply(intSub, x) }

// Mul is r *= x.
func (r Int) Mul(x any) Int { return r.apply(intMul, x) }

// And is r &= x.
func (r Int) And(x any) Int { return r.apply(intAnd, x) }

// Or is r |= x.
func (r Int) Or(x any) Int { return r.apply(intOr, x) }

// Xor is r ^= x.
func (r Int) Xor(x any) Int { return r.apply(intXor, x) }

// ShiftLeft is r <<= x % 64.
func (r Int) ShiftLeft(x any) Int { return r.apply(intShiftLeft, x) }

// ShiftRight is r >>= x % 64, without sign.
func (r Int) ShiftRight(x any) Int { return r.apply(intShiftRight, x) }

// InBytes turns a number of rows into bytes.
func (r Int) InBytes() Int { return r.ShiftLeft(8) }

// ClearLowestBit is r &= r - 1.
func (r Int) ClearLowestBit() Int { return r.apply(intClearLowest, r) }

// TrailingZeros returns a new register with the position of the lowest bit of r, or 64.
func (r Int) TrailingZeros() Int { return r.m.newInt().apply(intTrailingZeros, r) }

// OnesCount returns a new register with the number of bits set in r.
func (r Int) OnesCount() Int { return r.m.newInt().apply(intOnesCount, r) }

// Is compares r with x, as signed numbers.
func (r Int) Is(relation Relation, x any) Test {
	return func(want bool, to Label) {
		if want {
			r.m.jumpIf(r, relation, x, to)
		} else {
			r.m.jumpIf(r, opposites[relation], x, to)
		}
	}
}

var opposites = map[Relation]Relation{
	Equal: NotEqual, NotEqual: Equal, Less: GreaterOrEqual, GreaterOrEqual: Less, Greater: LessOrEqual, LessOrEqual: Greater,
}

// Offset returns the address that lies so many bytes further on. It shares the registers of a.
func (a Mem) Offset(bytes int) Mem {
	a.offset += bytes
	return a
}

// Index returns the address a + index·scale, for a scale of 1, 2, 4 or 8.
func (a Mem) Index(index Int, scale int) Mem {
	if a.scale != 0 {
		panic("an address has one index at most: take a Cursor first")
	}
	a.index, a.scale = index, scale
	return a
}

// Advance moves a, and all that share its base, by an Int or an int of bytes.
func (a Mem) Advance(bytes any) { a.Base.Add(bytes) }

// At addresses the i-th vector from a.
func (m *Machine) At(a Mem, i int) Mem { return a.Offset(i * m.Bytes) }

// Cursor returns a copy of a that can move on its own.
func (m *Machine) Cursor(a Mem) Mem {
	r := m.newInt()
	m.address(r, a)
	return Mem{Base: r}
}

// RowOf addresses the row of a tile whose offset in bytes is the uint32 at term.
func (m *Machine) RowOf(tile, term Mem) Mem {
	// A plain base keeps a load fused with its arithmetic on Intel cores.
	tile.Base = m.LoadInt(Uint32, term).Add(tile.Base)
	return tile
}
