// What passes between hidden layers in a step: activities go up, and errors come down.
//
// A member owns some units of every layer. Going up it reads their rows, and coming down their columns
// in the layer above,
//
//   error[j] = Σ F[i][j]·δ[i]   over the units i above,
//
// where F is that layer's weights in use, or its feedback matrix. So a layer's team exchanges one vector
// each way, at one meeting. The step's writes wait for the next pass up, which leaves F as it was before the step.
#pragma once
#include "inputs.cuh"
#include "masks.cuh"
#include "radix.cuh"

// select_inner_inputs is top-k within a neuron, among the kept inputs. It takes one thread block.
DEVICE void select_inner_inputs(Share alone, int t, float* kept) {
  u64 lottery = derive(run.inputTies, block.firstStep + t);
  auto key_of = [&](int j) { return Key{input_key(kept[j], lottery, j), 0}; };
  alone.owners = 1;
  Boundary boundary = find_boundary(alone, run.winners, 0, [&](auto visit) {
    LOOP(int j = thread_index(); j < run.hidden.columns; j += THREADS) visit(key_of(j), 1);
  });
  LOOP(int j = thread_index(); j < run.hidden.columns; j += THREADS) {
    if (!boundary.winners(key_of(j), 1)) kept[j] = 0;
  }
}

// prepare_inputs does for an inner layer's step what gather does for the first layer's block. One member
// does it, and the others need it only after they have met for the outputs.
//
// An input that is not plastic is kept as 0. It can then win only where a plastic one would write 0 too.
DEVICE void prepare_inputs(const Share& share, int t) {
  if (task.member != share.owners - 1) return;
  float* kept = run.kept.row(t, run.hidden.pitch);
  if (run.kept.address != run.inputs.address) {
    Bits plastic = proposing_row(run.hidden.mask, t, 0);
    LOOP(int j = thread_index(); j < run.hidden.columns; j += THREADS) kept[j] = plastic.has(j) ? run.inputs.row(t, run.hidden.pitch)[j] : 0;
    __syncthreads();
  }
  if (run.selection == SAME_INPUTS) select_inner_inputs(share, t, kept);
  if (run.selection == STAIRS) rank_inputs(t);
}

// A thread block sums 32 columns at a time. ROW_LANES threads read a row's part, which is one line of the cache.
constexpr int ROW_LANES = WARP / 4, ROWS_AT_ONCE = THREADS / ROW_LANES, ROWS_IN_FLIGHT = 4;
static_assert(2 * THREADS <= SELECTION_WORDS, "the warps' sums take the selection's place");

// add_rows adds δ[i]·matrix[i] to the sums of four columns, for the thread's share of the first rows.
DEVICE void add_rows(Quad& sums, const float* matrix, int rows) {
  LOOP(int first = thread_index() / ROW_LANES; first < rows; first += ROWS_IN_FLIGHT * ROWS_AT_ONCE) {
    Quad weights[ROWS_IN_FLIGHT];
    float deltas[ROWS_IN_FLIGHT];
    // A thread that is past the last row reads its first again, and adds nothing.
#pragma unroll
    for (int i = 0; i < ROWS_IN_FLIGHT; i++) {
      int row = first + i * ROWS_AT_ONCE < rows ? first + i * ROWS_AT_ONCE : first;
      weights[i] = load(matrix + (i64)row * run.output.pitch), deltas[i] = run.deltasAbove[row];
    }
#pragma unroll
    for (int i = 0; i < ROWS_IN_FLIGHT; i++) {
      float delta = first + i * ROWS_AT_ONCE < rows ? deltas[i] : 0;
#pragma unroll
      for (int k = 0; k < 4; k++) sums.at[k] = fmaf(weights[i].at[k], delta, sums.at[k]);
    }
  }
}

// fetch_errors gives each taught unit its error from the hidden layer above.
DEVICE void fetch_errors(const Share& share) {
  const Layer& above = run.output;
  LOOP(int first = share.first; first < min(share.end, run.taught); first += WARP) {
    int column = thread_index() % ROW_LANES * 4;
    Quad sums = {};
    LOOP(int part = 0; part <= (above.transient && !above.feedback); part++) {
      Global<float> matrix = part > 0 ? above.transient : above.feedback ? above.feedback : above.weights;
      add_rows(sums, matrix + first + column, part > 0 ? above.rows : run.unitsAbove);
    }
#pragma unroll
    for (int k = 0; k < 4; k++) {
#pragma unroll
      for (int distance = ROW_LANES; distance < WARP; distance *= 2) sums.at[k] += __shfl_xor_sync(ALL_LANES, sums.at[k], distance);
    }
    // The rounds take two halves in turn, so that one barrier is enough.
    float* posted = pool(run.selectionAt + first / WARP % 2 * THREADS);
    if (lane_index() < ROW_LANES) store(posted + warp_index() * WARP + column, sums);
    __syncthreads();
    if (warp_index() > 0) continue;
    float error = 0;
#pragma unroll
    for (int warp = 0; warp < WARPS; warp++) error += posted[warp * WARP + lane_index()];
    *share.field(run.firstClassField, first + lane_index()) = error;
  }
  __syncthreads();
}
