// The path RANK_ONE, for an inner layer whose every step adds one outer product, update[t]·kept[t]ᵀ.
//
// The layer's inputs are not known in advance, so each step must read its weights. That pass also makes
// the writes of the step before:
//
//   w += update[t−1]·kept[t−1]ᵀ      drive[t] = w·x[t].
//
// The writes are charged once a block, from their factors, as on the path OUTER. With no updates, the
// same pass gives the drives of the rows that the path GENERAL leaves alone.
#pragma once
#include "general.cuh"
#include "inputs.cuh"

// pass_rows takes a warp along a bundle's rows before step t, and leaves each drive in place of its update.
DEVICE void pass_rows(const Share& share, int first, int t) {
  const Layer& layer = run.hidden;
  int pitch = layer.pitch;
  Quad updates = run.path == RANK_ONE ? load(share.field(UPDATE, first)) : Quad{}, drives = {};
  bool writes = updates.at[0] != 0 || updates.at[1] != 0 || updates.at[2] != 0 || updates.at[3] != 0;
  if (t == block.count && !writes) return;
  bool cached = layer.transient && first < layer.rows;
  const float* inputs = run.inputs.row(min(t, block.count - 1), pitch);
  each_quad([&](int column) {
    i64 at = (i64)first * pitch + column;
    Quad weights[BUNDLE], x = load(inputs + column);
#pragma unroll
    for (int r = 0; r < BUNDLE; r++) weights[r] = load(layer.weights + at + r * pitch);
    if (writes) {
      Quad kept = load(run.kept.row(t - 1, pitch) + column);
#pragma unroll
      for (int r = 0; r < BUNDLE; r++) {
        if (updates.at[r] == 0) continue;
#pragma unroll
        for (int k = 0; k < 4; k++) weights[r].at[k] = fmaf(updates.at[r], kept.at[k], weights[r].at[k]);
        store(layer.weights + at + r * pitch, weights[r]);
      }
    }
    if (cached) {
#pragma unroll
      for (int r = 0; r < BUNDLE; r++) weights[r] = weights[r] + load(layer.transient + at + r * pitch);
    }
#pragma unroll
    for (int r = 0; r < BUNDLE; r++) drives.at[r] = add_products(drives.at[r], weights[r], x);
  });
#pragma unroll
  for (int r = 0; r < BUNDLE; r++) drives.at[r] = warp_sum(first + r < run.units ? drives.at[r] : 0);
  if (lane_index() == 0) store(share.field(UPDATE, first), drives);
}

// drive_inner is an inner layer's pass before step t, or at the block's end. It follows any write_general.
DEVICE void drive_inner(const Share& share, int t) {
  LOOP(int first = share.first + warp_index() * BUNDLE; first < min(share.end, run.units); first += WARPS * BUNDLE) {
    bool hasDrives = run.path == GENERAL && t > 0 && min(first + BUNDLE, run.units) <= run.hidden.rows && !is_idle(share, first);
    if (!hasDrives) pass_rows(share, first, t);
  }
  __syncthreads();
}

// sum_block_inputs gives write_outer the sums that gather makes for the first layer. It ends with a meeting.
DEVICE void sum_block_inputs() {
  LOOP(int t = task.member * WARPS + warp_index(); t < block.count; t += task.members * WARPS) sum_kept(t);
  meet();
}
