package simd

import (
	"math"
	"testing"
)

func TestNaNShowsInTheTallyButPassesNoClosedGate(t *testing.T) {
	for _, k := range Available() {
		tile, lanes := Rows(2), &Rows(1)[0]
		lanes[3] = float32(math.NaN())
		written := k.WriteOuter(tile, lanes, new(Row), []Term{NewTerm(0, 1), NewTerm(1, 1)}, []uint64{1 << 3, 1 << 4})
		if !math.IsNaN(written.Up+written.Down) || !math.IsNaN(float64(tile[0][3])) || tile[1] != (Row{}) {
			t.Errorf("%s: tally %+v, open lane %v, closed lane %v", k.Name, written, tile[0][3], tile[1][3])
		}
	}
}
