// The path STAIRCASE, for top-k in the layer.
//
// In step s, unit i changes its synapses from the first cut[s][i] of the ranked inputs. That moves
// its drive for a later sample t by
//
//   update[s][i]·Σ x[s][j]·x[t][j]   over those inputs j,
//
// which is a prefix of one running sum that all units share. So a step amends the later drives of
// its few winning units, and w1 is written only at the end of the block.
#pragma once
#include "energy.cuh"
#include "team.cuh"

// The running sums for some ranks begin the pool, with a column for each later sample.
DEVICE float* prefix_row(int rank) { return pool(rank * BLOCK); }

__shared__ int deepestCut;

// sum_prefixes fills the rows of the ranks from first on, and carries one sum in each of the first BLOCK threads.
DEVICE void sum_prefixes(int t, int first, float& carried) {
  constexpr int ROW_THREADS = BLOCK / 4, ROWS_AT_ONCE = THREADS / ROW_THREADS, CHUNK = 16;
  const Ranked* ranked = run.ranked.row(t, run.hidden.pitch) + first;
  int ranks = min(PREFIX_RANKS, deepestCut - first), later = thread_index() % ROW_THREADS * 4;
  if (later + 3 > t) {
    Quad products[PREFIX_RANKS / ROWS_AT_ONCE];
#pragma unroll
    for (int i = 0; i < PREFIX_RANKS / ROWS_AT_ONCE; i++) {
      Ranked x = ranked[min(thread_index() / ROW_THREADS + i * ROWS_AT_ONCE, ranks - 1)];
      products[i] = load(run.transposed.row(x.input, BLOCK) + later);
#pragma unroll
      for (int k = 0; k < 4; k++) products[i].at[k] *= x.value;
    }
#pragma unroll
    for (int i = 0; i < PREFIX_RANKS / ROWS_AT_ONCE; i++) store(prefix_row(thread_index() / ROW_THREADS + i * ROWS_AT_ONCE) + later, products[i]);
  }
  __syncthreads();
  LOOP(int rank = 0; rank < ranks && t < thread_index() && thread_index() < BLOCK; rank += CHUNK) {
    float *column = prefix_row(rank) + thread_index(), products[CHUNK];
#pragma unroll
    for (int i = 0; i < CHUNK; i++) products[i] = column[i * BLOCK];
#pragma unroll
    for (int i = 0; i < CHUNK; i++) column[i * BLOCK] = carried += products[i];
  }
  __syncthreads();
}

// amend_units takes a warp, and amends its units whose last winner has a row among the prefixes. It
// takes four of them at a time, with a lane for each group of samples.
DEVICE void amend_units(const Share& share, int t, int own, int ownRow) {
  constexpr int LANES = BLOCK / GROUP;
  int later = lane_index() % LANES * GROUP;
  LOOP(u32 waiting = __ballot_sync(ALL_LANES, (u32)ownRow < PREFIX_RANKS); waiting;) {
    u32 taken = 0;
#pragma unroll
    for (int i = 0; i < WARP / LANES; i++) taken = i == lane_index() / LANES ? waiting : taken, waiting &= waiting - 1;
    int lane = __ffs(taken) - 1, unit = own - lane_index() + lane, row = __shfl_sync(ALL_LANES, ownRow, lane);
    if (!taken || later + GROUP - 1 <= t) continue;
    // The drives up to t may change too, as they are not read again.
    float update = *share.field(UPDATE, unit), *at = drive_at(later, unit);
    Quad drives[2] = {load(at), load(at + 4)}, sums[2] = {load(prefix_row(row) + later), load(prefix_row(row) + later + 4)};
#pragma unroll
    for (int k = 0; k < GROUP; k++) drives[k / 4].at[k % 4] = fmaf(update, sums[k / 4].at[k % 4], drives[k / 4].at[k % 4]);
    store(at, drives[0]), store(at + 4, drives[1]);
  }
}

// amend_drives records the cuts of step t, and passes its writes on to the block's later drives.
DEVICE void amend_drives(const Share& share, int t) {
  if (thread_index() == 0) deepestCut = 0;
  __syncthreads();
  share.each_unit([&](int unit) {
    int cut = share.cut(unit);
    run.cuts.row(t, run.output.pitch)[unit] = cut;
    if (cut > 0 && t + 1 < block.count) atomicMax(&deepestCut, cut);
  });
  __syncthreads();
  float carried = 0;
  LOOP(int first = 0; first < deepestCut; first += PREFIX_RANKS) {
    sum_prefixes(t, first, carried);
    share.each_unit([&](int unit) { amend_units(share, t, unit, share.cut(unit) - 1 - first); });
    __syncthreads();
  }
}

// write_stair takes a warp, and makes one step's writes to the row at the given offset.
DEVICE void write_stair(Meter& meter, i64 row, const Ranked* ranked, int cut, float update) {
  constexpr int IN_FLIGHT = 3;
  float* weights = run.hidden.weights + row;
  LOOP(int first = lane_index(); first < cut; first += IN_FLIGHT * WARP) {
    Ranked x[IN_FLIGHT];
    float before[IN_FLIGHT];
    // A lane that is past the cut reads its first synapse again, and leaves it alone.
#pragma unroll
    for (int i = 0; i < IN_FLIGHT; i++) x[i] = load<1>(ranked + (first + i * WARP < cut ? first + i * WARP : first)).at[0], before[i] = weights[x[i].input];
#pragma unroll
    for (int i = 0; i < IN_FLIGHT; i++) {
      if (first + i * WARP >= cut) break;
      weights[x[i].input] = before[i] + update * x[i].value;
      meter.charge(row + x[i].input, update * x[i].value);
    }
    if (run.priced) meter.price(each_of_four([&](int i) { return i < IN_FLIGHT && first + i * WARP < cut ? update * x[i % IN_FLIGHT].value : 0; }));
  }
}

// write_stairs makes the block's writes, with a warp for each bundle of rows.
DEVICE void write_stairs() {
  const Layer& layer = run.hidden;
  LOOP(int bundle = task.member * WARPS + warp_index(); bundle * BUNDLE < layer.rows; bundle += task.members * WARPS) {
    Meter meter = {layer, bundle};
    LOOP(int item = 0; item < BUNDLE * BLOCK / WARP; item++) {
      int unit = bundle * BUNDLE + item / (BLOCK / WARP), first = item % (BLOCK / WARP) * WARP;
      i64 own = (i64)(first + lane_index()) * run.output.pitch + unit, row = (i64)unit * layer.pitch;
      bool exists = first + lane_index() < block.count;
      int ownCut = exists ? run.cuts[own] : 0;
      float ownUpdate = exists ? run.updates[own] : 0;
      each_lane(ownCut > 0, [&](int lane) {
        int cut = __shfl_sync(ALL_LANES, ownCut, lane);
        float update = __shfl_sync(ALL_LANES, ownUpdate, lane);
        const Ranked* ranked = run.ranked.row(first + lane, layer.pitch);
        write_stair(meter, row, ranked, cut, update);
        // Another lane may have the same synapse in the next step.
        __syncwarp();
      });
    }
    meter.settle();
  }
}
