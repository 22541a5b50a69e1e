// Drawing masks, which is masks.Subset.Mark with a thread for each member, and reading them.
#pragma once
#include "random.cuh"
#include "team.cuh"

constexpr int SHUFFLE_ROUNDS = 6;

// unshuffle returns the position that the keyed permutation sends to image.
DEVICE u32 unshuffle(u32 image, u32 total, u32 side, const u64 (&keys)[SHUFFLE_ROUNDS]) {
  u32 row = image / side, column = image % side;
  do {
#pragma unroll
    for (int round = SHUFFLE_ROUNDS - 1; round >= 0; round--) {
      u32 shift = __umulhi(scramble(keys[round], row), side);
      u32 before = column < shift ? column + side - shift : column - shift;
      column = row;
      row = before;
    }
  } while (row * side + column >= total);
  return row * side + column;
}

// bit_of translates from the numbering of masks.Plastic to the layout of a Mask.
DEVICE i64 bit_of(int meaning, u32 position) {
  u32 units = run.units;
  if (meaning == HIDDEN_SYNAPSES) return (i64)(position % units) * run.hidden.pitch + position / units;
  return (i64)(position / (units + 1)) * run.output.pitch + position % (units + 1);
}

DEVICE void set_bit(u32* bits, i64 position) { atomicOr(bits + (u64)position / 32, 1u << (u64)position % 32); }

// draw_masks fills the first planes of the layer's masks, from the given draw on. It ends with a meeting.
DEVICE void draw_masks(u64 firstDraw, int planes) {
  LOOP(int meaning = 0; meaning < MASKS; meaning++) {
    const Subset& subset = run.subsets[meaning];
    if (!subset.mask.bits) continue;
    LOOP(i64 word = team_thread_index(); word < planes * subset.mask.planeWords; word += team_thread_count()) subset.mask.bits[word] = 0;
    meet();
    LOOP(int plane = 0; plane < planes; plane++) {
      u32* bits = subset.mask.bits + plane * subset.mask.planeWords;
      u64 key = derive(subset.stream, firstDraw + plane), keys[SHUFFLE_ROUNDS];
#pragma unroll
      for (int round = 0; round < SHUFFLE_ROUNDS; round++) keys[round] = derive(key, round);
      u64 first = subset.side ? 0 : (firstDraw + plane) * subset.count;
      LOOP(u32 image = team_thread_index(); image < subset.count; image += team_thread_count()) {
        set_bit(bits, bit_of(meaning, subset.side ? unshuffle(image, subset.total, subset.side, keys) : (first + image) % subset.total));
      }
      if (meaning == UNITS && team_thread_index() == 0) set_bit(bits, run.units);
    }
    meet();
  }
}

// Bits is a row of a mask. If it is null, all are set.
struct Bits {
  Global<u32> words;

  METHOD bool has(u32 position) const { return !words || (words[position / 32] >> position % 32 & 1); }
  // from returns WIDTH bits, from a multiple of that on.
  template <int WIDTH>
  METHOD u32 from(u32 position) const {
    return (words ? words[position / 32] >> position % 32 : ~0u) & ((1 << WIDTH) - 1);
  }
};

// mask_row returns a row's bits in the mask of the block's sample t.
DEVICE Bits mask_row(const Mask& mask, int t, int row) {
  if (!mask.bits) return {};
  int plane = run.draw == FIXED ? 0 : run.draw == PER_SAMPLE ? t : run.labels[t];
  return {mask.bits.from(plane * mask.planeWords + row * mask.rowWords)};
}

// proposing_row returns the bits of those that may propose. A spread cache lets all.
DEVICE Bits proposing_row(const Mask& mask, int t, int row) { return run.spread ? Bits{} : mask_row(mask, t, row); }

// consolidating_row returns the bits of those that may consolidate, which only a spread cache restricts.
DEVICE Bits consolidating_row(const Mask& mask, int t, int row) { return run.spread ? mask_row(mask, t, row) : Bits{}; }

DEVICE bool may_propose(int t, int unit) { return unit < run.hidden.rows && proposing_row(run.unitMask, t, 0).has(unit); }
