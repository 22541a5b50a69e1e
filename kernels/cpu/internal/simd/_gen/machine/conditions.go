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
	// CompareWhere is Compare that is false outside where, which must not be dst.
	CompareWhere(dst, where Cond, a Vector, relation Relation, b Operand)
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

	combine(op vectorOp, dst, a, b Cond)
	accumulate(op vectorOp, sum Vector, c Cond, holds bool, v Vector)
	unless(op vectorOp, v Vector, c Cond, b Vector)
	jumpIfAny(c Cond, want bool, to Label)
	laneBits(conditions []Cond) Int
	gateTable() Mem
	openGate(g Gates, i int) Cond
	putGate(g Gates, i int, conditions []Cond)
}

// Both is dst = a and b.
func (m *Machine) Both(dst, a, b Cond) { m.combine(and, dst, a, b) }

// Either is dst = a or b.
func (m *Machine) Either(dst, a, b Cond) { m.combine(or, dst, a, b) }

// Except is dst = a and not b.
func (m *Machine) Except(dst, a, b Cond) { m.combine(andNot, dst, b, a) }

// AddWhere is sum += v where c holds. Elsewhere a sum of −0 may become 0.
func (m *Machine) AddWhere(sum Vector, c Cond, v Vector) { m.accumulate(add, sum, c, true, v) }

// SubWhere is sum −= v where c holds.
func (m *Machine) SubWhere(sum Vector, c Cond, v Vector) { m.accumulate(sub, sum, c, true, v) }

// AddUnless is sum += v where c does not hold. Elsewhere a sum of −0 may become 0.
func (m *Machine) AddUnless(sum Vector, c Cond, v Vector) { m.accumulate(add, sum, c, false, v) }

// MulUnless is v *= factor where c does not hold.
func (m *Machine) MulUnless(v Vector, c Cond, factor Vector) { m.unless(mul, v, c, factor) }

// Any tests whether c holds in any lane. To ask it of several conditions, join them by Either.
func (m *Machine) Any(c Cond) Test { return func(want bool, to Label) { m.jumpIfAny(c, want, to) } }

// LaneBits returns a new integer register with a bit for each lane of the conditions, the first
// lowest. It takes NEON about six instructions for two conditions, so ask Any first.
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

// Put stores conditions as the gates of the vectors from the i-th on. They must fill whole
// bytes: see [Level.PerGateByte].
func (g Gates) Put(i int, conditions ...Cond) {
	if step := g.m.PerGateByte(); i%step != 0 || len(conditions)%step != 0 {
		panic("Put needs conditions in groups of PerGateByte")
	}
	g.m.putGate(g, i, conditions)
}

// PerGateByte is the fewest vectors whose gates fill whole bytes.
func (l Level) PerGateByte() int { return max(1, 8/l.Lanes()) }

// accumulateMasked is accumulate for the levels whose conditions are vectors.
func (m *Machine) accumulateMasked(op vectorOp, sum Vector, c Cond, holds bool, v Vector) {
	defer m.release(m.used)
	term := m.Vector().sized(sum.bytes)
	if holds {
		m.Keep(term, c, v)
	} else {
		m.Drop(term, c, v)
	}
	m.binary(op, sum, sum, term)
}

// unlessByChoice is unless for the levels whose conditions are vectors.
func (m *Machine) unlessByChoice(op vectorOp, v Vector, c Cond, b Vector) {
	defer m.release(m.used)
	changed := m.Vector().sized(v.bytes)
	m.binary(op, changed, v, b)
	m.Choose(v, c, v, changed)
}
