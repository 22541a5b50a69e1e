package machine

import (
	"fmt"
	"math"
	"strings"
)

// smallFrame is the most bytes of locals that need no check of the stack.
const smallFrame = 512

// laneMasks is the table that turns the bits of a gate into a vector, on AVX2 and NEON.
const laneMasks = "·laneMasks"

// Target is a SIMD level for which kernels can be written.
type Target struct {
	// Name is the suffix of the level's functions.
	Name     string
	level    Level
	assemble func(m *Machine, name string, describe func(*Machine)) string
}

// Architecture is the levels of one GOARCH.
type Architecture struct {
	Name    string
	Targets []Target
	// maskLanes is the width of the entries of laneMasks.
	maskLanes int
}

var avx2 = Level{32, 16}

// Architectures lists all that the generator writes for.
var Architectures = []Architecture{
	{"amd64", []Target{{"AVX512", Level{64, 32}, assembleX86}, {"AVX2", avx2, assembleX86}}, 8},
	{"arm64", []Target{{"NEON", Level{16, 32}, assembleNEON}}, 4},
}

// Assemble returns a function in Go's assembly language.
func (t Target) Assemble(name string, signature Signature, describe func(*Machine)) string {
	text := t.assemble(&Machine{Level: t.level, signature: signature}, name, describe)
	return fmt.Sprintf("// func %s%s\n%s", name, signature.Text, text)
}

// Tables returns the data that the kernels of an architecture share, in Go's assembly language.
func (a Architecture) Tables() string {
	var text strings.Builder
	offset := 0
	for bits := range uint64(1) << a.maskLanes {
		for lane := 0; lane < a.maskLanes; lane += 2 {
			fmt.Fprintf(&text, "DATA %s+%d(SB)/8, $0x%016x\n", laneMasks, offset, bits>>lane&1*math.MaxUint32|bits>>(lane+1)&1*math.MaxUint32<<32)
			offset += 8
		}
	}
	fmt.Fprintf(&text, "GLOBL %s(SB), RODATA|NOPTR, $%d\n", laneMasks, offset)
	return text.String()
}
