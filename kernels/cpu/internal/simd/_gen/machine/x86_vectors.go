package machine

import (
	avo "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// vec returns the register of v at the given width, or at 16 bytes if that is less.
func vec(v Vector, bytes int) reg.Register {
	spec := map[int]reg.Spec{16: reg.S128, 32: reg.S256, 64: reg.S512}[max(bytes, 16)]
	return reg.Vector.Lookup(reg.Index(v.index), spec)
}

func whole(v Vector) reg.Register { return vec(v, v.bytes) }

// operand may take a register, so that no more than the given bytes are read.
func (x *x86) operand(o Operand, bytes int) avo.Op {
	at, inMemory := o.(Mem)
	switch {
	case !inMemory:
		return vec(o.(Vector), bytes)
	case bytes < 16:
		return whole(x.Load(at, x.m.Vector().sized(bytes))[0])
	}
	return x.mem(at)
}

func (x *x86) mover(v Vector) func(...avo.Op) {
	switch v.bytes {
	case 4:
		return x.asm.VMOVSS
	case 8:
		return x.asm.VMOVSD
	}
	return x.asm.VMOVUPS
}

func (x *x86) Load(from Mem, group ...Vector) []Vector {
	for i, v := range group {
		x.mover(v)(x.mem(from.Offset(i*v.bytes)), whole(v))
	}
	return group
}

func (x *x86) Store(to Mem, group ...Vector) {
	for i, v := range group {
		x.mover(v)(whole(v), x.mem(to.Offset(i*v.bytes)))
	}
}

func (x *x86) LoadBytes(dst Vector, from Mem) { x.asm.VPMOVZXBD(x.mem(from), whole(dst)) }

func (x *x86) Gather(dst Vector, table Mem, indices Vector) {
	defer x.m.release(x.m.used)
	if dst.index == indices.index {
		panic("Gather cannot replace its indices")
	}
	if table.scale != 0 {
		table = x.m.Cursor(table)
	}
	at := x.mem(table).(avo.Mem).Idx(vec(indices, dst.bytes), 4)
	x.Clear(dst) // or the gather would wait for its last value
	if x.avx512() {
		all, bits := x.asm.K(), x.m.Int(0xffff)
		x.asm.KMOVW(x.gp(bits).As32(), all)
		x.asm.VGATHERDPS(at, all, whole(dst))
		return
	}
	all := vec(x.m.Vector(), dst.bytes)
	x.asm.VPCMPEQD(all, all, all)
	x.asm.VGATHERDPS(all, at, whole(dst))
}

func (x *x86) Clear(group ...Vector) {
	for _, v := range group {
		x.asm.VXORPS(whole(v), whole(v), whole(v))
	}
}

func (x *x86) Broadcast(dst Vector, from Operand) {
	x.asm.VBROADCASTSS(x.operand(from, 16), whole(dst))
}

func (x *x86) BroadcastInt(dst Vector, r Int) {
	x.asm.VMOVD(x.gp(r).As32(), vec(dst, 16))
	x.asm.VPBROADCASTD(vec(dst, 16), whole(dst))
}

func (x *x86) Lane(dst, v Vector, lane int) { x.asm.VPERMILPS(avo.U8(lane), vec(v, 16), vec(dst, 16)) }

func (x *x86) Factors(from Mem, count int) []Vector {
	factors := x.m.Vectors(count)
	for i, v := range factors {
		x.Broadcast(v, from.Offset(4*i))
	}
	return factors
}

func (x *x86) AddMultiple(sums []Vector, factor Vector, from Mem) {
	for i, sum := range sums {
		x.binary(mulAdd, sum, factor, from.Offset(i*sum.bytes))
	}
}

func (x *x86) MulThenAdd(v, factor Vector, addend Operand) {
	defer x.m.release(x.m.used)
	if v.bytes == 4 {
		x.asm.VFMADD213SS(x.operand(addend, 16), vec(factor, 16), whole(v))
	} else {
		x.asm.VFMADD213PS(x.operand(addend, v.bytes), vec(factor, v.bytes), whole(v))
	}
}

func (x *x86) Magnitudes() func(dst, v Vector) {
	allButSign := x.m.Bits(0x7fffffff)
	return func(dst, v Vector) { x.binary(and, dst, v, allButSign) }
}

func (x *x86) Double(from Mem) Vector {
	v := x.m.Vector()
	x.BroadcastPair(v.sized(32), from)
	return v
}

func (x *x86) Rescale(dst Vector, values Operand, scale, shift Vector) {
	wide := vec(dst, 32)
	x.asm.VCVTPS2PD(x.operand(values, 16), wide)
	x.asm.VMULPD(vec(scale, 32), wide, wide)
	x.asm.VSUBPD(vec(shift, 32), wide, wide)
	x.asm.VCVTPD2PSY(wide, vec(dst, 16))
}

func (x *x86) instruction(op vectorOp) func(...avo.Op) {
	a := x.asm
	shuffle := func(choice avo.U8) func(...avo.Op) {
		return func(operands ...avo.Op) { a.VSHUFPS(append([]avo.Op{choice}, operands...)...) }
	}
	return map[vectorOp]func(...avo.Op){
		add: a.VADDPS, sub: a.VSUBPS, mul: a.VMULPS, div: a.VDIVPS, mulAdd: a.VFMADD231PS,
		minimum: a.VMINPS, maximum: a.VMAXPS,
		and: a.VANDPS, or: a.VORPS, xor: a.VXORPS, andNot: a.VANDNPS,
		addInts: a.VPADDD, subInts: a.VPSUBD, mulInts: a.VPMULLD, maxInts: a.VPMAXSD, maxUints: a.VPMAXUD,
		zipLow: a.VUNPCKLPS, zipHigh: a.VUNPCKHPS,
		evens: shuffle(0x88), odds: shuffle(0xdd), lowPairs: shuffle(0x44), highPairs: shuffle(0xee),
		move: a.VMOVAPS, sqrt: a.VSQRTPS, toFloats: a.VCVTDQ2PS, toInts: a.VCVTTPS2DQ,
		shiftLeft: a.VPSLLD, shiftRight: a.VPSRLD,
	}[op]
}

func (x *x86) binary(op vectorOp, dst, a Vector, b Operand) {
	defer x.m.release(x.m.used)
	x.instruction(op)(x.operand(b, dst.bytes), vec(a, dst.bytes), whole(dst))
}

func (x *x86) unary(op vectorOp, dst Vector, a Operand) {
	defer x.m.release(x.m.used)
	x.instruction(op)(x.operand(a, dst.bytes), whole(dst))
}

func (x *x86) shift(op vectorOp, dst, a Vector, bits int) {
	x.instruction(op)(avo.U8(bits), vec(a, dst.bytes), whole(dst))
}

func (x *x86) reduce(op vectorOp, v Vector) {
	defer x.m.release(x.m.used)
	spare := x.m.Vector()
	for bytes := v.bytes / 2; bytes >= 4; bytes /= 2 {
		switch {
		case bytes == 32:
			x.asm.VEXTRACTF64X4(avo.U8(1), vec(v, 64), vec(spare, 32))
		case bytes == 16 && x.avx512():
			x.asm.VEXTRACTF32X4(avo.U8(1), vec(v, 32), vec(spare, 16))
		case bytes == 16:
			x.asm.VEXTRACTF128(avo.U8(1), vec(v, 32), vec(spare, 16))
		default:
			x.asm.VPERMILPS(map[int]avo.U8{8: 0x4e, 4: 0xb1}[bytes], vec(v, 16), vec(spare, 16))
		}
		x.binary(op, v.sized(bytes), v, spare)
	}
}

func (x *x86) LoadLanes(dst Vector, from func(lane int) Mem) {
	defer x.m.release(x.m.used)
	part := dst.Quad()
	for quad := range dst.bytes / 16 {
		if quad == 1 {
			part = x.m.Vector().Quad()
		}
		x.Load(from(4*quad), part.First())
		for lane := 1; lane < 4; lane++ {
			x.asm.VINSERTPS(avo.U8(lane<<4), x.mem(from(4*quad+lane)), whole(part), whole(part))
		}
		if quad > 0 {
			x.insertQuad(dst, quad, whole(part))
		}
	}
}

func (x *x86) insertQuad(dst Vector, quad int, from avo.Op) {
	if x.avx512() {
		x.asm.VINSERTF32X4(avo.U8(quad), from, whole(dst), whole(dst))
	} else {
		x.asm.VINSERTF128(avo.U8(quad), from, whole(dst), whole(dst))
	}
}

func (x *x86) LoadHighPair(from Mem, v Vector) { x.asm.VMOVHPS(x.mem(from), vec(v, 16), vec(v, 16)) }

func (x *x86) StoreHighPair(to Mem, v Vector) { x.asm.VMOVHPS(vec(v, 16), x.mem(to)) }

func (x *x86) BroadcastPair(dst Vector, from Mem) {
	if dst.bytes <= 16 {
		x.asm.VMOVDDUP(x.mem(from), whole(dst))
	} else {
		x.asm.VBROADCASTSD(x.mem(from), whole(dst))
	}
}
