package machine

import (
	"fmt"
	"strings"
)

// instruction is a vector instruction whose registers are $d, $n and $m. Go's assembler lacks
// nearly all floating-point vector arithmetic, so those have an encoding, and their text is in
// Arm's syntax. "make check-neon" has LLVM confirm that each text gives its encoding.
type instruction struct {
	text     string
	encoding uint32
}

var neonInstructions = map[vectorOp]instruction{
	add:       {"fadd $d.4s, $n.4s, $m.4s", 0x4e20d400},
	sub:       {"fsub $d.4s, $n.4s, $m.4s", 0x4ea0d400},
	mul:       {"fmul $d.4s, $n.4s, $m.4s", 0x6e20dc00},
	div:       {"fdiv $d.4s, $n.4s, $m.4s", 0x6e20fc00},
	minimum:   {"fmin $d.4s, $n.4s, $m.4s", 0x4ea0f400},
	maximum:   {"fmax $d.4s, $n.4s, $m.4s", 0x4e20f400},
	mulAdd:    {text: "VFMLA $m.S4, $n.S4, $d.S4"},
	and:       {text: "VAND $m.B16, $n.B16, $d.B16"},
	or:        {text: "VORR $m.B16, $n.B16, $d.B16"},
	xor:       {text: "VEOR $m.B16, $n.B16, $d.B16"},
	andNot:    {"bic $d.16b, $n.16b, $m.16b", 0x4e601c00},
	addInts:   {text: "VADD $m.S4, $n.S4, $d.S4"},
	subInts:   {text: "VSUB $m.S4, $n.S4, $d.S4"},
	mulInts:   {"mul $d.4s, $n.4s, $m.4s", 0x4ea09c00},
	maxInts:   {"smax $d.4s, $n.4s, $m.4s", 0x4ea06400},
	maxUints:  {"umax $d.4s, $n.4s, $m.4s", 0x6ea06400},
	zipLow:    {text: "VZIP1 $m.S4, $n.S4, $d.S4"},
	zipHigh:   {text: "VZIP2 $m.S4, $n.S4, $d.S4"},
	evens:     {text: "VUZP1 $m.S4, $n.S4, $d.S4"},
	odds:      {text: "VUZP2 $m.S4, $n.S4, $d.S4"},
	lowPairs:  {text: "VZIP1 $m.D2, $n.D2, $d.D2"},
	highPairs: {text: "VZIP2 $m.D2, $n.D2, $d.D2"},
	move:      {text: "VMOV $n.B16, $d.B16"},
	sqrt:      {"fsqrt $d.4s, $n.4s", 0x6ea1f800},
	toFloats:  {"scvtf $d.4s, $n.4s", 0x4e21d800},
	toInts:    {"fcvtzs $d.4s, $n.4s", 0x4ea1b800},
}

// byElement multiplies by one lane of $m.
var byElement = map[vectorOp]instruction{
	mul:    {"fmul $d.4s, $n.4s, $m.s", 0x4f809000},
	mulAdd: {"fmla $d.4s, $n.4s, $m.s", 0x4f801000},
}

// acrossLanes reduces $n to the first lane of $d, which is named as a scalar.
var acrossLanes = map[vectorOp]instruction{
	minimum:  {"fminv $s, $n.4s", 0x6eb0f800},
	maximum:  {"fmaxv $s, $n.4s", 0x6e30f800},
	addInts:  {"addv $s, $n.4s", 0x4eb1b800},
	maxInts:  {"smaxv $s, $n.4s", 0x4eb0a800},
	maxUints: {"umaxv $s, $n.4s", 0x6eb0a800},
}

// put emits an instruction with its registers d, n and perhaps m.
func (n *neon) put(in instruction, registers ...Vector) {
	text, word, prefix := in.text, in.encoding, "v"
	if word == 0 {
		prefix = "V"
	}
	text = strings.ReplaceAll(text, "$s", fmt.Sprint("s", registers[0].index))
	for i, v := range registers {
		if v.element != 0 {
			panic("a factor can only multiply a vector: " + in.text)
		}
		text = strings.ReplaceAll(text, []string{"$d", "$n", "$m"}[i], fmt.Sprint(prefix, v.index))
		word |= uint32(v.index) << []int{0, 5, 16}[i]
	}
	if in.encoding == 0 {
		n.emit("%s", text)
	} else {
		n.emit("WORD $0x%08x // %s", word, text)
	}
}

// inRegister may take a register.
func (n *neon) inRegister(o Operand, bytes int) Vector {
	if at, inMemory := o.(Mem); inMemory {
		return n.Load(at, n.m.Vector().sized(bytes))[0]
	}
	return o.(Vector)
}

func (n *neon) binary(op vectorOp, dst, a Vector, operand Operand) {
	defer n.m.release(n.m.used)
	b := n.inRegister(operand, dst.bytes)
	if a.element != 0 || op == andNot {
		a, b = b, a
	}
	if in, multiplies := byElement[op]; multiplies && b.element != 0 {
		lane := uint32(b.element - 1)
		b.element = 0
		n.put(instruction{fmt.Sprintf("%s[%d]", in.text, lane), in.encoding | lane&1<<21 | lane>>1<<11}, dst, a, b)
		return
	}
	n.put(neonInstructions[op], dst, a, b)
}

func (n *neon) unary(op vectorOp, dst Vector, a Operand) {
	if at, inMemory := a.(Mem); inMemory {
		a = n.Load(at, dst)[0]
	}
	n.put(neonInstructions[op], dst, a.(Vector))
}

func (n *neon) shift(op vectorOp, dst, a Vector, bits int) {
	switch {
	case bits == 0:
		n.m.Move(dst, a)
	case op == shiftLeft:
		n.emit("VSHL $%d, V%d.S4, V%d.S4", bits, a.index, dst.index)
	default:
		n.emit("VUSHR $%d, V%d.S4, V%d.S4", bits, a.index, dst.index)
	}
}

func (n *neon) reduce(op vectorOp, v Vector) {
	if op != add {
		n.put(acrossLanes[op], v, v)
		return
	}
	for range 2 {
		n.put(instruction{"faddp $d.4s, $n.4s, $m.4s", 0x6e20d400}, v, v, v)
	}
}

var floatMoves = map[int]string{4: "FMOVS", 8: "FMOVD", 16: "FMOVQ"}

// transfer moves a group two vectors at a time, where the offset is within reach of that.
func (n *neon) transfer(at Mem, group []Vector, one, two func(at string, v []Vector)) {
	const reach = 1008
	if len(group) > 1 {
		at = n.unindexed(at)
		if end := at.offset + 16*len(group); len(group) > 2 && (at.offset < -reach || end > reach+32 || at.offset%16 != 0) {
			at = n.m.Cursor(at)
		}
	}
	for len(group) > 0 {
		count, move := 1, one
		if len(group) > 1 && group[0].bytes == 16 && at.offset%16 == 0 && max(at.offset, -at.offset) <= reach {
			count, move = 2, two
		}
		move(n.mem(at, group[0].bytes), group)
		at, group = at.Offset(count*group[0].bytes), group[count:]
	}
}

func (n *neon) Load(from Mem, group ...Vector) []Vector {
	n.transfer(from, group,
		func(at string, v []Vector) { n.emit("%s %s, F%d", floatMoves[v[0].bytes], at, v[0].index) },
		func(at string, v []Vector) { n.emit("FLDPQ %s, (F%d, F%d)", at, v[0].index, v[1].index) })
	return group
}

func (n *neon) Store(to Mem, group ...Vector) {
	n.transfer(to, group,
		func(at string, v []Vector) { n.emit("%s F%d, %s", floatMoves[v[0].bytes], v[0].index, at) },
		func(at string, v []Vector) { n.emit("FSTPQ (F%d, F%d), %s", v[0].index, v[1].index, at) })
}

func (n *neon) LoadBytes(dst Vector, from Mem) {
	n.Load(from, dst.First())
	n.emit("VUXTL V%d.B8, V%[1]d.H8", dst.index)
	n.emit("VUXTL V%d.H4, V%[1]d.S4", dst.index)
}

// plain returns the register that holds an address, which is all that a lane's load can take.
func (n *neon) plain(at Mem) Int {
	if at = n.unindexed(at); at.offset != 0 {
		at = n.m.Cursor(at)
	}
	return at.Base
}

func (n *neon) LoadLanes(dst Vector, from func(lane int) Mem) {
	n.Load(from(0), dst.First())
	for lane := 1; lane < 4; lane++ {
		n.emit("VLD1 (%s), V%d.S[%d]", n.plain(from(lane)), dst.index, lane)
	}
}

func (n *neon) LoadHighPair(from Mem, v Vector) {
	n.emit("VLD1 (%s), V%d.D[1]", n.plain(from), v.index)
}

func (n *neon) StoreHighPair(to Mem, v Vector) { n.emit("VST1 V%d.D[1], (%s)", v.index, n.plain(to)) }

func (n *neon) BroadcastPair(dst Vector, from Mem) {
	n.Load(from, dst.Pair())
	n.emit("VDUP V%d.D[0], V%[1]d.D2", dst.index)
}

func (n *neon) Gather(dst Vector, table Mem, indices Vector) {
	base := n.plain(table)
	n.LoadLanes(dst, func(lane int) Mem {
		at := n.m.newInt()
		n.emit("VMOV V%d.S[%d], %s", indices.index, lane, at)
		n.emit("ADD %s.SXTW<<2, %s, %s", at, base, at)
		return Mem{Base: at}
	})
}

func (n *neon) Clear(group ...Vector) {
	for _, v := range group {
		n.emit("VMOVI $0, V%d.B16", v.index)
	}
}

func (n *neon) Broadcast(dst Vector, from Operand) {
	if at, inMemory := from.(Mem); inMemory {
		from = n.Load(at, dst.First())[0]
	}
	n.Lane(dst, from.(Vector), max(0, from.(Vector).element-1))
}

func (n *neon) BroadcastInt(dst Vector, r Int) { n.emit("VDUP %s, V%d.S4", r, dst.index) }

func (n *neon) Lane(dst, v Vector, lane int) {
	n.emit("VDUP V%d.S[%d], V%d.S4", v.index, lane, dst.index)
}

func (n *neon) Factors(from Mem, count int) (factors []Vector) {
	for len(factors) < count {
		lanes := min(4, count-len(factors))
		if lanes == 3 {
			lanes = 2 // Nothing may be read past the last.
		}
		v := n.m.Vector()
		n.Load(from.Offset(4*len(factors)), v.sized(4*lanes))
		for v.element = 1; v.element <= lanes; v.element++ {
			factors = append(factors, v)
		}
	}
	return factors
}

func (n *neon) AddMultiple(sums []Vector, factor Vector, from Mem) {
	from = n.unindexed(from)
	for first, step := 0, max(1, min(2, n.m.Free())); first < len(sums); first += step {
		n.m.Scoped(func() {
			for i, v := range n.m.Loaded(n.m.At(from, first), min(step, len(sums)-first)) {
				n.binary(mulAdd, sums[first+i], v, factor)
			}
		})
	}
}

func (n *neon) MulThenAdd(v, factor Vector, addend Operand) {
	defer n.m.release(n.m.used)
	sum := n.inRegister(addend, v.bytes)
	if v.bytes == 4 {
		n.emit("FMADDS F%d, F%d, F%d, F%[3]d", factor.index, sum.index, v.index)
		return
	}
	if kept, inRegister := addend.(Vector); inRegister {
		sum = n.m.Vector()
		n.m.Move(sum, kept)
	}
	n.binary(mulAdd, sum, v, factor)
	n.m.Move(v, sum)
}

func (n *neon) Magnitudes() func(dst, v Vector) {
	return func(dst, v Vector) { n.put(instruction{"fabs $d.4s, $n.4s", 0x4ea0f800}, dst, v) }
}

func (n *neon) Double(from Mem) Vector {
	v := n.m.Vector()
	n.BroadcastPair(v, from)
	return v
}

func (n *neon) Rescale(dst Vector, values Operand, scale, shift Vector) {
	defer n.m.release(n.m.used)
	x, high := n.inRegister(values, 16), n.m.Vector()
	n.put(instruction{"fcvtl2 $d.2d, $n.4s", 0x4e617800}, high, x)
	n.put(instruction{"fcvtl $d.2d, $n.2s", 0x0e617800}, dst, x)
	for _, half := range []Vector{dst, high} {
		n.put(instruction{"fmul $d.2d, $n.2d, $m.2d", 0x6e60dc00}, half, half, scale)
		n.put(instruction{"fsub $d.2d, $n.2d, $m.2d", 0x4ee0d400}, half, half, shift)
	}
	n.put(instruction{"fcvtn $d.2s, $n.2d", 0x0e616800}, dst, dst)
	n.put(instruction{"fcvtn2 $d.4s, $n.2d", 0x4e616800}, dst, high)
}
