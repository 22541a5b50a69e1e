// The order of a sample's inputs, which is that of their proposals in any row.
//
// It is a sample sort by one thread block. Some of the keys, spread evenly over the inputs, split the
// rest into bins. A key's rank is then its bin's start, plus the larger keys in that bin.
#pragma once
#include "common.cuh"
#include "random.cuh"

// input_key goes by magnitude, and then by ticket. No two are equal, and the sign bit is set in all, so that none is 0.
DEVICE u64 input_key(float input, u64 lottery, int j) { return (u64)(__float_as_uint(input) | 0x80000000u) << 32 | luck(lottery, j); }

constexpr int BINS = 2 * WARP;

struct Ranking {
  u64 chosen[BINS], splitters[BINS];
  // ends[b + 1] is first the size of bin b, then its start, and last its end.
  int ends[BINS + 2];
  unsigned char binOf[SORTED_INPUTS];
  // inputs and keys are in the order of their bins. Four zeros follow the keys, and the pool after those is left alone.
  unsigned short inputs[SORTED_INPUTS];
  alignas(16) u64 keys[SORTED_INPUTS + 4];
};
static_assert(sizeof(Ranking) == (RANKING_WORDS + 2 * SORTED_INPUTS) * sizeof(u32), "the host leaves room for it");
static_assert(sizeof(Ranking) <= POOL * sizeof(float), "the sort fits in the pool");

// choose_splitters sorts the keys of BINS inputs. They repeat if there are fewer.
DEVICE void choose_splitters(Ranking& ranking, const float* x, u64 lottery) {
  constexpr int LANES = THREADS / BINS;
  int own = thread_index() / LANES, j = own * run.hidden.columns / BINS, rank = 0;
  u64 key = input_key(x[j], lottery, j);
  if (thread_index() % LANES == 0) ranking.chosen[own] = key;
  if (thread_index() <= BINS) ranking.ends[thread_index()] = 0;
  __syncthreads();
#pragma unroll
  for (int i = 0; i < BINS / LANES; i++) {
    int other = i * LANES + thread_index() % LANES;
    rank += ranking.chosen[other] > key - (other < own);
  }
  rank = warp_sum<LANES>(rank);
  if (thread_index() % LANES == 0) ranking.splitters[rank] = key;
  __syncthreads();
}

DEVICE void fill_bins(Ranking& ranking, const float* x, u64 lottery) {
  int columns = run.hidden.columns;
  LOOP(int j = thread_index(); j < columns; j += THREADS) {
    u64 key = input_key(x[j], lottery, j);
    int bin = 0;
#pragma unroll
    for (int stride = BINS / 2; stride > 0; stride /= 2) bin += ranking.splitters[bin + stride - 1] > key ? stride : 0;
    ranking.binOf[j] = bin;
    atomicAdd(&ranking.ends[bin + 1], 1);
  }
  __syncthreads();
  if (warp_index() == 0) {
    int *sizes = ranking.ends + 1 + 2 * lane_index(), first = sizes[0], both = first + sizes[1], start = warp_prefix(both) - both;
    sizes[0] = start, sizes[1] = start + first;
    if (lane_index() < 4) ranking.keys[columns + lane_index()] = 0;
  }
  __syncthreads();
  LOOP(int j = thread_index(); j < columns; j += THREADS) {
    u64 key = input_key(x[j], lottery, j);
    int place = atomicAdd(&ranking.ends[ranking.binOf[j] + 1], 1);
    ranking.keys[place] = key, ranking.inputs[place] = j;
  }
  __syncthreads();
}

DEVICE void rank_inputs(int t) {
  Ranking& ranking = *pool<Ranking>();
  int pitch = run.hidden.pitch;
  const float* x = run.kept.row(t, pitch);
  u64 lottery = derive(run.inputTies, block.firstStep + t);
  choose_splitters(ranking, x, lottery);
  fill_bins(ranking, x, lottery);
  LOOP(int place = thread_index(); place < run.hidden.columns; place += THREADS) {
    int j = ranking.inputs[place], bin = ranking.binOf[j], end = ranking.ends[bin + 1];
    float input = x[j];
    u64 key = ranking.keys[place];
    // Keys are read four at a time, and any before the bin are larger, as any after it are smaller.
    int rank = ranking.ends[bin] & ~3;
    LOOP(int other = rank; other < end; other += 4) {
      Pack<2, u64> low = load<2>(ranking.keys + other), high = load<2>(ranking.keys + other + 2);
      rank += (low.at[0] > key) + (low.at[1] > key) + (high.at[0] > key) + (high.at[1] > key);
    }
    run.ranked.row(t, pitch)[rank] = {j, input};
    if (run.ranks) run.ranks.row(t, pitch)[j] = rank;
  }
  __syncthreads();
}
