package main

import (
	"log"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const symbolPrefix = "github.com/gpurun/gpurun/kernels/cpu/internal/simd."

// loop is one turn of a loop that has no other inside it. Every branch in it counts as not taken.
type loop struct {
	kernel       string
	instructions []string
}

var (
	listed = regexp.MustCompile(`(?m)^ *([0-9a-f]+):\s+(.*?)(?: <.*| +//.*)?$`)
	// branch matches the conditional branches, and only those close a loop.
	branch = regexp.MustCompile(`^(?:b\.\w+|cbn?z|tbn?z)\s.*?0x([0-9a-f]+)$`)
	target = regexp.MustCompile(`0x[0-9a-f]+$`)
)

// innerLoops leaves out the rare code that follows a kernel's return, and loops that differ
// from an earlier one only in their operands.
func innerLoops(binary, kernel string) (loops []loop) {
	listing := llvm("llvm-objdump", "", "--no-show-raw-insn", "--disassemble-symbols="+symbolPrefix+kernel+"NEON.abi0", binary)
	lines := listed.FindAllStringSubmatch(listing, -1)
	if len(lines) == 0 {
		log.Fatalf("%s lacks %sNEON", binary, kernel)
	}
	var body []string
	first, lastEnd := address(lines[0][1]), -1
	for i, line := range lines {
		text := line[2]
		if text == "ret" {
			break
		}
		jump := branch.FindStringSubmatch(text)
		if jump != nil || strings.HasPrefix(text, "b\t") {
			text = target.ReplaceAllString(text, ".")
		}
		if body = append(body, text); jump == nil {
			continue
		}
		if start := (address(jump[1]) - first) / 4; start <= i {
			if found := (loop{kernel, body[start:]}); start > lastEnd && !slices.ContainsFunc(loops, found.resembles) {
				loops = append(loops, found)
			}
			lastEnd = i
		}
	}
	return loops
}

func address(hex string) int {
	value, err := strconv.ParseInt(hex, 16, 0)
	if err != nil {
		log.Fatal(err)
	}
	return int(value)
}

func mnemonic(instruction string) string { return strings.Fields(instruction)[0] }

func (l loop) resembles(other loop) bool {
	return slices.EqualFunc(l.instructions, other.instructions, func(a, b string) bool { return mnemonic(a) == mnemonic(b) })
}

func (l loop) count(mnemonics ...string) (n int) {
	for _, instruction := range l.instructions {
		if slices.Contains(mnemonics, mnemonic(instruction)) {
			n++
		}
	}
	return n
}
