// The path GENERAL, which takes any rule: one pass over the weights in each step.
#pragma once
#include "energy.cuh"
#include "masks.cuh"
#include "proposal.cuh"

// winning_proposals returns those of WIDTH neighbouring synapses, with 0 for each that has no bit in
// winning. Adam's moments move only if it COMMITS.
template <bool COMMITS, int WIDTH>
DEVICE Pack<WIDTH> winning_proposals(const Layer& layer, const Proposer& proposer, i64 at, float error, Pack<WIDTH> inputs, Pack<WIDTH> inUse, u32 winning) {
  Pack<WIDTH> mean = {}, variance = {}, proposals;
  if (proposer.adam) mean = load<WIDTH>(layer.mean + at), variance = load<WIDTH>(layer.variance + at);
#pragma unroll
  for (int k = 0; k < WIDTH; k++) {
    float change = proposer.propose(error, inputs.at[k], inUse.at[k], mean.at[k], variance.at[k]);
    proposals.at[k] = winning >> k & 1 ? change : 0;
  }
  if (COMMITS && proposer.adam) store(layer.mean + at, mean), store(layer.variance + at, variance);
  return proposals;
}

// masked_write takes WIDTH neighbouring synapses through a step: propose, mask, cache and charge.
// winning has a bit for each that takes its proposal, and consolidating for each that may leave
// the cache. It returns their weights in use.
template <int WIDTH>
DEVICE Pack<WIDTH> masked_write(Meter& meter, const Proposer& proposer, i64 at, float error, Pack<WIDTH> inputs, u32 winning, u32 consolidating) {
  const Layer& layer = meter.layer;
  Pack<WIDTH> persistent = load<WIDTH>(layer.weights + at), transient = {}, writes = {};
  if (layer.transient) transient = load<WIDTH>(layer.transient + at);
  if (!progress.gated && (winning || proposer.adam)) writes = winning_proposals<true>(layer, proposer, at, error, inputs, persistent + transient, winning);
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

// trigger_part returns what the synapses of a masked_write add to their row's trigger, and changes nothing.
// A row consolidates if its parts add up to the threshold, so under ANY_IN_ROW only those that reach it count.
template <int WIDTH>
DEVICE float trigger_part(const Layer& layer, const Proposer& proposer, i64 at, float error, Pack<WIDTH> inputs, u32 winning, u32 consolidating) {
  Pack<WIDTH> transient = load<WIDTH>(layer.transient + at), writes = {};
  if (!progress.gated && winning) {
    Pack<WIDTH> inUse = proposer.shrinkage != 0 ? load<WIDTH>(layer.weights + at) + transient : transient;
    writes = winning_proposals<false>(layer, proposer, at, error, inputs, inUse, winning);
  }
  float part = 0, least = run.trigger == ANY_IN_ROW ? run.rowThreshold : 0;
#pragma unroll
  for (int k = 0; k < WIDTH; k++) {
    float size = fabsf(transient.at[k] + writes.at[k]);
    part += size >= least && (consolidating >> k & 1) ? size : 0;
  }
  return part;
}

// write_row takes one warp. It also sets the unit's next drive, while it has the weights in registers.
// If whole rows consolidate it first looks along the row, which the caches then have for the write.
DEVICE void write_row(const Share& share, Meter& meter, const Proposer& proposer, int unit, int t) {
  const Layer& layer = run.hidden;
  int cut = share.cut(unit), next = min(t + 1, block.count - 1);
  float delta = *share.field(DELTA, unit), drive = 0;
  i64 row = (i64)unit * layer.pitch;
  Bits admitted = run.winnerBits ? Bits{run.winnerBits.from(row / 32)} : proposing_row(layer.mask, t, unit);
  Bits consolidating = consolidating_row(layer.mask, t, unit);
  u32 unitConsolidates = consolidating_row(run.unitMask, t, 0).has(unit) ? 0xf : 0;
  auto inputs = [&](int column) { return load(run.kept.row(t, layer.pitch) + column); };
  auto winning = [&](int column) {
    u32 bits = cut > 0 ? admitted.from<4>(column) & 0xf >> max(0, column + 4 - layer.columns) : 0;
    if (run.ranks) {
      Pack<4, int> ranks = load(run.ranks.row(t, layer.pitch) + column);
#pragma unroll
      for (int k = 0; k < 4; k++) bits &= ranks.at[k] < cut ? ~0u : ~(1u << k);
    }
    return bits;
  };
  if (run.trigger != EACH_SYNAPSE && unitConsolidates) {
    float sum = 0;
    each_quad([&](int column) { sum += trigger_part(layer, proposer, row + column, delta, inputs(column), winning(column), consolidating.from<4>(column)); });
    if (!(warp_sum(sum) >= run.rowThreshold)) unitConsolidates = 0;
  }
  each_quad([&](int column) {
    Quad x = load(run.inputs.row(next, layer.pitch) + column);
    Quad inUse = masked_write(meter, proposer, row + column, delta, inputs(column), winning(column), unitConsolidates & consolidating.from<4>(column));
    drive = add_products(drive, inUse, x);
  });
  drive = warp_sum(drive);
  if (lane_index() == 0) *(run.level == 0 ? drive_at(next, unit) : share.field(UPDATE, unit)) = drive;
}

// is_idle reports whether the last step changes nothing in an inner layer's bundle, which then needs only its drives.
DEVICE bool is_idle(const Share& share, int first) {
  if (run.level == 0 || run.hidden.transient || (run.hidden.mean && !progress.gated)) return false;
  Pack<BUNDLE, int> cuts = load(share.field<int>(CUT, first));
  return (cuts.at[0] | cuts.at[1] | cuts.at[2] | cuts.at[3]) == 0;
}

// write_general makes the writes of step t.
DEVICE void write_general(const Share& share, int t) {
  __syncthreads();
  Proposer proposer = proposer_for(run.hidden);
  share.each_bundle([&](int first) {
    if (is_idle(share, first)) return;
    Meter meter = {run.hidden, first / BUNDLE};
    LOOP(int unit = first; unit < min(first + BUNDLE, run.hidden.rows); unit++) write_row(share, meter, proposer, unit, t);
    meter.settle();
  });
  __syncthreads();
}
