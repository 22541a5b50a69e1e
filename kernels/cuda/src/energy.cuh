// The energy reduction: from a thread's writes, to a slot of the ledger, to a run's report.
#pragma once
#include "formulas.cuh"

// power is magnitude^alpha, with a double's range and a float's precision. pow itself would take
// hundreds of double operations, which most GPUs run at a 64th of the speed.
static __device__ __noinline__ double power(float magnitude, double alpha) {
  if (!isfinite(magnitude)) return magnitude;
  int exponent;
  float mantissa = frexpf(magnitude, &exponent);
  double logarithm = alpha * (exponent + (double)log2f(mantissa)), whole = rint(logarithm);
  return ldexp((double)exp2f((float)(logarithm - whole)), (int)fmin(fmax(whole, -2000.0), 2000.0));
}

// note counts a value by its sign. A NaN ends up in down.
DEVICE void note(Signed& sums, float value) {
  sums.ups += value > 0, sums.downs += value < 0;
  sums.up += fmaxf(value, 0), sums.down -= value > 0 ? 0 : value;
}

DEVICE Signed warp_sum(const Signed& own) { return {warp_sum(own.ups), warp_sum(own.downs), warp_sum(own.up), warp_sum(own.down)}; }

template <int WIDTH>
DEVICE bool has_any(Pack<WIDTH> writes) {
  bool any = false;
#pragma unroll
  for (int k = 0; k < WIDTH; k++) any |= writes.at[k] != 0;
  return any;
}

template <int WIDTH>
DEVICE float total(Pack<WIDTH> values) {
  float sum = values.at[0];
#pragma unroll
  for (int k = 1; k < WIDTH; k++) sum += values.at[k];
  return sum;
}

// cost_sums returns the ledger's sums of the cost, which has a place for each lane of each slot.
DEVICE double* cost_sums(const Layer& layer) { return layer.powers.row(run.alphaCount, layer.slots * WARP); }

// Meter is a thread's account of its writes to the synapses of one slot.
struct Meter {
  const Layer& layer;
  int slot;
  Signed writes;
  float held;

  METHOD double& power_sum(int alpha) const { return layer.powers.row(alpha, layer.slots * WARP)[slot * WARP + lane_index()]; }

  // itemise charges a write's powers, and the synapse at the given offset.
  METHOD void itemise(i64 at, float write) const {
    if (write == 0) return;
    if (layer.m0) layer.m0[at]++, layer.m1[at] += fabsf(write);
    LOOP(int a = 0; a < run.alphaCount; a++) power_sum(a) += power(fabsf(write), run.alphas[a]);
  }

  // charge leaves any cost to price.
  METHOD void charge(i64 at, float write) {
    note(writes, write);
    if (run.itemised) itemise(at, write);
  }

  // price charges the costs of some writes, and returns them. If a cost reads more than dw, the formulas have been shown the synapses.
  template <int WIDTH>
  METHOD Pack<WIDTH> price(Pack<WIDTH> values) const {
    Pack<WIDTH> costs = Evaluator(layer).price(values);
    cost_sums(layer)[slot * WARP + lane_index()] += total(costs);
    return costs;
  }

  // settle adds the warp's meters to their slot.
  METHOD void settle() const {
    Tally* tally = layer.tallies + slot;
    Tally before = *tally;
    Signed sum = warp_sum(writes);
    float upkeep = warp_sum(held);
    if (lane_index() == 0) *tally = {before.ups + sum.ups, before.downs + sum.downs, before.up + sum.up, before.down + sum.down, before.held + upkeep};
  }
};

template <class T>
DEVICE T strided_sum(const T* values, int count, int stride) {
  T sum = 0;
  LOOP(int i = lane_index(); i < count; i += WARP) sum += values[(i64)i * stride];
  return warp_sum(sum);
}

// reduce_energy adds up the ledger's slots of a hidden layer, and after the last those of the output
// layer. It takes a warp for each figure of the report.
DEVICE void reduce_energy(Report* report) {
  constexpr int TALLY_WORDS = sizeof(Tally) / sizeof(double), COUNTS = 2;
  int figures = TALLY_WORDS + run.alphaCount + run.priced;
  LOOP(int item = warp_index(); item < (1 + run.isLast) * figures; item += WARPS) {
    int index = item >= figures, figure = item - index * figures, alpha = figure - TALLY_WORDS;
    const Layer& layer = index == 0 ? run.hidden : run.output;
    double* to = reinterpret_cast<double*>(report + 1) + run.level * figures + item;
    if (figure < COUNTS) {
      i64 sum = strided_sum(reinterpret_cast<i64*>(layer.tallies + 0) + figure, layer.slots, TALLY_WORDS);
      if (lane_index() == 0) *reinterpret_cast<i64*>(to) = sum;
      continue;
    }
    bool isPower = alpha >= 0;
    const double* from = isPower ? layer.powers.row(alpha, layer.slots * WARP) : reinterpret_cast<double*>(layer.tallies + 0) + figure;
    double sum = strided_sum(from, isPower ? layer.slots * WARP : layer.slots, isPower ? 1 : TALLY_WORDS);
    if (lane_index() == 0) *to = sum;
  }
  if (thread_index() == 0) report->nonFinite = progress.nonFinite;
}
