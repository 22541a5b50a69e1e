// The path LISTS, for a fixed mask of synapses.
//
// For the length of a task, the plastic synapses are lifted out of w1 into a list for each unit. What
// is left does not change, so its drives are one product for the block. A thread passes over its
// unit's list once in LIST_STEPS samples: it makes the writes of the last such steps, and finds for
// the next ones both Σ w[j]·x[t][j] and each pair's Σ x[s][j]·x[t][j], by which step s moves drive t.
//
// Entries come in fours, and the fours of neighbouring units lie side by side. The last four is
// filled up with an input that is always 0.
#pragma once
#include "energy.cuh"
#include "masks.cuh"

static_assert(LIST_STEPS == 4, "an input's values for one pass are a quad");

DEVICE i64 list_entry(int unit, u32 entry) { return ((i64)(entry / 4) * run.output.pitch + unit) * 4 + entry % 4; }

DEVICE int pair_field(int s, int t) { return PAIRS + t * (t - 1) / 2 + s; }

DEVICE void lift_lists(const Share& share) {
  share.each_unit([&](int unit) {
    if (unit >= run.hidden.rows) return;
    Bits plastic = mask_row(run.hidden.mask, 0, unit);
    float* weights = run.hidden.weights.row(unit, run.hidden.pitch);
    int length = 0;
    LOOP(int word = 0; word < run.hidden.mask.rowWords; word++) {
      LOOP(u32 bits = plastic.words[word]; bits; bits &= bits - 1) {
        int input = word * 32 + __ffs(bits) - 1;
        i64 entry = list_entry(unit, length++);
        run.listInputs[entry] = input, run.listWeights[entry] = weights[input], weights[input] = 0;
      }
    }
    run.listLengths[unit] = length;
    LOOP(; length % 4; length++) run.listInputs[list_entry(unit, length)] = run.hidden.columns, run.listWeights[list_entry(unit, length)] = 0;
  });
}

DEVICE void restore_lists(const Share& share) {
  share.each_unit([&](int unit) {
    float* weights = run.hidden.weights.row(unit, run.hidden.pitch);
    LOOP(int i = 0; unit < run.hidden.rows && i < run.listLengths[unit]; i++) weights[run.listInputs[list_entry(unit, i)]] = run.listWeights[list_entry(unit, i)];
  });
}

// stage_steps sets to[j] to input j of the samples from t on.
DEVICE void stage_steps(Quad* to, int t) {
  int columns = run.hidden.columns, pitch = run.hidden.pitch;
  const float* inputs = run.inputs.row(t, pitch);
  LOOP(int j = thread_index(); j <= columns; j += THREADS) {
    Quad four = {};
    if (j < columns) four = {inputs[j], inputs[pitch + j], inputs[2 * pitch + j], inputs[3 * pitch + j]};
    to[j] = four;
  }
}

// itemise_list charges the writes that a pass is about to make, one by one.
DEVICE void itemise_list(const Share& share, const Meter& meter, int unit, const Quad* inputs, int steps) {
  LOOP(int i = 0; i < run.listLengths[unit]; i++) {
    int input = run.listInputs[list_entry(unit, i)];
    auto write = [&](int s) { return *share.field(UPDATE + s, unit) * inputs[input].at[s]; };
    LOOP(int s = 0; s < steps; s++) meter.itemise((i64)unit * run.hidden.pitch + input, write(s));
    if (run.priced) meter.price(each_of_four([&](int s) { return s < steps ? write(s) : 0; }));
  }
}

// write_lists is the pass before step t, which is a multiple of LIST_STEPS or the block's end.
DEVICE void write_lists(const Share& share, int t) {
  int pass = divide_up(t, LIST_STEPS), steps = t == 0 ? 0 : t - (pass - 1) * LIST_STEPS;
  bool goesOn = t < block.count;
  // The passes take the two halves of the staged inputs in turn. The first and last need only one.
  Quad* staged = reinterpret_cast<Quad*>(staged_inputs());
  Quad* next = staged + (pass - !goesOn) % 2 * (run.hidden.columns + 1);
  const Quad* last = t == 0 ? next : staged + (pass - 1) % 2 * (run.hidden.columns + 1);
  if (goesOn) stage_steps(next, t);
  __syncthreads();
  share.each_unit([&](int unit) {
    if (unit - lane_index() >= run.hidden.rows) return;
    Meter meter = {run.hidden, unit / WARP};
    if (unit < run.hidden.rows) {
      if (run.itemised) itemise_list(share, meter, unit, last, steps);
      Quad updates, drives = goesOn ? load(drive_at(t, unit)) : Quad{};
      float pairs[PAIR_COUNT] = {};
#pragma unroll
      for (int s = 0; s < LIST_STEPS; s++) updates.at[s] = s < steps ? *share.field(UPDATE + s, unit) : 0;
      i64 entry = list_entry(unit, 0), stride = list_entry(0, 4);
      LOOP(int left = run.listLengths[unit]; left > 0; left -= 4, entry += stride) {
        Pack<4, unsigned short> inputs = load(run.listInputs + entry);
        Quad weights = load(run.listWeights + entry);
#pragma unroll
        for (int k = 0; k < 4; k++) {
          Quad before = last[inputs.at[k]], x = next[inputs.at[k]];
#pragma unroll
          for (int s = 0; s < LIST_STEPS; s++) {
            float write = updates.at[s] * before.at[s];
            note(meter.writes, write), weights.at[k] += write;
          }
#pragma unroll
          for (int later = 0; later < LIST_STEPS; later++) {
            drives.at[later] = fmaf(weights.at[k], x.at[later], drives.at[later]);
#pragma unroll
            for (int s = 0; s < later; s++) pairs[pair_field(s, later) - PAIRS] = fmaf(x.at[s], x.at[later], pairs[pair_field(s, later) - PAIRS]);
          }
        }
        store(run.listWeights + entry, weights);
      }
      float* field = share.field(UPDATE, unit);
#pragma unroll
      for (int i = 0; i < LIST_STEPS + PAIR_COUNT; i++, field += share.pitch) *field = i < LIST_STEPS ? drives.at[i % LIST_STEPS] : pairs[i - LIST_STEPS];
    }
    meter.settle();
  });
}
