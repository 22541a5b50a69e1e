package simd

import "encoding/binary"

func exerciseToTerms(k *Kernels, a *arena, n int) {
	terms := make([]Term, 4*n+1)
	k.ToTerms(terms, a.values(4*n), a.units(4*n, 9*n), 1.0/255, 0.13, -0.13)
	for _, term := range terms {
		a.note(float32(term.Offset), term.Value)
	}
}

func exerciseFindOnes(k *Kernels, a *arena, n int) {
	var bitmap []byte
	for _, word := range a.gates(n + 2) {
		bitmap = binary.LittleEndian.AppendUint64(bitmap, word)
	}
	positions := make([]int32, 8*len(bitmap)+2*SparePositions)
	count := k.FindOnes(positions, bitmap)
	noteAll(a, positions[:count]...)
	noteAll(a, positions[count+SparePositions:]...)
}

func exerciseWiden(k *Kernels, a *arena, n int) {
	bytes := make([]byte, 7*n+n%2*2)
	for i := range bytes {
		bytes[i] = byte(a.Uint32())
	}
	k.Widen(a.values(len(bytes)), bytes)
}

func exerciseCollect(k *Kernels, a *arena, n int) {
	twins, counts := make([]Twin, n*Lanes+1), make([]int32, n+1)
	noteAll(a, k.Collect(twins, counts[:n], a.rows(2*n), a.gates(n), a.Uint64()|a.Uint64()))
	noteAll(a, counts...)
	for _, twin := range twins {
		a.note(float32(twin.Offset), twin.Values[0], twin.Values[1])
	}
}
