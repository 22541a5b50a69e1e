package simd

import (
	"fmt"
	"testing"
)

func TestDecayFlushesDenormalsForItselfAlone(t *testing.T) {
	for _, k := range Available() {
		transient := Rows(1)
		transient[0][0], transient[0][1] = 0x1p-126, 0x1p-124
		k.Hold(transient, new(Row), new(Row), []float32{0}, []uint64{0}, []uint64{0}, 1, 0.5)
		if got := fmt.Sprintf("%x %x %x", transient[0][0], transient[0][1], transient[0][1]/4); got != "0x0p+00 0x1p-125 0x1p-127" {
			t.Errorf("%s: flushed, kept and a later denormal are %s", k.Name, got)
		}
	}
}
