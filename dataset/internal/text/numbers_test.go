package text

import (
	"testing"

	"pgregory.net/rapid"
)

func TestShortDecimalAgreesWithNumber(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for _, cell := range rapid.SliceOfN(rapid.StringMatching(`-?[0-9]{0,9}[.,]{0,2}[0-9]{0,9}`), 20, 20).Draw(t, "cells") {
			want, valid := Number(cell)
			if got, ok := ShortDecimal([]byte(cell)); (ok && (!valid || got != want)) || (!ok && valid && len(cell) <= 15) {
				t.Fatalf("%q is %v, %v; want %v, %v", cell, got, ok, want, valid)
			}
		}
	})
}
