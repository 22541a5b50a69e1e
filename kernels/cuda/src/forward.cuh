// The forward product of a block of samples, a tile at a time.
//
// A tile is BLOCK samples × TILE units. A warp makes the results of 16 units, so that a narrow tile
// costs less, and a thread makes 8 × 4, which takes three 128-bit loads from shared memory for 32
// multiply-adds.
#pragma once
#include "team.cuh"

constexpr int THREAD_SAMPLES = 8, THREAD_UNITS = 4, WARP_UNITS = TILE / WARPS;
constexpr int SAMPLE_LANES = BLOCK / THREAD_SAMPLES, UNIT_LANES = WARP_UNITS / THREAD_UNITS;
static_assert(SAMPLE_LANES * UNIT_LANES == WARP, "the threads cover a tile");

// A slab is a tile's rows, ROW_ALIGNMENT inputs wide. The padding puts eight neighbouring rows in
// different banks, here and in the results.
constexpr int SLAB_QUADS = ROW_ALIGNMENT / 4, SLAB_PITCH = ROW_ALIGNMENT + 4, SLAB_STRIDE = THREADS / SLAB_QUADS;
constexpr int RESULT_PITCH = TILE + 4;
static_assert(BLOCK * RESULT_PITCH <= POOL, "the results fit in the pool");

// Two neighbouring lanes share their samples, and the next two their units. Shared memory then
// serves either load in half the passes.
DEVICE int sample_lane() { return lane_index() / 2 % 2 + lane_index() / 8 * 2; }
DEVICE int unit_lane() { return lane_index() % 2 + lane_index() / 4 % 2 * 2; }

// Operand carries a matrix's next slab in registers, so that its loads overlap the arithmetic.
// Rows past the matrix's end repeat its last.
template <int ROWS>
struct Operand {
  static constexpr int LOADS = ROWS / SLAB_STRIDE;
  int offsets[LOADS];
  Quad next[LOADS];

  METHOD Operand(int rows) {
#pragma unroll
    for (int i = 0; i < LOADS; i++) {
      offsets[i] = min(thread_index() / SLAB_QUADS + i * SLAB_STRIDE, rows - 1) * run.hidden.pitch + thread_index() % SLAB_QUADS * 4;
    }
  }

  METHOD void fetch(const float* corner) {
#pragma unroll
    for (int i = 0; i < LOADS; i++) next[i] = load(corner + offsets[i]);
  }

  METHOD void add(const float* corner) {
#pragma unroll
    for (int i = 0; i < LOADS; i++) next[i] = next[i] + load(corner + offsets[i]);
  }

  METHOD void publish(float* slab) const {
    float* own = slab + thread_index() / SLAB_QUADS * SLAB_PITCH + thread_index() % SLAB_QUADS * 4;
#pragma unroll
    for (int i = 0; i < LOADS; i++) store(own + i * SLAB_STRIDE * SLAB_PITCH, next[i]);
  }
};

DEVICE void multiply_slabs(float (&sums)[THREAD_SAMPLES][THREAD_UNITS], const float* samples, const float* units) {
  LOOP(int j = 0; j < ROW_ALIGNMENT; j += 4) {
    Quad b[THREAD_UNITS];
#pragma unroll
    for (int c = 0; c < THREAD_UNITS; c++) b[c] = load(units + c * UNIT_LANES * SLAB_PITCH + j);
#pragma unroll
    for (int r = 0; r < THREAD_SAMPLES; r++) {
      Quad a = load(samples + r * SAMPLE_LANES * SLAB_PITCH + j);
#pragma unroll
      for (int c = 0; c < THREAD_UNITS; c++) sums[r][c] = add_products(sums[r][c], a, b[c]);
    }
  }
}

// multiply_tile leaves x[t]·(w[i] + addend[i]) in the pool, at t·RESULT_PITCH + i. addend may be null.
DEVICE void multiply_tile(const float* x, int samples, const float* w, Global<float> addend, int units) {
  float *left = pool(), *right = pool(BLOCK * SLAB_PITCH);
  int pitch = run.hidden.pitch, unit = warp_index() * WARP_UNITS + unit_lane();
  Operand<BLOCK> inputs(samples);
  Operand<TILE> weights(units);
  float sums[THREAD_SAMPLES][THREAD_UNITS] = {};
  inputs.fetch(x), weights.fetch(w);
  LOOP(int j = 0; j < pitch; j += ROW_ALIGNMENT) {
    if (addend) weights.add(addend + j);
    __syncthreads();
    inputs.publish(left), weights.publish(right);
    __syncthreads();
    int next = min(j + ROW_ALIGNMENT, pitch - ROW_ALIGNMENT);
    inputs.fetch(x + next), weights.fetch(w + next);
    if (warp_index() * WARP_UNITS < units) multiply_slabs(sums, left + sample_lane() * SLAB_PITCH, right + unit * SLAB_PITCH);
  }
  __syncthreads();
  float* results = pool(sample_lane() * RESULT_PITCH + unit);
#pragma unroll
  for (int r = 0; r < THREAD_SAMPLES; r++) {
#pragma unroll
    for (int c = 0; c < THREAD_UNITS; c++) results[r * SAMPLE_LANES * RESULT_PITCH + c * UNIT_LANES] = sums[r][c];
  }
  __syncthreads();
}

DEVICE void keep_gram() {
  LOOP(int i = thread_index() * 4; i < BLOCK * BLOCK; i += THREADS * 4) store(run.gram + i, load(pool(i / BLOCK * RESULT_PITCH + i % BLOCK)));
}

DEVICE void keep_drives(int firstUnit) {
  int unit = thread_index() / 2;
  LOOP(int t = thread_index() % 2 * 4; t < BLOCK; t += GROUP) {
    Quad four;
#pragma unroll
    for (int k = 0; k < 4; k++) four.at[k] = pool((t + k) * RESULT_PITCH)[unit];
    store(drive_at(t, firstUnit + unit), four);
  }
}

// Scored is the units whose part of the outputs is wanted, and the tiles that they lie in.
struct Scored {
  int first, end;

  METHOD int first_tile() const { return (u32)first / TILE; }
  METHOD int tiles() const { return first < end ? divide_up(end, TILE) - first_tile() : 0; }
};

// While a network learns, its frozen units go straight on to the layer above.
DEVICE Scored scored_units() { return task.learns ? Scored{run.live, run.units} : Scored{task.firstUnit, min(task.endUnit, run.units)}; }

// keep_activities turns the drives in the pool into the inputs of the next layer's product. While the
// network learns, the live units and the bias are left to the steps, and are 0 here.
DEVICE void keep_activities(int firstSample, int samples, int firstUnit, Scored scored) {
  int unit = firstUnit + thread_index() % TILE;
  bool counts = scored.first <= unit && unit < scored.end;
  LOOP(int t = thread_index() / TILE; t < samples; t += THREADS / TILE) {
    float* activities = run.productActivities.row(firstSample + t, run.output.pitch);
    if (unit < run.units) activities[unit] = counts ? activate(pool(t * RESULT_PITCH)[unit - firstUnit]) : 0;
    if (unit == 0) activities[run.units] = !task.learns;
  }
}

// score_tile turns the drives in the pool into activities, and those into outputs[t][c].
DEVICE void score_tile(float* outputs, int samples, int firstUnit, Scored scored) {
  __syncthreads();
  int unit = thread_index() % TILE;
  bool counts = scored.first <= firstUnit + unit && firstUnit + unit < scored.end;
  LOOP(int t = thread_index() / TILE; t < samples; t += THREADS / TILE) {
    float& value = pool(t * RESULT_PITCH)[unit];
    value = counts ? activate(value) : 0;
  }
  __syncthreads();
  int t = thread_index() % BLOCK;
  LOOP(int c = thread_index() / BLOCK; c < run.classes && t < samples; c += THREADS / BLOCK) {
    i64 at = (i64)c * run.output.pitch + firstUnit;
    const float *weights = run.output.weights + at, *activities = pool(t * RESULT_PITCH);
    float sum = 0;
    if (run.output.transient) {
#pragma unroll 4
      for (int i = 0; i < TILE; i += 4) sum = add_products(sum, load(weights + i) + load(run.output.transient + at + i), load(activities + i));
    } else {
#pragma unroll 8
      for (int i = 0; i < TILE; i += 4) sum = add_products(sum, load(weights + i), load(activities + i));
    }
    outputs[(i64)t * run.classes + c] = sum;
  }
}

// Tile is an item of the forward product's work. After the tiles of w1 comes gram[t][s] = inputs[t]·kept[s],
// if the path needs it. The product takes nearly all registers, so the rest is worked out again after it.
struct Tile {
  int index, firstSample, samples;
  // units is not above 0 for gram.
  int units;

  METHOD Tile(int item) {
    int blocks = divide_up(block.count, BLOCK), end = scored_units().end;
    index = (task.learns ? 0 : scored_units().first_tile()) + (u32)item / blocks;
    firstSample = (u32)item % blocks * BLOCK, samples = min(BLOCK, block.count - firstSample);
    units = min(TILE, end - index * TILE);
  }

  METHOD bool is_gram() const { return units <= 0; }
};

DEVICE int forward_items() { return task.learns ? divide_up(run.units, TILE) + bool(run.gram) : scored_units().tiles() * divide_up(block.count, BLOCK); }

DEVICE void multiply(Tile tile) {
  i64 at = (i64)tile.index * TILE * run.hidden.pitch;
  // The path CACHE takes the product with the transient weights itself.
  bool adds = run.hidden.transient && !(task.learns && run.path == CACHE) && tile.index * TILE < run.hidden.rows;
  multiply_tile(run.productInputs.row(tile.firstSample, run.hidden.pitch), tile.samples, tile.is_gram() ? run.kept + 0 : run.hidden.weights + at,
                adds ? run.hidden.transient.from(at) : Global<float>{}, tile.is_gram() ? tile.samples : tile.units);
}

DEVICE void keep(Tile tile) {
  if (tile.is_gram()) return keep_gram();
  if (task.learns && tile.index * TILE < run.live) keep_drives(tile.index * TILE);
  Scored scored = scored_units();
  int row = tile.index - scored.first_tile();
  if (scored.tiles() == 0) return;
  if (!run.isLast) return keep_activities(tile.firstSample, tile.samples, tile.index * TILE, scored);
  if (row < 0) return;
  score_tile(run.tileOutputs.row(row * block.count + tile.firstSample, run.classes), tile.samples, tile.index * TILE, scored);
}

// forward shares a layer's tiles out among the team, and goes up for as long as a layer has scored units.
// A block that is learned gets the drives of its live units, and the scored units of the last hidden
// layer leave their part of the outputs.
DEVICE void forward() {
  LOOP(;; enter_layer(run.level + 1, task.members)) {
    LOOP(int item = task.member; item < forward_items(); item += task.members) {
      multiply(Tile(item));
      keep(Tile(item));
    }
    if (run.isLast || scored_units().tiles() == 0) return;
  }
}

// sum_tiles adds up the scored units' outputs in the order of their tiles. Scores of live units go
// to the host, complete with the bias and the frozen units' part.
DEVICE void sum_tiles(const int* samples, float* scores) {
  Scored scored = scored_units();
  int classes = run.classes, count = block.count * classes;
  LOOP(int i = team_thread_index(); i < count; i += team_thread_count()) {
    float sum = 0;
#pragma unroll 4
    for (int tile = 0; tile < scored.tiles(); tile++) sum += run.tileOutputs.row(tile, count)[i];
    if (task.learns) {
      run.frozenOutputs[i] = sum;
      continue;
    }
    int t = (u32)i / classes, c = i - t * classes;
    i64 frozen = (i64)samples[t] * classes + c, bias = (i64)c * run.output.pitch + run.units;
    if (task.frozenScores && scored.end == run.units) {
      task.frozenScores[frozen] = sum;
      continue;
    }
    sum += run.output.transient ? run.output.weights[bias] + run.output.transient[bias] : run.output.weights[bias];
    scores[i] = task.frozenScores ? sum + task.frozenScores[frozen] : sum;
  }
}
