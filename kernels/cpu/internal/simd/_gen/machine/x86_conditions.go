package machine

import avo "github.com/mmcloughlin/avo/operand"

// predicates are those of VCMPPS that raise no exception.
var predicates = map[Relation]avo.U8{
	Equal: 0x00, NotEqual: 0x04, Less: 0x11, LessOrEqual: 0x12, Greater: 0x1e, GreaterOrEqual: 0x1d,
	NotLess: 0x15, NotLessOrEqual: 0x16, NotGreater: 0x1a, NotGreaterOrEqual: 0x19,
}

func (x *x86) Cond() Cond {
	if !x.avx512() {
		return Cond{vector: x.m.Vector()}
	}
	x.masks = append(x.masks, x.asm.K())
	return Cond{vector: Vector{bytes: x.m.Bytes}, mask: len(x.masks)}
}

func (x *x86) cond(c Cond) avo.Op {
	if x.avx512() {
		return x.masks[c.mask-1]
	}
	return x.operand(c.operand(), c.vector.bytes)
}

func (c Cond) operand() Operand {
	if c.stored != nil {
		return *c.stored
	}
	return c.vector
}

// inRegister may take a register.
func (x *x86) inRegister(o Operand, bytes int) Vector {
	if at, inMemory := o.(Mem); inMemory {
		return x.Load(at, x.m.Vector().sized(bytes))[0]
	}
	return o.(Vector).sized(bytes)
}

func (x *x86) Compare(dst Cond, a Vector, relation Relation, b Operand) {
	x.asm.VCMPPS(predicates[relation], x.operand(b, dst.vector.bytes), vec(a, dst.vector.bytes), x.cond(dst))
}

func (x *x86) CompareInts(dst Cond, a Vector, relation Relation, b Operand) {
	defer x.m.release(x.m.used)
	bytes := dst.vector.bytes
	if relation == Less {
		a, relation, b = x.inRegister(b, bytes), Greater, a
	}
	map[Relation]func(...avo.Op){Equal: x.asm.VPCMPEQD, Greater: x.asm.VPCMPGTD}[relation](x.operand(b, bytes), vec(a, bytes), x.cond(dst))
}

func (x *x86) Choose(dst Vector, c Cond, yes, no Vector) {
	defer x.m.release(x.m.used)
	if x.avx512() {
		x.asm.VBLENDMPS(vec(yes, dst.bytes), vec(no, dst.bytes), x.cond(c), whole(dst))
	} else {
		x.asm.VBLENDVPS(whole(x.inRegister(c.operand(), dst.bytes)), vec(yes, dst.bytes), vec(no, dst.bytes), whole(dst))
	}
}

func (x *x86) Keep(dst Vector, c Cond, v Operand) {
	defer x.m.release(x.m.used)
	switch {
	case x.avx512():
		x.asm.VMOVUPS_Z(x.operand(v, dst.bytes), x.cond(c), whole(dst))
	case c.stored != nil:
		x.binary(and, dst, x.inRegister(v, dst.bytes), *c.stored)
	default:
		x.binary(and, dst, c.vector, v)
	}
}

// negation is the opposite of a mask, for the instruction at one place in the function.
type negation struct {
	mask, place int
	register    avo.Op
}

// negated returns the opposite of c for the next instruction. Neighbours share it.
func (x *x86) negated(c Cond) avo.Op {
	if x.not.mask != c.mask || x.not.place != len(x.function.Nodes)-1 {
		x.not = negation{mask: c.mask, register: x.asm.K()}
		x.asm.KNOTW(x.cond(c), x.not.register)
	}
	x.not.place = len(x.function.Nodes)
	return x.not.register
}

func (x *x86) Drop(dst Vector, c Cond, v Vector) {
	defer x.m.release(x.m.used)
	if x.avx512() {
		x.asm.VMOVUPS_Z(vec(v, dst.bytes), x.negated(c), whole(dst))
	} else {
		x.binary(andNot, dst, x.inRegister(c.operand(), dst.bytes), v)
	}
}

func (x *x86) MulWhere(dst Vector, c Cond, a Vector, b Operand) {
	if x.avx512() {
		x.asm.VMULPS_Z(x.operand(b, dst.bytes), vec(a, dst.bytes), x.cond(c), whole(dst))
		return
	}
	x.binary(mul, dst, a, b)
	x.Keep(dst, c, dst)
}

func (x *x86) Counter() func(count Vector, c Cond) {
	if !x.avx512() {
		return func(count Vector, c Cond) { x.binary(subInts, count, count, c.operand()) }
	}
	one := x.m.Bits(1)
	return func(count Vector, c Cond) { x.accumulate(addInts, count, c, one) }
}

func (x *x86) accumulate(op vectorOp, sum Vector, c Cond, v Vector) {
	if x.avx512() {
		x.instruction(op)(vec(v, sum.bytes), whole(sum), x.cond(c), whole(sum))
	} else {
		x.m.accumulateMasked(op, sum, c, v)
	}
}

func (x *x86) laneBits(conditions []Cond) (all Int) {
	for i, c := range conditions {
		bits := x.m.newInt()
		if x.avx512() {
			x.asm.KMOVW(x.cond(c), x.gp(bits).As32())
		} else {
			x.m.Scoped(func() { x.asm.VMOVMSKPS(whole(x.inRegister(c.operand(), c.vector.bytes)), x.gp(bits).As32()) })
		}
		if i == 0 {
			all = bits
		} else {
			all.Or(bits.ShiftLeft(i * c.vector.bytes / 4))
		}
	}
	return all
}

func (x *x86) gateTable() Mem {
	if x.avx512() {
		return Mem{}
	}
	return x.pointTo(avo.NewDataAddr(avo.Symbol{Name: laneMasks}, 0))
}

func (x *x86) openGate(g Gates, i int) Cond {
	if !x.avx512() {
		at := g.table.Index(x.m.LoadInt(Uint8, g.Offset(i)).ShiftLeft(5), 1)
		return Cond{vector: Vector{bytes: x.m.Bytes}, stored: &at}
	}
	c := x.Cond()
	x.asm.KMOVW(x.mem(g.Offset(2*i)), x.cond(c))
	return c
}
