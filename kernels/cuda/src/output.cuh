// The output layer's part in a step: outputs, errors, what they send back, and its write.
//
// During a block, each unit of the last hidden layer has its column of the output weights among its fields.
// Under a plain output layer those are the weights themselves, and otherwise a copy of the weights in use.
#pragma once
#include "general.cuh"

// A thread has this many output weights in flight.
constexpr int CLASS_CHUNK = 5;
// This many lanes share a sum over a slice, or over the slices.
constexpr int SUM_LANES = 8;

__shared__ float nearErrors[NEAR_CLASSES];

DEVICE float* own_errors() { return run.classes <= NEAR_CLASSES ? nearErrors : run.farErrors.row(task.member, run.classes); }

// load_fields begins a block.
DEVICE void load_fields(const Share& share) {
  const Layer& layer = run.output;
  share.each_unit([&](int unit) {
    LOOP(int field = 0; field < run.firstClassField; field++) *share.field(field, unit) = field == ACTIVITY && unit == run.live;
    LOOP(int c = 0; c < run.classes && run.isLast; c++) {
      i64 at = (i64)c * layer.pitch + column_of(unit);
      *share.field(run.firstClassField + c, unit) = unit > run.live ? 0 : layer.transient ? layer.weights[at] + layer.transient[at] : layer.weights[at];
      if (layer.feedback) *share.field(run.firstClassField + run.classes + c, unit) = unit < run.live ? layer.feedback[at] : 0;
    }
  });
}

DEVICE void store_output_weights(const Share& share) {
  share.each_unit([&](int unit) {
    LOOP(int c = 0; c < run.classes && unit <= run.live; c++) run.output.weights.row(c, run.output.pitch)[column_of(unit)] = *share.field(run.firstClassField + c, unit);
  });
}

constexpr int SUM_STRIDE = 4 * SUM_LANES;

// Posting is where a step's outputs are posted, with a part from each slice, and the thread's place in their sums.
struct Posting {
  int classes, pitch, lane, warpItem;
  float* posted;
};

DEVICE Posting posting_of(int t) {
  int classes = run.classes, pitch = divide_up(run.slices, SUM_STRIDE) * SUM_STRIDE;
  // Steps take the two halves in turn: a member can be one step ahead, never two.
  return {classes, pitch, thread_index() % SUM_LANES, lane_index() / SUM_LANES, run.sliceOutputs.row((t & 1) * classes, pitch)};
}

// sum_slices adds up what the owners have posted in step t.
DEVICE void sum_slices(int t, const Posting& posting, float* outputs) {
  auto [classes, pitch, lane, warpItem, posted] = posting;
  LOOP(int c = thread_index() / SUM_LANES; c - warpItem < classes; c += THREADS / SUM_LANES) {
    bool exists = c < classes;
    float sum = exists && lane == 0 && run.frozenOutputs ? run.frozenOutputs.row(t, classes)[c] : 0;
    LOOP(int i = lane * 4; i < pitch && exists; i += SUM_STRIDE) sum = add_products(sum, load(posted + (i64)c * pitch + i), {1, 1, 1, 1});
    sum = warp_sum<SUM_LANES>(sum);
    if (lane == 0 && exists) outputs[c] = sum;
  }
  __syncthreads();
}

// sum_outputs leaves the outputs in every owner. They are summed by slice, and then over the slices,
// so their bits do not depend on how many members the team has.
DEVICE void sum_outputs(const Share& share, int t, float* outputs) {
  Posting posting = posting_of(t);
  auto [classes, pitch, lane, warpItem, posted] = posting;
  int width = run.sliceUnits;
  __syncthreads();
  int slices = task.memberSlices[run.level], firstSlice = task.member * slices, items = min(slices, run.slices - firstSlice) * classes;
  LOOP(int item = thread_index() / SUM_LANES; item - warpItem < items; item += THREADS / SUM_LANES) {
    int slice = (u32)item / classes, c = item - slice * classes, unit = share.first + slice * width + lane * 4;
    const float *weights = share.field(run.firstClassField + c, unit), *activities = share.field(ACTIVITY, unit);
    float sum = 0;
    LOOP(int i = 0; i < width && item < items; i += SUM_STRIDE) sum = add_products(sum, load(weights + i), load(activities + i));
    sum = warp_sum<SUM_LANES>(sum);
    if (lane == 0 && item < items) posted[(i64)c * pitch + firstSlice + slice] = sum;
  }
  meet(share.owners);
  sum_slices(t, posting, outputs);
}

struct Largest {
  float value;
  int index;
};

// find_largest takes one warp, and returns the first of the largest values.
DEVICE Largest find_largest(const float* values, int count) {
  Largest best = {__uint_as_float(0xff800000), count};
  LOOP(int c = lane_index(); c < count; c += WARP) {
    if (values[c] > best.value) best = {values[c], c};
  }
#pragma unroll
  for (int distance = WARP / 2; distance > 0; distance /= 2) {
    Largest other = {__shfl_xor_sync(ALL_LANES, best.value, distance), __shfl_xor_sync(ALL_LANES, best.index, distance)};
    if (other.value > best.value || (other.value == best.value && other.index < best.index)) best = other;
  }
  return best;
}

// judge takes one warp. It turns the outputs into errors, also for a sample that is gated.
DEVICE void judge(int label, float* outputs) {
  Largest largest = run.lazy || run.crossEntropy ? find_largest(outputs, run.classes) : Largest{};
  bool gated = run.lazy && largest.index == label;
  float total = 0;
  if (run.crossEntropy) {
    LOOP(int c = lane_index(); c < run.classes; c += WARP) total += expf(outputs[c] - largest.value);
    total = warp_sum(total);
  }
  LOOP(int c = lane_index(); c < run.classes; c += WARP) {
    float output = outputs[c];
    if (!isfinite(output)) progress.nonFinite = 1;
    if (run.crossEntropy) output = expf(output - largest.value) / total;
    outputs[c] = (c == label ? 1 : 0) - output;
  }
  if (lane_index() == 0) record_gate(gated);
}

// back_project takes whole warps, and returns Σ w[c][unit]·errors[c], where w is the output weights or
// their feedback matrix. It then writes a plain output layer.
DEVICE float back_project(const Share& share, int t, int unit, const float* errors) {
  const Layer& layer = run.output;
  int classes = run.classes;
  u32 column = column_of(unit);
  bool writes = run.plainOutput && !progress.gated;
  float activity = writes && unit <= run.live ? *share.field(ACTIVITY, unit) : 0, rate = layer.rate, sum = 0;
  float* weights = share.field(run.firstClassField, unit);
  Bits plastic = activity != 0 ? mask_row(layer.mask, t, 0) : Bits{};
  Meter meter = {layer, unit / WARP};
  // take is a chunk of classes, or a single one.
  auto take = [&](auto chunk, int first) {
    constexpr int COUNT = sizeof(chunk) / sizeof(float);
    float error[COUNT], input[COUNT];
#pragma unroll
    for (int k = 0; k < COUNT; k++) chunk.weights[k] = weights[k * share.pitch], error[k] = errors[first + k], input[k] = activity;
    if (plastic.words) {
#pragma unroll
      for (int k = 0; k < COUNT; k++) input[k] = plastic.words[(first + k) * layer.mask.rowWords + column / 32] >> column % 32 & 1 ? activity : 0;
    }
#pragma unroll
    for (int k = 0; k < COUNT; k++) {
      sum = fmaf(chunk.weights[k], error[k], sum);
      float write = input[k] != 0 ? rate * error[k] * input[k] : 0;
      note(meter.writes, write), weights[k * share.pitch] = chunk.weights[k] + write;
    }
    weights += COUNT * share.pitch;
  };
  struct Chunk {
    float weights[CLASS_CHUNK];
  };
  struct Single {
    float weights[1];
  };
  int c = 0;
  LOOP(; c + CLASS_CHUNK <= classes; c += CLASS_CHUNK) take(Chunk{}, c);
  LOOP(; c < classes; c++) take(Single{}, c);
  if (writes) meter.settle();
  if (layer.feedback) {
    sum = 0;
    LOOP(c = 0; c < classes; c++, weights += share.pitch) sum = fmaf(*weights, errors[c], sum);
  }
  return sum;
}

// each_output_piece calls visit(class, unit) in one warp for each class and each 32 of the member's units.
template <class Visit>
DEVICE void each_output_piece(const Share& share, Visit visit) {
  int warps = divide_up(max(0, min(share.end, run.live + 1) - share.first), WARP);
  LOOP(int item = warp_index(); item < warps * run.classes; item += WARPS) {
    int warp = (u32)item / run.classes;
    visit(item - warp * run.classes, share.first + warp * WARP + lane_index());
  }
}

DEVICE void begin_output_row(int t, int c, const float* errors) {
  Evaluator(run.output).begin_row(t, run.outputs ? run.outputs.row(task.member, run.classes)[c] : 0, errors[c]);
}

// trigger_outputs tells every owner which rows of the output layer consolidate. A row spans the team,
// so its trigger is summed by 32 units and then over those sums, whoever made them.
DEVICE void trigger_outputs(const Share& share, const Proposer& proposer, int t, const float* errors) {
  const Layer& layer = run.output;
  int pieces = divide_up(run.live + 1, WARP);
  each_output_piece(share, [&](int c, int unit) {
    int column = column_of(unit);
    float part = 0;
    if (unit <= run.live) {
      if (proposer.hasFormulas) begin_output_row(t, c, errors);
      part = trigger_part(layer, proposer, (i64)c * layer.pitch + column, errors[c], load<1>(share.field(ACTIVITY, unit)),
                          proposing_row(layer.mask, t, c).has(column), consolidating_row(layer.mask, t, c).has(column));
    }
    part = warp_sum(part);
    if (lane_index() == 0) run.triggerSums.row(c, pieces)[unit / WARP] = part;
  });
  meet(share.owners);
  LOOP(int c = warp_index(); c < run.classes; c += WARPS) {
    float sum = strided_sum(run.triggerSums.row(c, pieces), pieces, 1);
    if (lane_index() == 0) run.triggered.row(task.member, run.classes)[c] = sum >= run.rowThreshold;
  }
  __syncthreads();
}

// write_output is for an output layer that is not plain.
DEVICE void write_output(const Share& share, int t, const float* errors) {
  const Layer& layer = run.output;
  __syncthreads();
  // The errors have taken the outputs' place, and a formula needs both.
  if (run.outputs) sum_slices(t, posting_of(t), run.outputs.row(task.member, run.classes));
  Proposer proposer = proposer_for(layer);
  const int* triggered = nullptr;
  if (run.trigger != EACH_SYNAPSE) trigger_outputs(share, proposer, t, errors), triggered = run.triggered.row(task.member, run.classes);
  each_output_piece(share, [&](int c, int unit) {
    int column = column_of(unit);
    Meter meter = {layer, unit / WARP * run.classes + c};
    if (unit <= run.live) {
      bool consolidates = (!triggered || triggered[c]) && consolidating_row(layer.mask, t, c).has(column);
      u32 proposes = proposing_row(layer.mask, t, c).has(column);
      if (proposer.hasFormulas) begin_output_row(t, c, errors);
      Pack<1> inUse = masked_write(meter, proposer, (i64)c * layer.pitch + column, errors[c], load<1>(share.field(ACTIVITY, unit)), proposes, consolidates,
                                   [&] { return proposes; });
      store(share.field(run.firstClassField + c, unit), inUse);
    }
    meter.settle();
  });
  __syncthreads();
}
