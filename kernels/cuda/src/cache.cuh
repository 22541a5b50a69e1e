// The path CACHE, for synaptic caching of outer products.
//
// A drive is P·x + T·x, for the persistent and the transient weights. P changes rarely, so P·x is one
// product for the block, and each consolidation amends the later drives. T has to be read in every
// step, but is written only once for each group: a pass takes it through the group's steps so far
// again, in registers. Those repeat exactly, so only the newest is charged and consolidates.
#pragma once
#include "energy.cuh"
#include "masks.cuh"

static_assert(BUNDLE == 4, "a bundle's updates are a quad");

// The staged inputs are those of a group and of the sample after it.
DEVICE float* staged_row(float* staged, int t) { return staged + (u32)t % (GROUP + 1) * run.hidden.pitch; }

// amend_drive adds factor·x[later][input] to a unit's drives from t on. A lane always has the same two.
DEVICE void amend_drive(int unit, int t, int input, float factor) {
  int later = 2 * lane_index();
  if (later + 1 < t) return;
  Pack<2> drives = load<2>(drive_at(later, unit)), x = load<2>(run.transposed.row(input, BLOCK) + later);
#pragma unroll
  for (int k = 0; k < 2; k++) drives.at[k] = fmaf(factor, x.at[k], drives.at[k]);
  store(drive_at(later, unit), drives);
}

// consolidate takes the warp. crossed has a bit for each of a lane's sums that moves into P before step t.
DEVICE void consolidate(Meter& meter, int firstUnit, int column, int t, u32 crossed, const Quad (&sums)[BUNDLE]) {
  do {
    int which = __ffs(crossed) - 1;
    // An index that varies would put the sums in local memory.
    u32 lowest = crossed & -crossed, bits = 0;
#pragma unroll
    for (int i = 0; i < BUNDLE * 4; i++) bits |= lowest & 1 << i ? __float_as_uint(sums[i / 4].at[i % 4]) : 0;
    float write = __uint_as_float(bits);
    if (crossed) {
      i64 at = (i64)(firstUnit + which / 4) * run.hidden.pitch + column + which % 4;
      run.hidden.weights[at] += write;
      meter.charge(at, write);
      if (run.priced) meter.price<1>({write});
    }
    each_lane(crossed, [&](int lane) {
      int theirs = __shfl_sync(ALL_LANES, which, lane);
      amend_drive(firstUnit + theirs / 4, t, column + (lane - lane_index()) * 4 + theirs % 4, __shfl_sync(ALL_LANES, write, lane));
    });
    crossed &= crossed - 1;
  } while (__any_sync(ALL_LANES, crossed));
}

// pass_bundle takes a bundle's transient weights through the steps from begin up to t, and adds T·x to drive t.
DEVICE void pass_bundle(const Share& share, float* staged, int unit, int begin, int t) {
  int pitch = run.hidden.pitch;
  float keep = run.cacheKeep;
  bool stores = t > 0 && (t % GROUP == 0 || t == block.count);
  Meter meter = {run.hidden, unit / BUNDLE};
  // Nothing reaches a threshold of NaN.
  u32 consolidating = consolidating_row(run.unitMask, 0, 0).from<BUNDLE>(unit);
  Quad thresholds, products = {};
#pragma unroll
  for (int r = 0; r < BUNDLE; r++) thresholds.at[r] = consolidating >> r & 1 ? run.cacheThreshold : __uint_as_float(0x7fffffff);

  LOOP(int column = lane_index() * 4; column - lane_index() * 4 < pitch; column += 4 * WARP) {
    Quad sums[BUNDLE] = {};
    u32 crossed = 0;
    if (column < pitch) {
      float* rows = run.hidden.transient.row(unit, pitch) + column;
      Quad transient[BUNDLE];
#pragma unroll
      for (int r = 0; r < BUNDLE; r++) transient[r] = load(rows + r * pitch);
      LOOP(int s = begin; s < t; s++) {
        Quad updates = load(share.field(UPDATE + s - begin, unit)), x = load(staged_row(staged, s) + column);
#pragma unroll
        for (int i = 0; i < BUNDLE * 4; i++) {
          float sum = sums[i / 4].at[i % 4] = fmaf(updates.at[i / 4], x.at[i % 4], transient[i / 4].at[i % 4]);
          transient[i / 4].at[i % 4] = fabsf(sum) >= thresholds.at[i / 4] ? 0 : sum * keep;
        }
      }
#pragma unroll
      for (int i = 0; i < BUNDLE * 4; i++) {
        float size = fabsf(sums[i / 4].at[i % 4]);
        size >= thresholds.at[i / 4] ? void(crossed |= 1 << i) : void(meter.held += size);
      }
      Quad next = load(staged_row(staged, min(t, block.count - 1)) + column);
#pragma unroll
      for (int r = 0; r < BUNDLE; r++) products.at[r] = add_products(products.at[r], transient[r], next);
      if (stores) {
#pragma unroll
        for (int r = 0; r < BUNDLE; r++) store(rows + r * pitch, transient[r]);
      }
    }
    if (__any_sync(ALL_LANES, crossed)) consolidate(meter, unit, column, t, crossed, sums);
  }
#pragma unroll
  for (int r = 0; r < BUNDLE; r++) products.at[r] = warp_sum(products.at[r]);
  if (lane_index() == t / 2 && t < block.count) {
    float* drives = drive_at(t, unit);
    Quad before = {drives[0], drives[GROUP], drives[2 * GROUP], drives[3 * GROUP]};
#pragma unroll
    for (int r = 0; r < BUNDLE; r++) drives[r * GROUP] = before.at[r] + products.at[r];
  }
  meter.settle();
}

// write_cache is the pass before step t, or at the block's end.
DEVICE void write_cache(const Share& share, int t) {
  float* staged = staged_inputs();
  LOOP(int j = thread_index() * 4; j < run.hidden.pitch && t < block.count; j += THREADS * 4) {
    store(staged_row(staged, t) + j, load(run.inputs.row(t, run.hidden.pitch) + j));
  }
  __syncthreads();
  share.each_bundle([&](int unit) { pass_bundle(share, staged, unit, max(t - 1, 0) / GROUP * GROUP, t); });
  __syncthreads();
}
