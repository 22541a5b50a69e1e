#!/usr/bin/env bash
# Shows that the emulated suite can fail: each of five planted bugs must be caught for its own reason.
# make check-mutants runs this from the root of the repository.
set -euo pipefail
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# plant FILE COPY SED-ARGUMENTS...
plant() {
	sed "${@:3}" "$1" >"$2"
	if cmp -s "$1" "$2"; then
		echo "$1 no longer has the line that '${*:3}' changes" >&2
		exit 1
	fi
}

# expect WHAT MESSAGE TEST-BINARY EMULATOR-FOLDER
expect() {
	if LD_LIBRARY_PATH=$4 "$3" -test.short -test.failfast -test.run 'GPUConformance$' >"$scratch/log" 2>&1 ||
		! grep -qE "$2" "$scratch/log"; then
		cat "$scratch/log"
		echo "the suite did not catch $1 with: $2" >&2
		exit 1
	fi
	echo "caught $1: $(grep -m1 -oE "$2.{0,80}" "$scratch/log")"
}

# build_suite FLAGS...
build_suite() {
	go test -c -tags gpu -vet=off -ldflags='-s -w' "$@" -o "$scratch/suite" ./kernels/cuda
}

# expect_of_ptx WHAT MESSAGE runs the PTX in the scratch folder in place of the real one. The suite stops at
# its first failure, so an emulator that is quick to build is best.
expect_of_ptx() {
	"$MAKE" -s emulator PTX="$scratch/kernels.ptx" LOADED_AS=kernels/cuda/kernels.ptx EMULATOR="$scratch/libcuda.so.1" TRANSLATION_FLAGS=-O0
	expect "$1" "$2" "$scratch/suite" "$scratch"
}

# kernel_mutant WHAT MESSAGE FILE SED-SCRIPT
kernel_mutant() {
	cp -r kernels/cuda/src kernels/cuda/run.h "$scratch"
	plant "kernels/cuda/src/$3" "$scratch/src/$3" "$4"
	$COMPILE_PTX "$scratch/kernels.ptx" --source "$scratch/src/kernels.cu"
	expect_of_ptx "$1" "$2"
}

build_suite
kernel_mutant 'a missing barrier' 'after [0-9]+ samples: ' \
	forward.cuh '/^DEVICE void multiply_tile/,/^}/{/publish(/{n;/__syncthreads/d}}'
kernel_mutant 'an overrun' 'emulator: advance: an access outside any allocation' \
	outer.cuh '/^DEVICE void write_tile/,/^}/s/bool writes = [^;]*;/bool writes = true;/'

# The sources stay as they are. The first eight multiply-adds in a row belong to a matrix product, and one loses its addend.
# In the forward product that is wrong for only some places in a batch, which validation shows first.
plant kernels/cuda/kernels.ptx "$scratch/kernels.ptx" -zE 's/fma(\.rn\.f32[^;]*),[^,;]*;((\s+fma\.rn\.f32[^;]*;){7})/mul\1;\2/'
expect_of_ptx 'one wrong instruction' '(after [0-9]+ samples: w1 differs|validation sample [0-9]+ has the outputs)'

# host_mutant WHAT MESSAGE FILE SED-SCRIPT
host_mutant() {
	plant "$3" "$scratch/mutant.go" "$4"
	echo "{\"Replace\": {\"$3\": \"$scratch/mutant.go\"}}" >"$scratch/overlay.json"
	build_suite -overlay "$scratch/overlay.json"
	expect "$1" "$2" "$scratch/suite" bin/emulator
}

# The kernel then reports into the samples, and the host reads scores that were never written.
host_mutant 'swapped arguments' 'w1 has -1 writes up' \
	kernels/cuda/launcher.go 's/addressOf(t.Samples), addressOf(t.Scores)/addressOf(t.Scores), addressOf(t.Samples)/'
# The kernel then takes a sample's number for the address of a run.
host_mutant 'swapped edges of the graph' 'emulator: advance: a misaligned access' \
	internal/device/graph/wiring.go 's/\(b.input("tasks", asTasks)\), \(b.input("samples", asSamples)\)/\2, \1/'
