// The tiled matrix products. A thread block makes TILE × TILE results, and a thread 8 × 4 of them,
// which takes three 128-bit loads from shared memory for 32 multiply-adds.
#include "common.cuh"

constexpr int THREAD_ROWS = 8, THREAD_COLUMNS = 4;
constexpr int TILE_LANES = TILE / THREAD_COLUMNS;
static_assert(TILE / THREAD_ROWS * TILE_LANES == TILE_THREADS && TILE == BLOCK, "the threads cover a tile");

// A slab is a tile's rows, ROW_ALIGNMENT inputs wide. Its padding puts eight neighbouring rows in
// different banks.
constexpr int SLAB_QUADS = ROW_ALIGNMENT / 4, SLAB_PITCH = ROW_ALIGNMENT + 4;
constexpr int SLAB_STRIDE = TILE_THREADS / SLAB_QUADS, SLAB_LOADS = TILE / SLAB_STRIDE;
struct alignas(16) Slab {
  float at[TILE][SLAB_PITCH];
};

// Operand carries a matrix's next slab in registers, so that its loads overlap the arithmetic.
struct Operand {
  const float *matrix, *addend;
  int firstRow, rows, pitch;
  Quad next[SLAB_LOADS];

  METHOD void fetch(int firstColumn) {
#pragma unroll
    for (int i = 0; i < SLAB_LOADS; i++) {
      int row = firstRow + thread_index() / SLAB_QUADS + i * SLAB_STRIDE;
      i64 at = (i64)row * pitch + firstColumn + thread_index() % SLAB_QUADS * 4;
      next[i] = row < rows ? load_quad(matrix + at) : Quad{};
      if (addend && row < rows) {
        Quad more = load_quad(addend + at);
#pragma unroll
        for (int k = 0; k < 4; k++) next[i].at[k] += more.at[k];
      }
    }
  }

  METHOD void publish(Slab& slab) const {
#pragma unroll
    for (int i = 0; i < SLAB_LOADS; i++) {
      store_quad(&slab.at[thread_index() / SLAB_QUADS + i * SLAB_STRIDE][thread_index() % SLAB_QUADS * 4], next[i]);
    }
  }
};

// A thread's rows are neighbours, and its columns TILE_LANES apart.
DEVICE void multiply_slabs(float (&sums)[THREAD_ROWS][THREAD_COLUMNS], const Slab& left, const Slab& right, int row, int column) {
#pragma unroll 2
  for (int j = 0; j < ROW_ALIGNMENT; j += 4) {
    Quad b[THREAD_COLUMNS];
#pragma unroll
    for (int c = 0; c < THREAD_COLUMNS; c++) b[c] = load_quad(&right.at[column + c * TILE_LANES][j]);
#pragma unroll
    for (int r = 0; r < THREAD_ROWS; r++) {
      Quad a = load_quad(&left.at[row + r][j]);
#pragma unroll
      for (int k = 0; k < 4; k++) {
#pragma unroll
        for (int c = 0; c < THREAD_COLUMNS; c++) sums[r][c] = fmaf(a.at[k], b[c].at[k], sums[r][c]);
      }
    }
  }
}

// forward sets drive[t][1+i] = inputs[t]·w1[i] for i < endUnit, and passes it through the activation
// from firstActive on. One thread block beyond those tiles sets gram[t][s] = inputs[t]·kept[s].
KERNEL(TILE_THREADS) forward(float* __restrict__ drive, const float* __restrict__ w1, const float* __restrict__ inputs,
                             const float* __restrict__ kept, int count, int firstActive, int endUnit, RUN) {
  __shared__ Slab left, right;
  // Neighbouring thread blocks share their weights, which are too many to stay in the L2 cache.
  int sampleTiles = divide_up(count, TILE), pitch = run.hidden.pitch;
  int firstSample = blockIdx.x % sampleTiles * TILE, firstUnit = blockIdx.x / sampleTiles * TILE;
  bool gram = firstUnit >= endUnit;
  Operand samples = {inputs, nullptr, firstSample, count, pitch, {}};
  Operand units = {gram ? kept : w1, gram ? nullptr : run.hidden.transient, gram ? 0 : firstUnit, gram ? count : endUnit, pitch, {}};
  int row = thread_index() / TILE_LANES * THREAD_ROWS, column = thread_index() % TILE_LANES;

  float sums[THREAD_ROWS][THREAD_COLUMNS] = {};
  samples.fetch(0), units.fetch(0);
  for (int next = ROW_ALIGNMENT; next <= pitch; next += ROW_ALIGNMENT) {
    samples.publish(left), units.publish(right);
    __syncthreads();
    if (next < pitch) samples.fetch(next), units.fetch(next);
    multiply_slabs(sums, left, right, row, column);
    __syncthreads();
  }

#pragma unroll
  for (int r = 0; r < THREAD_ROWS; r++) {
#pragma unroll
    for (int c = 0; c < THREAD_COLUMNS; c++) {
      int t = firstSample + row + r, i = units.firstRow + column + c * TILE_LANES;
      if (gram) {
        row_of(run.gram, t, BLOCK)[i] = sums[r][c];
      } else if (t < count && i < endUnit) {
        row_of(drive, t, run.output.pitch)[1 + i] = i < firstActive ? sums[r][c] : activate(run, sums[r][c]);
      }
    }
  }
}

// read_out sets outputs[t][c] to what a range of units contributes, with a warp for each output.
// Given the numbers of validation samples, it completes their outputs: it adds the bias, and the
// frozen units' part unless that is null.
KERNEL(THREADS) read_out(float* __restrict__ outputs, const float* __restrict__ w2, const float* __restrict__ activities,
                         const int* __restrict__ samples, const float* __restrict__ frozen, int count, int firstUnit,
                         int endUnit, RUN) {
  int pitch = run.output.pitch;
  for (i64 output = grid_warp_index(); output < (i64)count * run.classes; output += grid_warp_count()) {
    int t = output / run.classes, c = output % run.classes;
    const float *weights = row_of(w2, c, pitch), *transient = transient_row(run.output, c);
    float sum = warp_dot(weights, transient, row_of(activities, t, pitch), 1 + firstUnit, 1 + endUnit);
    if (samples) sum += transient ? weights[0] + transient[0] : weights[0];
    if (frozen) sum += row_of(frozen, samples[t], run.classes)[c];
    if (lane_index() == 0) outputs[output] = sum;
  }
}

// write_block applies a block's updates: w1[i][j] += Σ updates[t][i]·kept[t][j]. A mask or a
// selection has already zeroed its losers in one factor or the other.
KERNEL(TILE_THREADS) write_block(float* __restrict__ w1, const float* __restrict__ updates, const float* __restrict__ kept,
                                 int count, RUN) {
  __shared__ Quad left[BLOCK][TILE_LANES], right[BLOCK][TILE_LANES];
  int pitch = run.hidden.pitch, columnTiles = divide_up(pitch, TILE);
  int firstUnit = blockIdx.x / columnTiles * TILE, lane = thread_index() % TILE_LANES, group = thread_index() / TILE_LANES;
  int row = firstUnit + group * THREAD_ROWS, column = blockIdx.x % columnTiles * TILE + lane * 4;
  int rows = column < pitch ? run.hidden.rows - row : 0;

  // The weights come from DRAM, so ask for them first.
  Quad weights[THREAD_ROWS];
#pragma unroll
  for (int r = 0; r < THREAD_ROWS; r++) weights[r] = r < rows ? load_quad(row_of(w1, row + r, pitch) + column) : Quad{};
#pragma unroll 4
  for (int t = group; t < count; t += TILE_THREADS / TILE_LANES) {
    left[t][lane] = load_quad(row_of(updates, t, run.output.pitch) + firstUnit + lane * 4);
    right[t][lane] = column < pitch ? load_quad(row_of(kept, t, pitch) + column) : Quad{};
  }
  __syncthreads();

  float sums[THREAD_ROWS][THREAD_COLUMNS] = {};
#pragma unroll 4
  for (int t = 0; t < count; t++) {
    Quad a[2] = {left[t][2 * group], left[t][2 * group + 1]}, b = right[t][lane];
#pragma unroll
    for (int r = 0; r < THREAD_ROWS; r++) {
#pragma unroll
      for (int c = 0; c < THREAD_COLUMNS; c++) sums[r][c] = fmaf(a[r / 4].at[r % 4], b.at[c], sums[r][c]);
    }
  }
#pragma unroll
  for (int r = 0; r < THREAD_ROWS; r++) {
#pragma unroll
    for (int c = 0; c < THREAD_COLUMNS; c++) weights[r].at[c] += sums[r][c];
    if (r < rows) store_quad(row_of(w1, row + r, pitch) + column, weights[r]);
  }
}
