// The path GENERAL, which takes any rule, users' formulas among them: one pass over the weights in each step.
#pragma once
#include "energy.cuh"
#include "masks.cuh"
#include "proposal.cuh"

// winning_proposals returns those of WIDTH neighbouring synapses, with 0 for each that has no bit in
// winning. Any formulas have been shown the synapses. Adam's moments move only if it COMMITS.
template <bool COMMITS, int WIDTH>
DEVICE Pack<WIDTH> winning_proposals(const Layer& layer, const Proposer& proposer, i64 at, float error, Pack<WIDTH> inputs, Pack<WIDTH> inUse, u32 winning) {
  Pack<WIDTH> proposals = proposer.built_in<COMMITS>(layer, at, error, inputs, inUse);
  if (proposer.hasFormulas) proposals = Evaluator(layer).evaluate(layer.formulas[0].propose, proposals);
#pragma unroll
  for (int k = 0; k < WIDTH; k++) proposals.at[k] = winning >> k & 1 ? proposals.at[k] : 0;
  return proposals;
}

// charge_synapses is Meter::charge and any cost, for neighbours that the formulas have been shown.
template <int WIDTH>
DEVICE void charge_synapses(Meter& meter, i64 at, Pack<WIDTH> writes) {
#pragma unroll
  for (int k = 0; k < WIDTH; k++) note(meter.writes, writes.at[k]);
  if (!run.itemised) return;
#pragma unroll
  for (int k = 0; k < WIDTH; k++) meter.itemise(at + k, writes.at[k]);
  if (!run.priced) return;
  Pack<WIDTH> costs = meter.price(writes);
  Global<double> sums = meter.layer.formulas[0].costs;
#pragma unroll
  for (int k = 0; k < WIDTH; k++) {
    if (sums) sums[at + k] += costs.at[k];
  }
}

// masked_write takes WIDTH neighbouring synapses through a step: propose, mask, cache and charge.
// winning has a bit for each that takes its proposal, and consolidating for each that may leave
// the cache. proposing() has one for each that the mask admits, winner or not. It returns their weights in use.
template <int WIDTH, class Proposing>
DEVICE Pack<WIDTH> masked_write(Meter& meter, const Proposer& proposer, i64 at, float error, Pack<WIDTH> inputs, u32 winning, u32 consolidating,
                                Proposing proposing) {
  const Layer& layer = meter.layer;
  Pack<WIDTH> persistent = load<WIDTH>(layer.weights + at), transient = {}, writes = {};
  if (layer.transient) transient = load<WIDTH>(layer.transient + at);
  if (proposer.hasFormulas) Evaluator(layer).show(at, inputs, persistent + transient);
  if (!progress.gated && (winning || proposer.hasMemory)) {
    writes = winning_proposals<true>(layer, proposer, at, error, inputs, persistent + transient, winning);
    if (proposer.hasFormulas) Evaluator(layer).keep_state<WIDTH>(at, proposing);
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
  if (has_any(writes)) {
    charge_synapses(meter, at, writes);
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
    Pack<WIDTH> inUse = proposer.shrinkage != 0 || proposer.hasFormulas ? load<WIDTH>(layer.weights + at) + transient : transient;
    if (proposer.hasFormulas) Evaluator(layer).show(at, inputs, inUse);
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

// proposing_quad has a bit for each of a unit's four synapses from the column on that may propose in step t.
DEVICE u32 proposing_quad(int t, int unit, int column) {
  return may_propose(t, unit) ? proposing_row(run.hidden.mask, t, unit).from<4>(column) & 0xf >> max(0, column + 4 - run.hidden.columns) : 0;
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
  if (proposer.hasFormulas) Evaluator(layer).begin_row(t, *share.field(ACTIVITY, unit), delta);
  if (run.trigger != EACH_SYNAPSE && unitConsolidates) {
    float sum = 0;
    each_quad([&](int column) { sum += trigger_part(layer, proposer, row + column, delta, inputs(column), winning(column), consolidating.from<4>(column)); });
    if (!(warp_sum(sum) >= run.rowThreshold)) unitConsolidates = 0;
  }
  each_quad([&](int column) {
    Quad x = load(run.inputs.row(next, layer.pitch) + column);
    Quad inUse = masked_write(meter, proposer, row + column, delta, inputs(column), winning(column), unitConsolidates & consolidating.from<4>(column),
                              [&] { return proposing_quad(t, unit, column); });
    drive = add_products(drive, inUse, x);
  });
  drive = warp_sum(drive);
  if (lane_index() == 0) *(run.level == 0 ? drive_at(next, unit) : share.field(UPDATE, unit)) = drive;
}

// is_idle reports whether the last step changes nothing in an inner layer's bundle, which then needs only its drives.
DEVICE bool is_idle(const Share& share, int first) {
  if (run.level == 0 || run.hidden.transient || (run.hidden.hasMemory && !progress.gated)) return false;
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
