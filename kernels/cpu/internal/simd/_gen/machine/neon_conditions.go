package machine

import "slices"

func (n *neon) Cond() Cond { return Cond{vector: n.m.Vector()} }

// negations are the relations that NEON has only as the negation of another.
var negations = map[Relation]Relation{
	NotEqual: Equal, NotLess: Less, NotLessOrEqual: LessOrEqual, NotGreater: Greater, NotGreaterOrEqual: GreaterOrEqual,
}

var floatComparisons = map[Relation]instruction{
	Equal:          {"fcmeq $d.4s, $n.4s, $m.4s", 0x4e20e400},
	Greater:        {"fcmgt $d.4s, $n.4s, $m.4s", 0x6ea0e400},
	GreaterOrEqual: {"fcmge $d.4s, $n.4s, $m.4s", 0x6e20e400},
}

var intComparisons = map[Relation]instruction{
	Equal:   {text: "VCMEQ $m.S4, $n.S4, $d.S4"},
	Greater: {"cmgt $d.4s, $n.4s, $m.4s", 0x4ea03400},
}

func (n *neon) compare(comparisons map[Relation]instruction, dst Cond, a Vector, relation Relation, operand Operand) {
	defer n.m.release(n.m.used)
	b := n.inRegister(operand, 16)
	if mirrored, ok := map[Relation]Relation{Less: Greater, LessOrEqual: GreaterOrEqual}[relation]; ok {
		a, relation, b = b, mirrored, a
	}
	n.put(comparisons[relation], dst.vector, a, b)
}

func (n *neon) Compare(dst Cond, a Vector, relation Relation, b Operand) {
	if opposite, negated := negations[relation]; negated {
		n.Compare(dst, a, opposite, b)
		n.put(instruction{"mvn $d.16b, $n.16b", 0x6e205800}, dst.vector, dst.vector)
		return
	}
	n.compare(floatComparisons, dst, a, relation, b)
}

func (n *neon) CompareInts(dst Cond, a Vector, relation Relation, b Operand) {
	n.compare(intComparisons, dst, a, relation, b)
}

func (n *neon) Choose(dst Vector, c Cond, yes, no Vector) {
	switch dst.index {
	case yes.index:
		n.put(instruction{text: "VBIF $m.B16, $n.B16, $d.B16"}, dst, no, c.vector)
	case no.index:
		n.put(instruction{text: "VBIT $m.B16, $n.B16, $d.B16"}, dst, yes, c.vector)
	default:
		n.m.Move(dst, c.vector)
		n.put(instruction{text: "VBSL $m.B16, $n.B16, $d.B16"}, dst, yes, no)
	}
}

func (n *neon) Keep(dst Vector, c Cond, v Operand) { n.binary(and, dst, c.vector, v) }

func (n *neon) Drop(dst Vector, c Cond, v Vector) { n.binary(andNot, dst, c.vector, v) }

func (n *neon) MulWhere(dst Vector, c Cond, a Vector, b Operand) {
	n.binary(mul, dst, a, b)
	n.Keep(dst, c, dst)
}

func (n *neon) Counter() func(count Vector, c Cond) {
	return func(count Vector, c Cond) { n.binary(subInts, count, count, c.vector) }
}

func (n *neon) accumulate(op vectorOp, sum Vector, c Cond, v Vector) {
	n.m.accumulateMasked(op, sum, c, v)
}

// narrowed returns 64 bits that have each lane of one condition in 16, or of two in 8.
func (n *neon) narrowed(conditions ...Cond) Int {
	defer n.m.release(n.m.used)
	v, r := n.m.Vector(), n.m.newInt()
	n.put(instruction{text: "VUZP1 $m.H8, $n.H8, $d.H8"}, v, conditions[0].vector, conditions[len(conditions)-1].vector)
	if len(conditions) == 2 {
		n.put(instruction{text: "VUZP1 $m.B16, $n.B16, $d.B16"}, v, v, v)
	}
	n.emit("FMOVD F%d, %s", v.index, r)
	return r
}

// packed returns a bit for each lane of one or two conditions. One multiplication moves the
// lowest bit of each lane to the top, side by side.
func (n *neon) packed(conditions []Cond) Int {
	lanes, lowest, shifts := 4*len(conditions), 0, 0
	for lane := range lanes {
		lowest |= 1 << (lane * 64 / lanes)
		shifts |= 1 << (64 - lanes + lane - lane*64/lanes)
	}
	return n.narrowed(conditions...).And(lowest).Mul(n.constant(shifts)).ShiftRight(64 - lanes)
}

func (n *neon) laneBits(conditions []Cond) (all Int) {
	for i, pair := range slices.Collect(slices.Chunk(conditions, 2)) {
		if i == 0 {
			all = n.packed(pair)
		} else {
			n.emit("BFI $%d, %s, $%d, %s", 8*i, n.packed(pair), 4*len(pair), all)
		}
	}
	return all
}

func (n *neon) gateTable() Mem {
	r := n.m.newInt()
	n.emit("MOVD $%s(SB), %s", laneMasks, r)
	return Mem{Base: r}
}

// lookUp leaves the vector units alone, which are the busy ones wherever there are gates.
func (n *neon) lookUp(table Mem, offset Int) Cond {
	c := n.Cond()
	n.Load(table.Index(offset, 1), c.vector)
	return c
}

func (n *neon) openGate(g Gates, i int) Cond {
	bits := n.m.LoadInt(Uint8, g.Offset(i/2))
	if i%2 == 0 {
		return n.fromBits(g.table, bits)
	}
	return n.lookUp(g.table, bits.And(0xf0))
}

func (n *neon) fromBits(table Mem, bits Int) Cond {
	offset := n.m.newInt()
	n.emit("UBFIZ $4, %s, $4, %s", bits, offset)
	return n.lookUp(table, offset)
}
