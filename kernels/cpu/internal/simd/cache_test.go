package simd

import "testing"

func TestRecentreFlushesDenormals(t *testing.T) {
	for _, k := range Available() {
		tile, zeros := Rows(1), Rows(2)
		tile[0][5], tile[0][6] = 0x1p-126, 0x1p-125
		k.Recentre(tile, &zeros[0], &zeros[1], 0.5)
		if tile[0][5] != 0 || tile[0][6] != 0x1p-126 {
			t.Errorf("%s: got %g and %g, want 0 and the least normal number", k.Name, tile[0][5], tile[0][6])
		}
	}
}
