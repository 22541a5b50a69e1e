// Top-k selection among units, and among synapses whose proposals have no pattern.
#pragma once
#include "general.cuh"
#include "radix.cuh"

// admit turns a unit's δ into its update. The path GENERAL needs δ itself, and a cut that is not 0.
DEVICE void admit(const Share& share, int t, int unit, float delta, bool admitted) {
  float update = admitted ? run.hidden.rate * delta : 0;
  *share.update(t, unit) = update;
  if (run.updates) run.updates.row(t, run.output.pitch)[unit] = update;
  if (share.path == GENERAL) *share.field(DELTA, unit) = delta;
  if (run.history == 1) share.cut(unit) = admitted && run.selection != STAIRS ? run.hidden.columns : 0;
}

DEVICE bool has_plastic_synapse(int t, int unit) {
  if (!may_propose(t, unit)) return false;
  Bits synapses = proposing_row(run.hidden.mask, t, unit);
  // Bits that all rows share are a subnet's, and include the bias.
  if (!synapses.words || run.hidden.mask.rowWords == 0) return true;
  LOOP(int word = 0; word < run.hidden.mask.rowWords; word++) {
    if (synapses.words[word]) return true;
  }
  return false;
}

// select_units admits the units with the largest |δ| or |h|. On entry a unit's update is its δ.
DEVICE void select_units(const Share& share, int t) {
  u64 lottery = derive(run.unitTies, block.firstStep + t);
  auto key_of = [&](int unit) {
    float value = run.selection == UNITS_BY_ERROR ? *share.update(t, unit) : *share.field(ACTIVITY, unit);
    return Key{(u64)__float_as_uint(value) << 33 | luck(lottery, unit), 0};
  };
  Boundary boundary = find_boundary(share, 0, run.fraction, [&](auto visit) {
    share.each_unit([&](int unit) {
      if (has_plastic_synapse(t, unit)) visit(key_of(unit), 1);
    });
  });
  share.each_unit([&](int unit) { admit(share, t, unit, *share.update(t, unit), has_plastic_synapse(t, unit) && boundary.winners(key_of(unit), 1)); });
}

// score_rows fills run.scores for the rows whose cut is not 0, so that a selection evaluates its formulas only once.
DEVICE void score_rows(const Share& share, int t) {
  const Layer& layer = run.hidden;
  Proposer proposer = proposer_for(layer);
  Evaluator evaluator(layer);
  LOOP(int unit = share.first + warp_index(); unit < share.rows_end(); unit += WARPS) {
    if (share.cut(unit) == 0) continue;
    float delta = *share.field(DELTA, unit);
    evaluator.begin_row(t, *share.field(ACTIVITY, unit), delta);
    each_quad([&](int column) {
      i64 at = (i64)unit * layer.pitch + column;
      Quad inputs = load(run.inputs.row(t, layer.pitch) + column), inUse = load(layer.weights + at);
      if (layer.transient) inUse = inUse + load(layer.transient + at);
      evaluator.show(at, inputs, inUse);
      Quad scores = evaluator.evaluate(evaluator.formulas.score, proposer.built_in<false>(layer, at, delta, inputs, inUse));
      store(run.scores + at, scores);
      watch(scores, [&] { return proposing_quad(t, unit, column); });
    });
  }
  __syncthreads();
}

// ordered returns bits that are in the order of the scores, and the same for both zeros.
DEVICE u32 ordered(float score) { return score < 0 ? ~__float_as_uint(score) : __float_as_uint(score) | 0x80000000u; }

// Candidates are a step's proposals. Without formulas, each is worked out again whenever it is looked at.
struct Candidates {
  const Share& share;
  int t;
  Proposer proposer;
  u64 unitLottery, inputLottery;

  METHOD double magnitude(int unit, int input) const {
    const Layer& layer = run.hidden;
    float delta = *share.field(DELTA, unit), x = run.inputs.row(t, layer.pitch)[input];
    if (!proposer.adam && run.weightDecay == 0) return (double)(layer.rate * delta) * x;
    i64 at = (i64)unit * layer.pitch + input;
    float mean = proposer.adam ? layer.mean[at] : 0, variance = proposer.adam ? layer.variance[at] : 0;
    return proposer.propose(delta, x, layer.transient ? layer.weights[at] + layer.transient[at] : layer.weights[at], mean, variance);
  }

  METHOD Key key(int unit, int input) const {
    u64 unitLuck = luck(unitLottery, unit), inputLuck = luck(inputLottery, input);
    if (run.scores) return {(u64)ordered(run.scores.row(unit, run.hidden.pitch)[input]) << 32 | unitLuck, inputLuck << 32};
    return {(u64)__double_as_longlong(magnitude(unit, input)) << 1, unitLuck << 32 | inputLuck};
  }

  // select sets the winners' bits in the given rows, and in those of any other owner among rivals.
  METHOD void select(const Share& rivals, int firstUnit, int units) const {
    u32 rowWords = run.hidden.pitch / WARP;
    auto each_word = [&](auto visit) {
      LOOP(u32 word = warp_index(); word < units * rowWords; word += WARPS) {
        int unit = firstUnit + word / rowWords, input = word % rowWords * WARP + lane_index();
        if (share.cut(unit) > 0) visit(unit, input, input < run.hidden.columns && proposing_row(run.hidden.mask, t, unit).has(input));
      }
    };
    Boundary boundary = find_boundary(rivals, 0, run.fraction, [&](auto visit) {
      each_word([&](int unit, int input, bool plastic) {
        if (plastic) visit(key(unit, input), 1);
      });
    });
    each_word([&](int unit, int input, bool plastic) {
      u32 bits = __ballot_sync(ALL_LANES, plastic && boundary.winners(key(unit, input), 1));
      if (lane_index() == 0) run.winnerBits.row(unit, rowWords)[input / WARP] = bits;
    });
  }
};

// select_synapses fills winnerBits for the rows whose cut is not 0: all together, or one at a time.
DEVICE void select_synapses(const Share& share, int t) {
  __syncthreads();
  if (run.scores) score_rows(share, t);
  u64 step = block.firstStep + t;
  Candidates candidates = {share, t, proposer_for(run.hidden), derive(run.unitTies, step), derive(run.inputTies, step)};
  bool together = run.selection == SYNAPSES_IN_LAYER;
  Share rivals = share;
  rivals.owners = together ? share.owners : 1;
  int rows = max(0, share.rows_end() - share.first);
  LOOP(int i = 0; i < (together ? 1 : rows); i++) {
    if (together || share.cut(share.first + i) > 0) candidates.select(rivals, share.first + i, together ? rows : 1);
  }
}
