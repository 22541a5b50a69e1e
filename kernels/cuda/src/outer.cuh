// The path OUTER, for rules whose every step adds one outer product, update[t]·kept[t]ᵀ, to w1.
//
// With w1 as it was at the start of the block,
//
//   drive[t] = w1·x[t] + Σ gram[t][s]·update[s]   over s < t, where gram[t][s] = x[t]·kept[s].
//
// So w1 is read once for the block's drives, and written once, by a second matrix product. The sum
// over earlier groups is taken for a whole group at once, and the rest of it in each step.
#pragma once
#include "energy.cuh"
#include "forward.cuh"

// The group's rows of gram begin the pool, as a column for each s.
DEVICE float* group_gram(int s) { return pool(s * GROUP); }

// catch_up gives each unit the drives of the group that begins at t.
DEVICE void catch_up(const Share& share, int t) {
  if (run.gram) {
    LOOP(int i = thread_index(); i < GROUP * BLOCK; i += THREADS) group_gram(i / GROUP)[i % GROUP] = run.gram.row(t + i % GROUP, BLOCK)[i / GROUP];
  }
  __syncthreads();
  share.each_unit([&](int unit) {
    if (unit >= run.live) return;
    Quad drives[2] = {load(drive_at(t, unit)), load(drive_at(t + 4, unit))};
    int pitch = run.output.pitch;
    LOOP(int first = 0; first < t && unit < run.hidden.rows; first += GROUP) {
      const float* updates = run.updates.row(first, pitch) + unit;
#pragma unroll
      for (int s = 0; s < GROUP; s++, updates += pitch) {
        Quad gram[2] = {load(group_gram(first + s)), load(group_gram(first + s) + 4)};
#pragma unroll
        for (int k = 0; k < GROUP; k++) drives[k / 4].at[k % 4] = fmaf(gram[k / 4].at[k % 4], *updates, drives[k / 4].at[k % 4]);
      }
    }
    float* field = share.field(UPDATE, unit);
#pragma unroll
    for (int k = 0; k < GROUP; k++, field += share.pitch) *field = drives[k / 4].at[k % 4];
  });
}

// The write keeps a tile's updates in the pool, and passes the inputs by a slab at a time. A thread
// has 4 units × 4 inputs.
constexpr int KEPT_AT = BLOCK * TILE, KEPT_SUMS_AT = KEPT_AT + BLOCK * ROW_ALIGNMENT;
static_assert(KEPT_SUMS_AT + BLOCK * sizeof(Signed) / sizeof(float) <= POOL, "the factors fit in the pool");

// The same product gives each synapse's m1 from the factors' magnitudes, and its m0 from whether they are 0.
enum Product { WEIGHTS, M1, M0 };

DEVICE Quad factor_of(Product product, Quad four) {
  if (product == WEIGHTS) return four;
#pragma unroll
  for (int k = 0; k < 4; k++) four.at[k] = product == M1 ? fabsf(four.at[k]) : four.at[k] != 0;
  return four;
}

// charge_tile charges the updates in the pool. The energy of an outer product follows from its factors' sums.
DEVICE void charge_tile(int firstUnit) {
  int unit = firstUnit + thread_index(), count = unit < run.hidden.rows ? block.count : 0;
  if (thread_index() >= TILE || unit - lane_index() >= run.hidden.rows) return;
  const float* updates = pool() + thread_index();
  Meter meter = {run.hidden, unit / WARP};
  LOOP(int t = 0; t < count; t++) {
    float update = updates[t * TILE], size = fabsf(update);
    Signed x = pool<Signed>(KEPT_SUMS_AT)[t];
    if (update < 0) x = {x.downs, x.ups, x.down, x.up};
    if (update != 0) meter.writes.ups += x.ups, meter.writes.downs += x.downs;
    meter.writes.up += size * x.up, meter.writes.down += size * x.down;
  }
  LOOP(int a = 0; a < run.alphaCount; a++) {
    LOOP(int t = 0; t < count; t++) {
      if (updates[t * TILE] != 0) meter.power_sum(a) += power(fabsf(updates[t * TILE]), run.alphas[a]) * run.keptPowers.row(a, BLOCK)[t];
    }
  }
  meter.settle();
}

// multiply_factors returns Σ updates[t][r]·kept[t][c] over steps that are a multiple of GROUP.
DEVICE void multiply_factors(Quad (&sums)[4], const float* updates, const float* kept, int steps) {
  LOOP(int first = 0; first < steps; first += GROUP, updates += GROUP * TILE, kept += GROUP * ROW_ALIGNMENT) {
#pragma unroll
    for (int t = 0; t < GROUP; t++) {
      Quad a = load(updates + t * TILE), b = load(kept + t * ROW_ALIGNMENT);
#pragma unroll
      for (int i = 0; i < 16; i++) sums[i / 4].at[i % 4] = fmaf(a.at[i / 4], b.at[i % 4], sums[i / 4].at[i % 4]);
    }
  }
}

DEVICE void write_tile(int firstUnit, Product product) {
  const Layer& layer = run.hidden;
  int pitch = layer.pitch, count = block.count;
  __syncthreads();
#pragma unroll 4
  for (int i = 0; i < BLOCK / WARPS; i++) {
    int t = i * WARPS + warp_index(), unit = lane_index() * 4;
    bool exists = t < count && firstUnit + unit < layer.rows;
    store(pool(t * TILE + unit), factor_of(product, exists ? load(run.updates.row(t, run.output.pitch) + firstUnit + unit) : Quad{}));
  }
  if (thread_index() < count) pool<Signed>(KEPT_SUMS_AT)[thread_index()] = run.keptSums[thread_index()];
  __syncthreads();
  if (product == WEIGHTS) charge_tile(firstUnit);
  if (product == WEIGHTS && run.path == RANK_ONE) return;

  int unit = warp_index() * WARP_UNITS + unit_lane() * 4, column = sample_lane() * 4;
  bool writes = firstUnit + unit < layer.rows;
  i64 at = (i64)(firstUnit + unit) * pitch + column;
  Operand<BLOCK> kept(count);
  kept.fetch(run.kept + 0);
  LOOP(int j = 0; j < pitch; j += ROW_ALIGNMENT, at += ROW_ALIGNMENT) {
    __syncthreads();
#pragma unroll
    for (int i = 0; i < kept.LOADS; i++) store(pool(KEPT_AT + (i * THREADS + thread_index()) * 4), factor_of(product, kept.next[i]));
    __syncthreads();
    kept.fetch(run.kept + min(j + ROW_ALIGNMENT, pitch - ROW_ALIGNMENT));
    if (!writes) continue;
    // The weights come from DRAM, so ask for them first. Their rows are padded to a whole bundle.
    Quad weights[4], sums[4] = {};
#pragma unroll
    for (int r = 0; r < 4; r++) weights[r] = load(layer.weights + at + r * pitch);
    multiply_factors(sums, pool(unit), pool(KEPT_AT + column), count);
    if (product == WEIGHTS) {
#pragma unroll
      for (int r = 0; r < 4; r++) store(layer.weights + at + r * pitch, weights[r] + sums[r]);
      continue;
    }
#pragma unroll
    for (int i = 0; i < 16; i++) {
      i64 synapse = at + i / 4 * pitch + i % 4;
      float sum = sums[i / 4].at[i % 4];
      product == M1 ? void(layer.m1[synapse] += sum) : void(layer.m0[synapse] += (int)sum);
    }
  }
}

// price_outer charges the cost of the block's writes. Unlike a power it does not follow from the factors' sums,
// so a warp goes through each product of a row.
DEVICE void price_outer() {
  __syncthreads();
  LOOP(int unit = task.member * WARPS + warp_index(); unit < run.hidden.rows; unit += task.members * WARPS) {
    Evaluator evaluator(run.hidden);
    double cost = 0;
    LOOP(int t = 0; t < block.count; t++) {
      float update = run.updates.row(t, run.output.pitch)[unit], sum = 0;
      if (update == 0) continue;
      each_quad([&](int column) {
        Quad kept = load(run.kept.row(t, run.hidden.pitch) + column);
        if (has_any(kept)) sum += total(evaluator.price(each_of_four([&](int k) { return update * kept.at[k]; })));
      });
      cost += sum;
    }
    cost = warp_sum(cost);
    if (lane_index() == 0) cost_sums(run.hidden)[unit] += cost;
  }
}

// write_outer applies the block's updates. A mask or a selection has already zeroed its losers in
// one factor or the other. The path RANK_ONE has applied its own, and they are only charged.
DEVICE void write_outer() {
  LOOP(int unit = task.member * TILE; unit < run.hidden.rows; unit += task.members * TILE) {
    LOOP(int product = WEIGHTS; product <= (run.hidden.m0 ? M0 : WEIGHTS); product++) write_tile(unit, Product(product));
  }
  if (run.priced) price_outer();
}
