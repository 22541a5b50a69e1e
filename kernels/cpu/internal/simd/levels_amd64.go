package simd

import "golang.org/x/sys/cpu"

func accelerated() []*Kernels {
	var levels []*Kernels
	hasAVX2 := cpu.X86.HasAVX2 && cpu.X86.HasFMA && cpu.X86.HasBMI1 && cpu.X86.HasBMI2 && cpu.X86.HasPOPCNT
	if hasAVX2 && cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL {
		levels = append(levels, &avx512)
	}
	if hasAVX2 {
		levels = append(levels, &avx2)
	}
	return levels
}

var avx512, avx2 = Kernels{Name: "avx512"}, Kernels{Name: "avx2"}
