// Top-k selection among synapses. No kernel here stores the matrix of proposals.
#include "proposal.cuh"
#include "radix.cuh"
#include "random.cuh"

// Each round of select_staircase counts at this many thresholds.
constexpr int PIVOTS = 3;

// first_failing returns the first of [from, to) that fails a test which holds for some prefix.
template <class Test>
DEVICE int first_failing(int from, int to, Test holds) {
  while (from < to) {
    int middle = from + (to - from) / 2;
    if (holds(middle)) {
      from = middle + 1;
    } else {
      to = middle;
    }
  }
  return from;
}

// Stair is one row of proposals, in descending order. Those before sure are known to win, and those
// from possible on to lose.
struct Stair {
  const float* magnitudes;
  float update;
  int sure, possible;

  // reach counts the proposals that round to at least the float with the given bits.
  METHOD int reach(u32 threshold) const {
    return first_failing(sure, possible, [&](int rank) { return __float_as_uint(fabsf(update * magnitudes[rank])) >= threshold; });
  }

  // each_run calls visit(magnitude, count) for every undecided run of equal proposals. The product
  // of two floats is exact in a double.
  template <class Visit>
  METHOD void each_run(Visit visit) const {
    for (int rank = sure, end; rank < possible; rank = end) {
      float input = magnitudes[rank];
      end = rank + 1;
      if (end < possible && magnitudes[end] == input) end = first_failing(end, possible, [&](int r) { return magnitudes[r] == input; });
      visit(fabs((double)update * input), end - rank);
    }
  }
};

// Bracket holds the bits of two floats: the last winner rounds to at least low, and to less than high.
struct Bracket {
  u32 low, high;
  // The proposals that reach each.
  u32 reachLow, reachHigh;

  // The first pivot of all is the smallest float, to find out at once if only zeros lose.
  METHOD u32 pivot(int k) const { return low == 0 && k == 0 ? 1 : low + max(1u, (u32)((u64)(high - low) * (k + 1) / (PIVOTS + 1))); }

  METHOD void tighten(const u32* reached, u32 winners) {
    Bracket before = *this;
#pragma unroll
    for (int k = 0; k < PIVOTS; k++) {
      if (reached[k] < winners) {
        high = before.pivot(k), reachHigh = reached[k];
        return;
      }
      low = before.pivot(k), reachLow = reached[k];
    }
  }
};

// Staircase is a thread's rows, each with its sure and possible kept in global memory.
struct Staircase {
  const float *magnitudes, *delta;
  float rate;
  int *sure, *possible;
  int first, end;

  // each_stair narrows every row to the bracket, and calls visit(unit, stair).
  template <class Visit>
  METHOD void each_stair(const Bracket& bracket, Visit visit) const {
    for (int unit = first; unit < end; unit += thread_count()) {
      Stair stair = {magnitudes, rate * delta[unit], sure[unit], possible[unit]};
      stair = {magnitudes, stair.update, stair.reach(bracket.high), stair.reach(bracket.low)};
      sure[unit] = stair.sure, possible[unit] = stair.possible;
      visit(unit, stair);
    }
  }
};

// close_in searches among rounded products, which is cheap and never contradicts the exact order,
// until few are undecided. Equal inputs can make that as many as a row has.
DEVICE Bracket close_in(const Staircase& rows, Team& team, u32* reached, u32 winners, u32 few) {
  Bracket bracket = {0, 0x80000000u, ~0u, 0};
  while (bracket.low + 1 < bracket.high && bracket.reachLow - bracket.reachHigh > few) {
    if (thread_index() < PIVOTS) reached[thread_index()] = 0;
    __syncthreads();
    u32 counts[PIVOTS] = {};
    rows.each_stair(bracket, [&](int, const Stair& stair) {
#pragma unroll
      for (int k = 0; k < PIVOTS; k++) counts[k] += stair.reach(bracket.pivot(k));
    });
#pragma unroll
    for (int k = 0; k < PIVOTS; k++) {
      u32 count = warp_sum(counts[k]);
      if (lane_index() == 0) atomicAdd(&reached[k], count);
    }
    team.add(reached, PIVOTS);
    bracket.tighten(reached, winners);
    __syncthreads();
  }
  return bracket;
}

// select_staircase finds the largest proposals of the layer when they are an outer product. Each
// row's winners are then its first cuts[i] inputs in the order of rank_inputs. On entry cuts[i]
// is the number of candidates in the row. sure is scratch.
KERNEL(TEAM_THREADS) select_staircase(int* cuts, int* sure, const float* delta, u32 winners, int t, u64 step, RUN) {
  __shared__ float nearMagnitudes[NEAR_INPUTS];
  __shared__ u32 reached[PIVOTS];
  __shared__ Histogram histogram;
  if (run.progress->gated) return;
  Team team = whole_grid(run);
  int columns = run.hidden.columns;
  const float* magnitudes = row_of(run.magnitudes, t, run.hidden.pitch);
  if (columns <= NEAR_INPUTS) {
    // The first barrier of close_in publishes these.
    for (int rank = thread_index(); rank < columns; rank += thread_count()) nearMagnitudes[rank] = magnitudes[rank];
    magnitudes = nearMagnitudes;
  }
  Staircase rows = {magnitudes, delta, run.hidden.rate, sure, cuts, team.first(run.hidden.rows) + thread_index(), team.end(run.hidden.rows)};
  for (int unit = rows.first; unit < rows.end; unit += thread_count()) sure[unit] = 0;
  Bracket bracket = close_in(rows, team, reached, winners, max(columns, (int)BUCKETS));
  if (bracket.high == 1) {
    // The remaining winners would write zeros.
    rows.each_stair(bracket, [&](int unit, const Stair& stair) { cuts[unit] = stair.sure; });
    return;
  }

  // Keys are stretched over the bracket, so that their first byte already tells most apart.
  auto widen = [](u32 bits) { return (u64)__double_as_longlong(__uint_as_float(bits)); };
  u64 floor = widen(max(bracket.low, 1u) - 1), ceiling = widen(min(bracket.high, 0x7f800000u));
  int stretch = __clzll((ceiling - floor) | 1);
  u64 lottery = derive(run.unitTies, step);
  auto key_of = [&](int unit, double magnitude) {
    return Key{((u64)__double_as_longlong(magnitude) - floor) << stretch, (u64)luck(lottery, unit) << 32};
  };
  Boundary boundary = find_boundary(team, histogram, winners - bracket.reachHigh, 0, [&](auto visit) {
    rows.each_stair(bracket, [&](int unit, const Stair& stair) {
      stair.each_run([&](double magnitude, int count) { visit(key_of(unit, magnitude), count); });
    });
  });
  rows.each_stair(bracket, [&](int unit, const Stair& stair) {
    int cut = stair.sure;
    stair.each_run([&](double magnitude, int count) { cut += boundary.winners(key_of(unit, magnitude), count); });
    cuts[unit] = cut;
  });
}

// Candidates are a step's proposals when Adam, weight decay or a synapse mask leaves no staircase.
// Each is worked out again whenever it is looked at.
struct Candidates {
  const Run& run;
  const float *w1, *delta, *inputs;
  const int* cuts;
  int t;
  Proposer proposer;
  u64 unitLottery, inputLottery;

  METHOD double magnitude(int unit, int input) const {
    const Layer& layer = run.hidden;
    if (!proposer.adam && run.weightDecay == 0) return (double)(layer.rate * delta[unit]) * inputs[input];
    i64 at = (i64)unit * layer.pitch + input;
    float mean = proposer.adam ? layer.mean[at] : 0, variance = proposer.adam ? layer.variance[at] : 0;
    return proposer.propose(delta[unit], inputs[input], layer.transient ? w1[at] + layer.transient[at] : w1[at], mean, variance);
  }

  METHOD Key key(int unit, int input) const {
    return {(u64)__double_as_longlong(magnitude(unit, input)) << 1, (u64)luck(unitLottery, unit) << 32 | luck(inputLottery, input)};
  }

  // select sets the winners' bits in the given rows. The team's warps share their words.
  METHOD void select(Team& team, Histogram& histogram, int firstUnit, int units) const {
    int rowWords = run.hidden.pitch / WARP;
    auto each_word = [&](auto visit) {
      for (int word = team.member * warp_count() + warp_index(); word < units * rowWords; word += team.members * warp_count()) {
        int unit = firstUnit + word / rowWords, input = word % rowWords * WARP + lane_index();
        if (cuts[unit] > 0) visit(unit, input, input < run.hidden.columns && has_bit(proposing_row(run, run.hidden, t, unit), input));
      }
    };
    Boundary boundary = find_boundary(team, histogram, 0, run.fraction, [&](auto visit) {
      each_word([&](int unit, int input, bool plastic) {
        if (plastic) visit(key(unit, input), 1);
      });
    });
    each_word([&](int unit, int input, bool plastic) {
      u32 bits = __ballot_sync(ALL_LANES, plastic && boundary.winners(key(unit, input), 1));
      if (lane_index() == 0) row_of(run.winnerBits, unit, rowWords)[input / WARP] = bits;
    });
  }
};

// select_synapses fills winnerBits for the rows whose cut is not 0. The whole grid is a team for a
// selection in the layer, and each thread block one for selections in neurons.
KERNEL(TEAM_THREADS) select_synapses(const int* cuts, const float* w1, const float* delta, const float* inputs, int t, u64 step, RUN) {
  __shared__ Histogram histogram;
  if (run.progress->gated) return;
  Candidates candidates = {run, w1, delta, row_of(inputs, t, run.hidden.pitch), cuts, t, proposer_for(run, run.hidden),
                           derive(run.unitTies, step), derive(run.inputTies, step)};
  bool together = run.selection == IN_LAYER;
  Team team = together ? whole_grid(run) : this_block();
  int units = together ? run.hidden.rows : 1;
  for (int unit = together ? 0 : blockIdx.x; unit < run.hidden.rows; unit += together ? units : gridDim.x) {
    if (together || cuts[unit] > 0) candidates.select(team, histogram, unit, units);
  }
}
