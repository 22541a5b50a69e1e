// Top-k selection in the layer, when the proposals are an outer product.
//
// A unit's proposals are the inputs times its update. With the inputs sorted by magnitude, those
// above any threshold are a prefix of each row, which a binary search finds. So the matrix of proposals
// is never stored. A few rounds narrow the threshold down among rounded products, which is cheap and
// never contradicts the exact order. A radix selection then decides among those that are left, by
// their exact products and, in a tie, by their units' tickets.
#pragma once
#include "radix.cuh"
#include "random.cuh"

// Each round counts at this many thresholds, and so settles three bits.
constexpr int PIVOTS = 7;
// The rounds end at a bracket of 0.2 to 0.4%, which holds about one level of byte-valued inputs
// for each unit, or when this few proposals are undecided.
constexpr u32 NARROW = 1 << 15, FEW = 16;
constexpr u32 OCTAVE = 1 << 23, INFINITE = 0x7f800000;

// The sample's magnitudes, in descending order and then zeros.
DEVICE float* magnitudes() { return pool(run.selectionAt + SELECTION_WORDS); }

// reach counts, for the bits of each of some floats above 0, a row's proposals that round to at least that.
template <int COUNT>
DEVICE void reach(int (&reached)[COUNT], float update, const u32 (&thresholds)[COUNT]) {
  // These are 32-bit addresses in shared memory. As pointers they would take twice the arithmetic.
  u32 last = __cvta_generic_to_shared(magnitudes() - 1), passed[COUNT];
#pragma unroll
  for (int k = 0; k < COUNT; k++) passed[k] = last;
  LOOP(u32 stride = run.sortSize / 2 * sizeof(float); stride >= sizeof(float); stride /= 2) {
#pragma unroll
    for (int k = 0; k < COUNT; k++) {
      u32 next = passed[k] + stride;
      float magnitude;
      asm volatile("ld.shared.f32 %0, [%1];" : "=f"(magnitude) : "r"(next) : "memory");
      passed[k] = __float_as_uint(fabsf(update) * magnitude) >= thresholds[k] ? next : passed[k];
    }
  }
  // Only an update that is not finite can pass the last input.
#pragma unroll
  for (int k = 0; k < COUNT; k++) reached[k] = min(int((passed[k] - last) / sizeof(float)), run.hidden.columns);
}

// Bracket holds the bits of two floats: the last winner rounds to at least low, and to less than high.
struct Bracket {
  u32 low, high;
  // The proposals that reach each.
  u32 reachLow, reachHigh;

  METHOD bool is_open() const { return high > 1 && reachLow != run.winners && (low == 0 || (high - low > NARROW && reachLow - reachHigh > FEW)); }
};

// close_in begins around a guess, and looks further from it once if that misses. The winners do not
// depend on the guess.
DEVICE Bracket close_in(const Share& share, u32 guess) {
  u32* totals = pool<u32>(run.selectionAt);
  Bracket bracket = {0, 0x80000000u, ~0u, 0};
  bool usable = PIVOTS * OCTAVE < guess && guess < INFINITE - PIVOTS * OCTAVE;
  LOOP(int round = 0; bracket.is_open(); round++) {
    bool guessed = usable && round < 2 && bracket.high - bracket.low > OCTAVE;
    u32 spacing = !guessed ? max(1u, (bracket.high - bracket.low) / (PIVOTS + 1)) : round == 0 ? OCTAVE / 4 : 2 * OCTAVE;
    // The smallest float shows at once if only zeros lose.
    u32 first = guessed ? guess - PIVOTS / 2 * spacing : bracket.low == 0 ? 1 : bracket.low + spacing;
    u32 pivots[PIVOTS], counts[PIVOTS] = {};
#pragma unroll
    for (int k = 0; k < PIVOTS; k++) pivots[k] = first + k * spacing;
    if (thread_index() <= PIVOTS) totals[thread_index()] = 0;
    __syncthreads();
    share.each_unit([&](int unit) {
      int reached[PIVOTS];
      reach(reached, *share.field(UPDATE, unit), pivots);
#pragma unroll
      for (int k = 0; k < PIVOTS; k++) counts[k] += reached[k];
    });
#pragma unroll
    for (int k = 0; k < PIVOTS; k++) {
      if (counts[k]) atomicAdd(totals + k, counts[k]);
    }
    add_counts(share, totals, PIVOTS + 1);
#pragma unroll
    for (int k = 0; k < PIVOTS; k++) {
      u32 total = totals[k];
      bool inside = bracket.low < pivots[k] && pivots[k] < bracket.high;
      if (inside && total >= run.winners) bracket.low = pivots[k], bracket.reachLow = total;
      if (inside && total < run.winners) bracket.high = pivots[k], bracket.reachHigh = total;
    }
    __syncthreads();
  }
  return bracket;
}

// each_run calls visit(magnitude, count) for every undecided run of equal proposals in a row. The
// product of two floats is exact in a double.
template <class Visit>
DEVICE void each_run(const Share& share, int unit, Visit visit) {
  const float* sorted = magnitudes();
  int possible = *share.field<int>(POSSIBLE, unit);
  LOOP(int rank = share.cut(unit), end; rank < possible; rank = end) {
    float input = sorted[rank];
    end = possible;
    LOOP(int equal = sorted[end - 1] == input ? end : rank + 1; equal < end;) {
      int middle = (equal + end) / 2;
      sorted[middle] == input ? equal = middle + 1 : end = middle;
    }
    visit(fabs((double)*share.field(UPDATE, unit) * input), end - rank);
  }
}

DEVICE void stage_magnitudes(int t) {
  const Ranked* ranked = run.ranked.row(t, run.hidden.pitch);
  int columns = run.hidden.columns;
  LOOP(int rank = thread_index() * 4; rank < run.sortSize; rank += THREADS * 4) {
    Quad four;
#pragma unroll
    for (int k = 0; k < 4; k++) four.at[k] = fabsf(ranked[min(rank + k, columns - 1)].value);
#pragma unroll
    for (int k = 0; k < 4; k++) four.at[k] = rank + k < columns ? four.at[k] : 0;
    store(magnitudes() + rank, four);
  }
}

// Each layer's threshold in the last step, over the length of its errors. That changes little from step to step.
__shared__ float thresholdRatios[DEEPEST];

// select_stairs sets each unit's cut: its winners are that many of the ranked inputs.
DEVICE void select_stairs(const Share& share, int t, const float* errors) {
  stage_magnitudes(t);
  float squares = 0;
  LOOP(int c = lane_index(); c < run.classes; c += WARP) squares = fmaf(errors[c], errors[c], squares);
  float length = sqrtf(warp_sum(squares));
  Bracket bracket = close_in(share, __float_as_uint(thresholdRatios[run.level] * length));
  if (thread_index() == 0) thresholdRatios[run.level] = __uint_as_float(bracket.low) / length;
  // With a high of 1, the remaining winners would write zeros.
  bool exact = bracket.reachLow == run.winners, decided = exact || bracket.high == 1;
  share.each_unit([&](int unit) {
    int reached[2];
    reach(reached, *share.field(UPDATE, unit), {exact ? bracket.low : bracket.high, bracket.low});
    share.cut(unit) = reached[0], *share.field<int>(POSSIBLE, unit) = reached[1];
  });
  if (decided) return;

  // Keys are stretched over the bracket, so that their first byte already tells most apart.
  auto widen = [](u32 bits) { return (u64)__double_as_longlong(__uint_as_float(bits)); };
  u64 floor = widen(bracket.low - 1), ceiling = widen(min(bracket.high, INFINITE));
  int stretch = __clzll((ceiling - floor) | 1);
  u64 lottery = derive(run.unitTies, block.firstStep + t);
  auto key_of = [&](int unit, double magnitude) {
    return Key{((u64)__double_as_longlong(magnitude) - floor) << stretch, (u64)luck(lottery, unit) << 32};
  };
  Boundary boundary = find_boundary(share, run.winners - bracket.reachHigh, 0, [&](auto visit) {
    share.each_unit([&](int unit) { each_run(share, unit, [&](double magnitude, int count) { visit(key_of(unit, magnitude), count); }); });
  });
  share.each_unit([&](int unit) {
    int cut = share.cut(unit);
    each_run(share, unit, [&](double magnitude, int count) { cut += boundary.winners(key_of(unit, magnitude), count); });
    share.cut(unit) = cut;
  });
}
