// A block's inputs: expanding them, and all that follows from them without the weights.
#pragma once
#include "energy.cuh"
#include "ranking.cuh"
#include "team.cuh"

static_assert(GROUP == WARPS, "each warp takes one sample of a group");

// expand_group fills the rows of a group of samples. Rows past the block's end repeat its last sample.
DEVICE void expand_group(const int* samples, int first) {
  int bias = run.hidden.columns - 1, pitch = run.hidden.pitch;
  Split split = task.split;
  i64 starts[GROUP];
#pragma unroll
  for (int k = 0; k < GROUP; k++) starts[k] = (i64)samples[min(first + k, block.count - 1)] * bias;
  LOOP(int j = thread_index(); j < pitch; j += THREADS) {
    Quad x[GROUP / 4];
    if (j >= bias) {
#pragma unroll
      for (int k = 0; k < GROUP; k++) x[k / 4].at[k % 4] = j == bias;
    } else if (split.table) {
#pragma unroll
      for (int k = 0; k < GROUP; k++) x[k / 4].at[k % 4] = split.table[split.values[starts[k] + j]];
    } else {
#pragma unroll
      for (int k = 0; k < GROUP; k++) x[k / 4].at[k % 4] = reinterpret_cast<float*>(split.values + 0)[starts[k] + j];
    }
    float* column = run.inputs.row(first, pitch) + j;
#pragma unroll
    for (int k = 0; k < GROUP; k++) column[k * pitch] = x[k / 4].at[k % 4];
    if (task.learns && run.transposed) {
#pragma unroll
      for (int k = 0; k < GROUP; k += 4) store(run.transposed.row(j, BLOCK) + first + k, x[k / 4]);
    }
  }
}

// Floor is the least of some keys that wins, and how many places are left for those equal to it.
// If that is 0, all of them win.
struct Floor {
  u32 key, places;
};

// find_floor takes one warp, and fixes the floor's bits one at a time. Each lane reads the keys that it wrote.
DEVICE Floor find_floor(const u32* keys, int length, u32 winners) {
  u32 floor = 0, above = 0;
  LOOP(u32 bit = 0x80000000u; bit; bit /= 2) {
    u32 count = 0;
    LOOP(int j = lane_index() * 4; j < length; j += 4 * WARP) {
      Pack<4, u32> four = load(keys + j);
#pragma unroll
      for (int k = 0; k < 4; k++) count += four.at[k] >= (floor | bit);
    }
    count = warp_sum(count);
    if (count == winners) return {floor | bit, 0};
    count > winners ? floor |= bit : above = count;
  }
  return {floor, winners - above};
}

// select_inputs is top-k within a neuron, and takes one warp. It finds the floor of the magnitudes
// and then, if equal ones must share places, that of their tickets.
DEVICE void select_inputs(int t) {
  int columns = run.hidden.columns, pitch = run.hidden.pitch;
  const float* x = run.inputs.row(t, pitch);
  float* kept = run.kept.row(t, pitch);
  u32* keys = WARPS * pitch <= POOL ? pool<u32>(warp_index() * pitch) : reinterpret_cast<u32*>(kept);
  u64 lottery = derive(run.inputTies, block.firstStep + t), floor = 0;
  u32 places = run.winners;
  LOOP(int shift = 32; shift >= 0 && places > 0; shift -= 32) {
    LOOP(int j = lane_index() * 4; j < pitch; j += 4 * WARP) {
      Quad four = load(x + j);
      Pack<4, u32> halves;
#pragma unroll
      for (int k = 0; k < 4; k++) {
        u64 key = input_key(four.at[k], lottery, j + k);
        halves.at[k] = j + k < columns && (shift > 0 || (key ^ floor) >> 32 == 0) ? key >> shift : 0;
      }
      store(keys + j, halves);
    }
    Floor half = find_floor(keys, pitch, places);
    floor |= (u64)half.key << shift, places = half.places;
  }
  LOOP(int j = lane_index() * 4; j < pitch; j += 4 * WARP) {
    Quad four = load(x + j);
#pragma unroll
    for (int k = 0; k < 4; k++) four.at[k] = input_key(four.at[k], lottery, j + k) >= floor ? four.at[k] : 0;
    store(kept + j, four);
  }
}

// sum_kept takes one warp, and finds the inputs' factor in the energy of an outer product.
DEVICE void sum_kept(int t) {
  int pitch = run.hidden.pitch;
  const float* kept = run.kept.row(t, pitch);
  Signed sums = {};
  LOOP(int j = lane_index() * 4; j < pitch; j += 4 * WARP) {
    Quad four = load(kept + j);
#pragma unroll
    for (int k = 0; k < 4; k++) note(sums, four.at[k]);
  }
  sums = warp_sum(sums);
  if (lane_index() == 0) run.keptSums[t] = sums;
  __syncwarp();
  LOOP(int a = 0; a < run.alphaCount; a++) {
    double sum = 0;
    LOOP(int j = lane_index(); j < pitch; j += WARP) sum += kept[j] != 0 ? power(fabsf(kept[j]), run.alphas[a]) : 0;
    sum = warp_sum(sum);
    if (lane_index() == 0) run.keptPowers.row(a, BLOCK)[t] = sum;
  }
}

// gather prepares the block's samples, a group for each member at a time.
DEVICE void gather(const int* samples) {
  LOOP(int first = task.member * GROUP; first < block.count; first += task.members * GROUP) {
    expand_group(samples, first);
    if (!task.learns) continue;
    __syncthreads();
    int t = first + warp_index();
    if (t < block.count) {
      if (lane_index() == 0) run.labels[t] = task.split.labels[samples[t]];
      if (run.selection == SAME_INPUTS) select_inputs(t);
      if (run.keptSums) sum_kept(t);
    }
    if (run.selection == STAIRS) {
      LOOP(int t = first; t < min(first + GROUP, block.count); t++) rank_inputs(t);
    }
  }
}
