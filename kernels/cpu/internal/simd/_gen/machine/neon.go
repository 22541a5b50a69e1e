package machine

import (
	"fmt"
	"math/bits"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// neon is the back end for arm64. It writes text, in which an integer register is "{id}" until
// allocate has chosen one.
type neon struct {
	m         *Machine
	lines     []line
	locals    int
	constants map[int]Int
	// block numbers the out-of-line block that is being written, and is 0 outside them.
	block, blocks int
}

type line struct {
	text string
	// label is set on a label's line, and target on a jump's.
	label, target Label
	block         int
}

// Go keeps R18 for the platform, R27 for the assembler, R28 for g, R29 for frames and R30 for returns.
var integerRegisters = []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 19, 20, 21, 22, 23, 24, 25, 26}

var placeholder = regexp.MustCompile(`\{\d+\}`)

func assembleNEON(m *Machine, name string, describe func(*Machine)) string {
	n := &neon{m: m, constants: map[int]Int{}}
	m.backEnd = n
	describe(m)
	n.emit("RET")
	registers := n.allocate()
	slices.SortStableFunc(n.lines, func(a, b line) int { return a.block - b.block })

	var text strings.Builder
	flags := "NOSPLIT, "
	if n.locals > smallFrame {
		flags = ""
	}
	fmt.Fprintf(&text, "TEXT ·%s(SB), %s$%d-%d\n", name, flags, n.locals, m.signature.bytes)
	for _, l := range n.lines {
		if l.label != "" {
			fmt.Fprintf(&text, "\n%s:\n", l.label)
		} else {
			fmt.Fprintf(&text, "\t%s\n", placeholder.ReplaceAllStringFunc(l.text, func(id string) string { return "R" + strconv.Itoa(registers[id]) }))
		}
	}
	return text.String()
}

// allocate gives each integer a register from its first mention to its last, and for the whole of
// any loop that it enters or leaves. The lines are still in the order of the description.
func (n *neon) allocate() map[string]int {
	var ids []string
	first, last, labels := map[string]int{}, map[string]int{}, map[Label]int{}
	for i, l := range n.lines {
		for _, id := range placeholder.FindAllString(l.text, -1) {
			if _, seen := first[id]; !seen {
				first[id], ids = i, append(ids, id)
			}
			last[id] = i
		}
		if l.label != "" {
			labels[l.label] = i
		}
	}
	for end, l := range n.lines {
		if start, jumps := labels[l.target]; jumps && start < end {
			for _, id := range ids {
				if first[id] < start && last[id] > start {
					last[id] = max(last[id], end)
				} else if first[id] < end && last[id] > end {
					first[id] = start
				}
			}
		}
	}
	slices.SortStableFunc(ids, func(a, b string) int { return first[a] - first[b] })
	registers, freeFrom := map[string]int{}, map[int]int{}
	for _, id := range ids {
		i := slices.IndexFunc(integerRegisters, func(r int) bool { return freeFrom[r] <= first[id] })
		if i < 0 {
			panic("out of integer registers")
		}
		registers[id], freeFrom[integerRegisters[i]] = integerRegisters[i], last[id]+1
	}
	return registers
}

func (n *neon) emit(format string, operands ...any) {
	n.lines = append(n.lines, line{text: fmt.Sprintf(format, operands...), block: n.block})
}

// String is the placeholder of r in the text for NEON.
func (r Int) String() string { return fmt.Sprintf("{%d}", r.id) }

func (n *neon) branch(instruction string, to Label) {
	n.lines = append(n.lines, line{text: instruction + " " + string(to), target: to, block: n.block})
}

func (n *neon) Mark(label Label) { n.lines = append(n.lines, line{label: label, block: n.block}) }

func (n *neon) Jump(to Label) { n.branch("B", to) }

func (n *neon) outOfLine(body func()) {
	outer := n.block
	n.blocks++
	n.block = n.blocks
	body()
	n.block = outer
}

// unindexed returns a as a base and a constant.
func (n *neon) unindexed(a Mem) Mem {
	if a.scale == 0 {
		return a
	}
	return n.m.Cursor(a.Offset(-a.offset)).Offset(a.offset)
}

// mem returns the operand for an access of the given size. The assembler copes with any offset.
func (n *neon) mem(a Mem, bytes int) string {
	switch {
	case a.slot != "":
		return fmt.Sprintf("%s+%d(FP)", a.slot, a.offset)
	case a.offset == 0 && a.scale == 1 && bytes <= 8:
		return fmt.Sprintf("(%s)(%s)", a.Base, a.index)
	case a.offset == 0 && a.scale == bytes:
		return fmt.Sprintf("(%s)(%s<<%d)", a.Base, a.index, bits.TrailingZeros(uint(bytes)))
	}
	a = n.unindexed(a)
	return fmt.Sprintf("%d(%s)", a.offset, a.Base)
}

func (n *neon) source(operand any) string {
	if r, ok := operand.(Int); ok {
		return r.String()
	}
	return fmt.Sprintf("$%d", operand.(int))
}

func (n *neon) integer(op integerOp, dst Int, operand any) {
	switch op {
	case intSet:
		n.emit("MOVD %s, %s", n.source(operand), dst)
	case intMul:
		if _, constant := operand.(int); constant {
			operand = n.m.Int(operand)
		}
		n.emit("MUL %s, %s", operand, dst)
	case intTrailingZeros:
		n.emit("RBIT %s, %s", operand, dst)
		n.emit("CLZ %s, %s", dst, dst)
	case intOnesCount:
		defer n.m.release(n.m.used)
		v := n.m.Vector().index
		n.emit("FMOVD %s, F%d", operand, v)
		n.emit("VCNT V%d.B8, V%[1]d.B8", v)
		n.emit("VUADDLV V%d.B8, V%[1]d", v)
		n.emit("FMOVD F%d, %s", v, dst)
	case intClearLowest:
		less := n.m.newInt()
		n.emit("SUB $1, %s, %s", dst, less)
		n.emit("AND %s, %s", less, dst)
	default:
		n.emit("%s %s, %s", map[integerOp]string{
			intAdd: "ADD", intSub: "SUB", intAnd: "AND", intOr: "ORR", intXor: "EOR", intShiftLeft: "LSL", intShiftRight: "LSR",
		}[op], n.source(operand), n.inPlace(dst, operand))
	}
}

// inPlace returns the last operands of an instruction that changes r. If r has only just been
// copied, it takes that copy back, since arm64 can read one register and write another.
func (n *neon) inPlace(r Int, other any) string {
	last := n.lines[len(n.lines)-1]
	if source, copied := strings.CutPrefix(last.text, "MOVD {"); copied && strings.HasSuffix(source, "}, "+r.String()) && other != r {
		n.lines = n.lines[:len(n.lines)-1]
		return "{" + source
	}
	return r.String()
}

// constant returns a register that is set once, at the start of the kernel.
func (n *neon) constant(value int) Int {
	if _, known := n.constants[value]; !known {
		n.constants[value] = n.m.newInt()
		n.lines = slices.Insert(n.lines, 0, line{text: fmt.Sprintf("MOVD $%#x, %s", value, n.constants[value])})
	}
	return n.constants[value]
}

var integerMoves = map[Size]struct {
	load, store string
	bytes       int
}{Uint8: {"MOVBU", "MOVB", 1}, Uint16: {"MOVHU", "MOVH", 2}, Uint32: {"MOVWU", "MOVW", 4}, Int32: {"MOVW", "MOVW", 4}, Int64: {"MOVD", "MOVD", 8}}

func (n *neon) loadInt(size Size, dst Int, from Mem) {
	n.emit("%s %s, %s", integerMoves[size].load, n.mem(from, integerMoves[size].bytes), dst)
}

func (n *neon) StoreInt(size Size, to Mem, r Int) {
	n.emit("%s %s, %s", integerMoves[size].store, r, n.mem(to, integerMoves[size].bytes))
}

func (n *neon) address(dst Int, of Mem) {
	switch of.scale {
	case 0:
		dst.Set(of.Base)
	case 1:
		n.emit("ADD %s, %s, %s", of.index, of.Base, dst)
	default:
		n.emit("ADD %s<<%d, %s, %s", of.index, bits.TrailingZeros(uint(of.scale)), of.Base, dst)
	}
	if of.offset != 0 {
		dst.Add(of.offset)
	}
}

func (n *neon) Local(bytes int) Mem {
	n.locals += roundUp(bytes, 16)
	r := n.m.newInt()
	n.emit("MOVD $local-%d(SP), %s", n.locals, r)
	return Mem{Base: r}
}

func (n *neon) Prefetch(into Cache, at Mem) {
	const farthest = 32760
	if at = n.unindexed(at); at.offset < 0 || at.offset > farthest || at.offset%8 != 0 {
		at = n.m.Cursor(at)
	}
	n.emit("PRFM %s, %s", n.mem(at, 8), map[Cache]string{L1: "PLDL1KEEP", L2: "PLDL2KEEP"}[into])
}

func (n *neon) jumpIf(a Int, relation Relation, b any, to Label) {
	if short := map[Relation]string{Equal: "CBZ", NotEqual: "CBNZ"}[relation]; b == 0 && short != "" {
		n.branch(short+" "+a.String()+",", to)
		return
	}
	n.emit("CMP %s, %s", n.source(b), a)
	n.branch(map[Relation]string{Equal: "BEQ", NotEqual: "BNE", Less: "BLT", LessOrEqual: "BLE", Greater: "BGT", GreaterOrEqual: "BGE"}[relation], to)
}

func (n *neon) countDown(count Int, loop Label) {
	n.emit("SUBS $1, %s", count)
	n.branch("BNE", loop)
}

func (n *neon) FlushingDenormals(body func()) {
	const flushToZero = 1 << 24
	saved := n.m.newInt()
	n.emit("MRS FPCR, %s", saved)
	n.emit("MSR %s, FPCR", n.m.Int(saved).Or(flushToZero))
	body()
	n.emit("MSR %s, FPCR", saved)
}
