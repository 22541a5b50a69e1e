// A block's inputs: expanding them, and ordering them for a selection.
#include "random.cuh"

// gather expands one sample for each thread block. Data of whole numbers up to 255 is kept as
// bytes, which table turns into inputs; without a table, data holds the inputs themselves.
// labels is null for validation.
KERNEL(THREADS) gather(float* __restrict__ inputs, const int* __restrict__ samples, const void* __restrict__ data,
                       const float* __restrict__ table, const int* __restrict__ labels, RUN) {
  int t = blockIdx.x, sample = samples[t], bias = run.hidden.columns - 1;
  for (int j = thread_index(); j < run.hidden.pitch; j += thread_count()) {
    float input = j == bias ? 1 : 0;
    if (j < bias) {
      input = table ? table[row_of((const unsigned char*)data, sample, bias)[j]] : row_of((const float*)data, sample, bias)[j];
    }
    row_of(inputs, t, run.hidden.pitch)[j] = input;
    if (labels && run.transposed) row_of(run.transposed, j, BLOCK)[t] = input;
  }
  if (labels && thread_index() == 0) run.labels[t] = labels[sample];
}

// sort_descending is a bitonic sort by one thread block. size is a power of two.
DEVICE void sort_descending(u64* keys, int size) {
  for (int length = 2; length <= size; length *= 2) {
    for (int distance = length / 2; distance > 0; distance /= 2) {
      __syncthreads();
      for (int pair = thread_index(); pair < size / 2; pair += thread_count()) {
        int left = 2 * pair - (pair & (distance - 1)), right = left + distance;
        u64 a = keys[left], b = keys[right];
        if ((a < b) == ((left & length) == 0)) keys[left] = b, keys[right] = a;
      }
    }
  }
  __syncthreads();
}

// rank_inputs orders one sample's inputs for each thread block, by magnitude and then by ticket.
// That is the order of the proposals in any row. kept, unless null, gets the inputs that win
// within a neuron and zeros for the rest. farKeys has size keys a sample, if they are too many
// for shared memory.
KERNEL(TEAM_THREADS) rank_inputs(float* __restrict__ kept, const float* __restrict__ inputs, u64* farKeys, int size,
                                 u64 firstStep, RUN) {
  __shared__ u64 nearKeys[NEAR_INPUTS];
  int t = blockIdx.x, columns = run.hidden.columns, pitch = run.hidden.pitch;
  u64* keys = size <= NEAR_INPUTS ? nearKeys : row_of(farKeys, t, size);
  const float* x = row_of(inputs, t, pitch);
  u64 lottery = derive(run.inputTies, firstStep + t);
  // The sign bit is set in every key, which puts the padding last.
  auto key_of = [&](int j) { return (u64)(__float_as_uint(x[j]) | 0x80000000u) << 32 | luck(lottery, j); };
  for (int j = thread_index(); j < size; j += thread_count()) keys[j] = j < columns ? key_of(j) : 0;
  sort_descending(keys, size);
  // No two keys are equal, so a search finds an input's rank and the sort carries no index.
  for (int j = thread_index(); j < columns; j += thread_count()) {
    u64 key = key_of(j);
    int rank = 0;
    for (int stride = size / 2; stride > 0; stride /= 2) rank += keys[rank + stride] >= key ? stride : 0;
    if (kept) {
      row_of(kept, t, pitch)[j] = rank < run.rowWinners ? x[j] : 0;
    } else {
      row_of(run.ranks, t, pitch)[j] = rank;
      row_of(run.magnitudes, t, pitch)[rank] = fabsf(x[j]);
    }
  }
}
