// Command neoncheck holds the NEON kernels against LLVM, for lack of a CPU to time them on.
// It confirms the instructions that are written as numbers, and estimates each inner loop's speed.
//
// Usage: neoncheck BINARY FILE.s..., where the binary is for linux/arm64 and links every kernel.
package main

import (
	"cmp"
	"fmt"
	"log"
	"os"
	"os/exec"
	"regexp"
	"strings"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) < 3 {
		log.Fatal("usage: neoncheck BINARY FILE.s...")
	}
	var assembly strings.Builder
	for _, path := range os.Args[2:] {
		text, err := os.ReadFile(path)
		if err != nil {
			log.Fatal(err)
		}
		assembly.Write(text)
	}
	checkEncodings(assembly.String())
	var loops []loop
	for _, name := range regexp.MustCompile(`TEXT ·(\w+)NEON\(`).FindAllStringSubmatch(assembly.String(), -1) {
		loops = append(loops, innerLoops(os.Args[1], name[1])...)
	}
	printEstimates(loops)
}

// llvm runs one of LLVM's programs, whose names end in $LLVM_SUFFIX.
func llvm(program, input string, arguments ...string) string {
	command := exec.Command(program+cmp.Or(os.Getenv("LLVM_SUFFIX"), "-19"), arguments...)
	command.Stdin, command.Stderr = strings.NewReader(input), os.Stderr
	output, err := command.Output()
	if err != nil {
		log.Fatalf("%s: %v (Debian has it in the package llvm-19)", program, err)
	}
	return string(output)
}

// checkEncodings assembles the comment of each WORD, which must give that word.
func checkEncodings(assembly string) {
	words := regexp.MustCompile(`WORD \$0x(\w{8}) // (.*)`).FindAllStringSubmatch(assembly, -1)
	var source strings.Builder
	for _, word := range words {
		fmt.Fprintln(&source, word[2])
	}
	listing := llvm("llvm-mc", source.String(), "-triple=aarch64", "-show-encoding")
	encodings := regexp.MustCompile(`encoding: \[0x(..),0x(..),0x(..),0x(..)\]`).FindAllStringSubmatch(listing, -1)
	if all := strings.Count(assembly, "\tWORD "); len(encodings) != all {
		log.Fatalf("only %d of %d WORDs name their instruction", len(encodings), all)
	}
	for i, bytes := range encodings {
		if want := bytes[4] + bytes[3] + bytes[2] + bytes[1]; words[i][1] != want {
			log.Fatalf("%s is 0x%s, not 0x%s", words[i][2], want, words[i][1])
		}
	}
	fmt.Printf("llvm-mc confirms all %d encoded instructions.\n\n", len(words))
}
