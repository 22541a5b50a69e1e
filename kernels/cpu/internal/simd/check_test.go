package simd

import "testing"

func TestKernelsEqualTheirPortableTwins(t *testing.T) {
	for _, k := range accelerated() {
		for _, e := range exercises {
			t.Run(k.Name+"/"+e.kernel, func(t *testing.T) {
				for _, size := range []int{0, 1, 2, 3, 5, 63, sumRows + 1, 4*sumRows + 3} {
					if err := e.compare(k, size); err != nil {
						t.Fatalf("size %d: %v", size, err)
					}
				}
			})
		}
	}
}
