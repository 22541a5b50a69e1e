package simd

// Go itself needs NEON on arm64.
func accelerated() []*Kernels { return []*Kernels{&neon} }

var neon = Kernels{Name: "neon"}
