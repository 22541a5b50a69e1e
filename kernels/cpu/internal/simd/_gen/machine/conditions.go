package machine

// Cond holds a truth for each lane: in one of seven mask registers on AVX-512, and otherwise in
// a vector register.
type Cond struct {
	vector Vector
	// mask numbers a mask register, from 1.
	mask int
	// stored is where AVX2 finds a gate's condition, which can then only be read.
	stored *Mem
}

// Quad is c as the condition of a quad. Use it for the comparison as well as for what follows.
func (c Cond) Quad() Cond {
	c.vector = c.vector.Quad()
	return c
}

// Relation is a way to compare.
type Relation int

// Of the relations between floats, those whose names start with Not hold for NaN.
const (
	Equal Relation = iota
	NotEqual
	Less
	LessOrEqual
	Greater
	GreaterOrEqual
	NotLess
	NotLessOrEqual
	NotGreater
	NotGreaterOrEqual
)

type conditionOperations interface {
	// Cond takes a register for a condition.
	Cond() Cond
	// Compare sets dst where the relation holds. A Not costs NEON another instruction.
	Compare(dst Cond, a Vector, relation Relation, b Operand)
	// CompareInts is Compare for int32, and for Equal, Greater and Less alone.
	CompareInts(dst Cond, a Vector, relation Relation, b Operand)
	// Choose sets dst to yes where c holds, and to no elsewhere.
	Choose(dst Vector, c Cond, yes, no Vector)
	// Keep sets dst to v where c holds, and to zero elsewhere.
	Keep(dst Vector, c Cond, v Operand)
	// Drop sets dst to zero where c holds, and to v elsewhere.
	Drop(dst Vector, c Cond, v Vector)
	// MulWhere sets dst to a·b where c holds, and to zero elsewhere.
	MulWhere(dst Vector, c Cond, a Vector, b Operand)
	// Counter returns the operation that adds 1 to the int32 lanes where c holds. On AVX-512 it
	// takes a register for a constant.
	Counter() func(count Vector, c Cond)

	accumulate(op vectorOp, sum Vector, c Cond, v Vector)
	laneBits(conditions []Cond) Int
	gateTable() Mem
	openGate(g Gates, i int) Cond
}

// AddWhere is sum += v where c holds. Elsewhere a sum of −0 may become 0.
func (m *Machine) AddWhere(sum Vector, c Cond, v Vector) { m.accumulate(add, sum, c, v) }

// SubWhere is sum −= v where c holds.
func (m *Machine) SubWhere(sum Vector, c Cond, v Vector) { m.accumulate(sub, sum, c, v) }

// LaneBits returns a new integer register with a bit for each lane of the conditions, the first
// lowest. It takes NEON about six instructions for two conditions.
func (m *Machine) LaneBits(conditions ...Cond) Int { return m.laneBits(conditions) }

// Gates is a cursor into gates: uint64s with a bit for each lane of a row.
type Gates struct {
	Mem
	m     *Machine
	table Mem
}

// Gates reads gates from the lane that lies offset bytes into a row, a multiple of 32.
func (m *Machine) Gates(at Mem, offset int) Gates {
	return Gates{at.Offset(offset / 32), m, m.gateTable()}
}

// At is g at another address, which shares the integer register that g has for a table.
func (g Gates) At(at Mem, offset int) Gates { return Gates{at.Offset(offset / 32), g.m, g.table} }

// Open returns the gate of the i-th vector as a condition that can only be read. It takes a
// register on NEON, so call it inside Scoped.
func (g Gates) Open(i int) Cond { return g.m.openGate(g, i) }

// Held is Open for a gate that is used more than once. It also takes a register on AVX2.
func (g Gates) Held(i int) Cond {
	c := g.Open(i)
	if c.stored != nil {
		c = Cond{vector: g.m.Loaded(*c.stored, 1)[0]}
	}
	return c
}

// PerGateByte is the fewest vectors whose gates fill whole bytes.
func (l Level) PerGateByte() int { return max(1, 8/l.Lanes()) }

// accumulateMasked is accumulate for the levels whose conditions are vectors.
func (m *Machine) accumulateMasked(op vectorOp, sum Vector, c Cond, v Vector) {
	defer m.release(m.used)
	term := m.Vector().sized(sum.bytes)
	m.Keep(term, c, v)
	m.binary(op, sum, sum, term)
}
