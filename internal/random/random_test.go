package random

import (
	"slices"
	"testing"
)

func TestDeriveIsSplitMix64(t *testing.T) {
	for i, want := range []Key{0xe220a8397b1dcdaf, 0x6e789e6aa1b965f4, 0x06c45d188009454f} {
		if got := Key(0).Derive(uint64(i)); got != want {
			t.Errorf("output %d is %#x, want %#x", i, got, want)
		}
	}
}

// Published results depend on these bits.
func TestStreamsNeverChange(t *testing.T) {
	var got []uint32
	for _, stream := range []Stream{HiddenWeights, OutputWeights, SampleOrder, HiddenMask, OutputMask, UnitMask, InputTies, UnitTies} {
		got = append(got, NewKey(1, stream, 2).Hash(3))
	}
	got = append(got, NewKey(1, SampleOrder, 0).Generator().Uint32())
	want := []uint32{0xbec892f5, 0x6b2da200, 0x79b37427, 0xaf2362df, 0x36d163ce, 0x432d04c, 0xf430177d, 0x8768a60e, 0x7cfa1ce6}
	if !slices.Equal(got, want) {
		t.Errorf("got %#v", got)
	}
}

func TestLayerSeedsNeverChange(t *testing.T) {
	if got, want := []uint64{LayerSeed(1, 0), LayerSeed(1, 1), LayerSeed(1, 7)}, []uint64{1, 0x45cc33ad80b58ade, 0x26773683540c638d}; !slices.Equal(got, want) {
		t.Errorf("got %#v", got)
	}
}

func TestNearbySeedsStreamsAndDrawsShareNoKey(t *testing.T) {
	seen := map[Key]bool{}
	for seed := range uint64(64) {
		for stream := HiddenWeights; stream <= Permutations; stream++ {
			for draw := range uint64(64) {
				seen[NewKey(seed, stream, draw)] = true
			}
		}
	}
	if len(seen) != 64*int(Permutations)*64 {
		t.Errorf("only %d keys", len(seen))
	}
}

func TestHashNeverCollides(t *testing.T) {
	// A random function would collide about 32 times.
	hashes, key := make([]uint32, 1<<19), NewKey(1, UnitTies, 0)
	for i := range hashes {
		hashes[i] = key.Hash(uint32(i))
	}
	slices.Sort(hashes)
	if distinct := len(slices.Compact(hashes)); distinct != 1<<19 {
		t.Errorf("only %d hashes", distinct)
	}
}
