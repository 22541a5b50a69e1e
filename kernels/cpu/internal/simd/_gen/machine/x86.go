package machine

import (
	"math"
	"regexp"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	avo "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

// x86 is the back end for AVX2 and AVX-512. Avo allocates its integer and mask registers, but
// not its vectors, which avo would spill from AVX2 code into registers that only AVX-512 has.
type x86 struct {
	m        *Machine
	asm      *build.Context
	function *ir.Function
	rare     []ir.Node
	integers map[int]reg.GPVirtual
	masks    []reg.OpmaskVirtual
	not      negation
}

func (x *x86) avx512() bool { return x.m.Bytes == 64 }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// avoHeader matches what avo writes before a function's TEXT line.
var avoHeader = regexp.MustCompile(`(?s)^.*?\nTEXT`)

func assembleX86(m *Machine, name string, describe func(*Machine)) string {
	x := &x86{m: m, asm: build.NewContext(), integers: map[int]reg.GPVirtual{}}
	m.backEnd = x
	x.asm.Function(name)
	x.asm.SignatureExpr("func" + declare(m.signature.params) + declare(m.signature.results))
	file := must(x.asm.Result())
	x.function = file.Functions()[0]
	describe(m)
	x.asm.VZEROUPPER()
	x.asm.RET()
	x.function.Nodes = append(x.function.Nodes, x.rare...)
	if x.function.LocalSize <= smallFrame {
		x.asm.Attributes(attr.NOSPLIT)
	}
	must(file, pass.Compile.Execute(must(x.asm.Result())))
	return avoHeader.ReplaceAllString(string(must(printer.NewGoAsm(printer.Config{}).Print(file))), "TEXT")
}

func declare(slots []slot) string {
	list := "("
	for _, s := range slots {
		list += s.name + " " + s.kind + ","
	}
	return list + ")"
}

func (x *x86) gp(r Int) reg.GPVirtual {
	if x.integers[r.id] == nil {
		x.integers[r.id] = x.asm.GP64()
	}
	return x.integers[r.id]
}

func (x *x86) mem(a Mem) avo.Op {
	if a.slot != "" {
		return avo.NewParamAddr(a.slot, a.offset)
	}
	at := avo.Mem{Base: x.gp(a.Base), Disp: a.offset}
	if a.scale != 0 {
		return at.Idx(x.gp(a.index), uint8(a.scale))
	}
	return at
}

// source returns an Int's register, or an int as an immediate if it fits one.
func (x *x86) source(operand any) avo.Op {
	n, constant := operand.(int)
	switch {
	case !constant:
		return x.gp(operand.(Int))
	case n != int(int32(n)):
		return x.gp(x.m.Int(n))
	}
	return avo.I32(n)
}

func (x *x86) integer(op integerOp, dst Int, operand any) {
	a, r := x.asm, x.gp(dst)
	n, constant := operand.(int)
	switch {
	case op == intSet && constant && n >= 0 && n <= math.MaxUint32:
		a.MOVL(avo.U32(n), r.As32())
	case op == intSet && constant:
		a.MOVQ(avo.I64(n), r)
	case op == intMul && constant:
		a.IMULQ(x.gp(x.m.Int(n)), r)
	case op == intShiftLeft && constant:
		a.SHLQ(avo.U8(n), r)
	case op == intShiftRight && constant:
		a.SHRQ(avo.U8(n), r)
	case op == intShiftLeft:
		a.SHLXQ(x.source(operand), r, r)
	case op == intShiftRight:
		a.SHRXQ(x.source(operand), r, r)
	case op == intMul:
		a.IMULQ(x.source(operand), r)
	default:
		map[integerOp]func(a, b avo.Op){
			intSet: a.MOVQ, intAdd: a.ADDQ, intSub: a.SUBQ, intAnd: a.ANDQ, intOr: a.ORQ, intXor: a.XORQ,
			intTrailingZeros: a.TZCNTQ, intOnesCount: a.POPCNTQ, intClearLowest: a.BLSRQ,
		}[op](x.source(operand), r)
	}
}

func (x *x86) loadInt(size Size, dst Int, from Mem) {
	if size == Uint32 {
		x.asm.MOVL(x.mem(from), x.gp(dst).As32())
		return
	}
	map[Size]func(a, b avo.Op){Uint8: x.asm.MOVBQZX, Uint16: x.asm.MOVWQZX, Int32: x.asm.MOVLQSX, Int64: x.asm.MOVQ}[size](x.mem(from), x.gp(dst))
}

func (x *x86) StoreInt(size Size, to Mem, r Int) {
	switch size {
	case Uint8:
		x.asm.MOVB(x.gp(r).As8(), x.mem(to))
	case Uint16:
		x.asm.MOVW(x.gp(r).As16(), x.mem(to))
	case Uint32, Int32:
		x.asm.MOVL(x.gp(r).As32(), x.mem(to))
	case Int64:
		x.asm.MOVQ(x.gp(r), x.mem(to))
	}
}

func (x *x86) address(dst Int, of Mem) { x.asm.LEAQ(x.mem(of), x.gp(dst)) }

func (x *x86) pointTo(at avo.Op) Mem {
	r := x.m.newInt()
	x.asm.LEAQ(at, x.gp(r))
	return Mem{Base: r}
}

func (x *x86) Local(bytes int) Mem { return x.pointTo(x.asm.AllocLocal(roundUp(bytes, 8))) }

func (x *x86) Prefetch(into Cache, at Mem) {
	map[Cache]func(avo.Op){L1: x.asm.PREFETCHT0, L2: x.asm.PREFETCHT1}[into](x.mem(at))
}

func (x *x86) Mark(label Label) { x.asm.Label(string(label)) }

func (x *x86) Jump(to Label) { x.asm.JMP(avo.LabelRef(to)) }

func (x *x86) jumpIf(r Int, relation Relation, b any, to Label) {
	a := x.asm
	if b == 0 {
		a.TESTQ(x.gp(r), x.gp(r))
	} else {
		a.CMPQ(x.gp(r), x.source(b))
	}
	map[Relation]func(avo.Op){Equal: a.JEQ, NotEqual: a.JNE, Less: a.JLT, LessOrEqual: a.JLE, Greater: a.JGT, GreaterOrEqual: a.JGE}[relation](avo.LabelRef(to))
}

func (x *x86) countDown(count Int, loop Label) {
	x.asm.DECQ(x.gp(count))
	x.asm.JNE(avo.LabelRef(loop))
}

func (x *x86) outOfLine(body func()) {
	start := len(x.function.Nodes)
	body()
	x.rare = append(x.rare, x.function.Nodes[start:]...)
	x.function.Nodes, x.not = x.function.Nodes[:start], negation{}
}

func (x *x86) FlushingDenormals(body func()) {
	const flushToZero = 0x8000
	saved, control := x.asm.AllocLocal(8), x.asm.GP32()
	x.asm.VSTMXCSR(saved)
	x.asm.MOVL(saved, control)
	x.asm.ORL(avo.U32(flushToZero), control)
	x.asm.MOVL(control, saved.Offset(4))
	x.asm.VLDMXCSR(saved.Offset(4))
	body()
	x.asm.VLDMXCSR(saved)
}
