// The path GENERAL, which takes any rule: one pass over the weights in each step.
#pragma once
#include "energy.cuh"
#include "masks.cuh"
#include "proposal.cuh"

// masked_write takes WIDTH neighbouring synapses through a step: propose, mask, cache and charge.
// winning has a bit for each that takes its proposal, and consolidating for each that may leave
// the cache. It returns their weights in use.
template <int WIDTH>
DEVICE Pack<WIDTH> masked_write(Meter& meter, const Proposer& proposer, i64 at, float error, Pack<WIDTH> inputs, u32 winning, u32 consolidating) {
  const Layer& layer = meter.layer;
  Pack<WIDTH> persistent = load<WIDTH>(layer.weights + at), transient = {}, writes = {};
  if (layer.transient) transient = load<WIDTH>(layer.transient + at);
  if (!progress.gated && (winning || proposer.adam)) {
    Pack<WIDTH> mean = {}, variance = {}, inUse = persistent + transient;
    if (proposer.adam) mean = load<WIDTH>(layer.mean + at), variance = load<WIDTH>(layer.variance + at);
#pragma unroll
    for (int k = 0; k < WIDTH; k++) {
      float change = proposer.propose(error, inputs.at[k], inUse.at[k], mean.at[k], variance.at[k]);
      writes.at[k] = winning >> k & 1 ? change : 0;
    }
    if (proposer.adam) store(layer.mean + at, mean), store(layer.variance + at, variance);
  }
  if (layer.transient) {
#pragma unroll
    for (int k = 0; k < WIDTH; k++) {
      float sum = transient.at[k] + writes.at[k];
      bool consolidates = fabsf(sum) >= run.cacheThreshold && (consolidating >> k & 1);
      writes.at[k] = consolidates ? sum : 0, sum = consolidates ? 0 : sum;
      meter.held += fabsf(sum);
      if (layer.held) layer.held[at + k] += fabsf(sum);
      transient.at[k] = sum * run.cacheKeep;
    }
    store(layer.transient + at, transient);
  }
  bool written = false;
#pragma unroll
  for (int k = 0; k < WIDTH; k++) written |= writes.at[k] != 0;
  if (written) {
#pragma unroll
    for (int k = 0; k < WIDTH; k++) meter.charge(at + k, writes.at[k]);
    store(layer.weights + at, persistent = persistent + writes);
  }
  return persistent + transient;
}

// write_row takes one warp. It also sets the unit's next drive, while it has the weights in registers.
DEVICE void write_row(const Share& share, Meter& meter, const Proposer& proposer, int unit, int t) {
  const Layer& layer = run.hidden;
  int cut = share.cut(unit), next = min(t + 1, block.count - 1);
  float delta = *share.field(DELTA, unit), drive = 0;
  Bits admitted = run.winnerBits ? Bits{run.winnerBits.from((i64)unit * (layer.pitch / 32))} : proposing_row(layer.mask, t, unit);
  Bits consolidating = consolidating_row(layer.mask, t, unit);
  u32 unitConsolidates = consolidating_row(run.unitMask, t, 0).has(unit) ? 0xf : 0;
  LOOP(int column = lane_index() * 4; column < layer.columns; column += 4 * WARP) {
    u32 winning = cut > 0 ? admitted.from<4>(column) & 0xf >> max(0, column + 4 - layer.columns) : 0;
    if (run.ranks) {
      Pack<4, int> ranks = load(run.ranks.row(t, layer.pitch) + column);
#pragma unroll
      for (int k = 0; k < 4; k++) winning &= ranks.at[k] < cut ? ~0u : ~(1u << k);
    }
    Quad inputs = load(run.kept.row(t, layer.pitch) + column), x = load(run.inputs.row(next, layer.pitch) + column);
    Quad inUse = masked_write(meter, proposer, (i64)unit * layer.pitch + column, delta, inputs, winning, unitConsolidates & consolidating.from<4>(column));
    drive = add_products(drive, inUse, x);
  }
  drive = warp_sum(drive);
  if (lane_index() == 0) *drive_at(next, unit) = drive;
}

DEVICE void write_general(const Share& share, int t) {
  __syncthreads();
  Proposer proposer = proposer_for(run.hidden);
  share.each_bundle([&](int first) {
    Meter meter = {run.hidden, first / BUNDLE};
    LOOP(int unit = first; unit < min(first + BUNDLE, run.hidden.rows); unit++) write_row(share, meter, proposer, unit, t);
    meter.settle();
  });
  __syncthreads();
}
