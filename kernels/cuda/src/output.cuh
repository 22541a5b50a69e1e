// The output layer's part in a step: outputs, errors, what they send back, and its write.
//
// During a block, each unit's column of w2 is among its fields. Under a plain output layer those are
// the weights themselves, and otherwise a copy of the weights in use.
#pragma once
#include "general.cuh"

// A thread has this many output weights in flight.
constexpr int CLASS_CHUNK = 5;
// This many lanes share a sum over a slice, or over the slices.
constexpr int SUM_LANES = 8;

__shared__ float nearErrors[NEAR_CLASSES];

DEVICE float* own_errors() { return run.classes <= NEAR_CLASSES ? nearErrors : run.farErrors.row(task.member, run.classes); }

DEVICE int column_of(int unit) { return unit == run.live ? run.units : unit; }

// load_fields begins a block.
DEVICE void load_fields(const Share& share) {
  const Layer& layer = run.output;
  share.each_unit([&](int unit) {
    LOOP(int field = 0; field < run.firstClassField; field++) *share.field(field, unit) = field == ACTIVITY && unit == run.live;
    LOOP(int c = 0; c < run.classes; c++) {
      i64 at = (i64)c * layer.pitch + column_of(unit);
      *share.field(run.firstClassField + c, unit) = unit > run.live ? 0 : layer.transient ? layer.weights[at] + layer.transient[at] : layer.weights[at];
    }
  });
}

DEVICE void store_output_weights(const Share& share) {
  share.each_unit([&](int unit) {
    LOOP(int c = 0; c < run.classes && unit <= run.live; c++) run.output.weights.row(c, run.output.pitch)[column_of(unit)] = *share.field(run.firstClassField + c, unit);
  });
}

// sum_outputs leaves the outputs in every owner. They are summed by slice, and then over the slices,
// so their bits do not depend on how many members the team has.
DEVICE void sum_outputs(const Share& share, int t, float* outputs) {
  constexpr int STRIDE = 4 * SUM_LANES;
  int classes = run.classes, width = run.sliceUnits, pitch = divide_up(run.slices, STRIDE) * STRIDE;
  int lane = thread_index() % SUM_LANES, warpItem = lane_index() / SUM_LANES;
  // Steps take the two halves in turn: a member can be one step ahead, never two.
  float* posted = run.sliceOutputs.row((t & 1) * classes, pitch);
  __syncthreads();
  int firstSlice = task.member * task.memberSlices, items = min(task.memberSlices, run.slices - firstSlice) * classes;
  LOOP(int item = thread_index() / SUM_LANES; item - warpItem < items; item += THREADS / SUM_LANES) {
    int slice = (u32)item / classes, c = item - slice * classes, unit = share.first + slice * width + lane * 4;
    const float *weights = share.field(run.firstClassField + c, unit), *activities = share.field(ACTIVITY, unit);
    float sum = 0;
    LOOP(int i = 0; i < width && item < items; i += STRIDE) sum = add_products(sum, load(weights + i), load(activities + i));
    sum = warp_sum<SUM_LANES>(sum);
    if (lane == 0 && item < items) posted[(i64)c * pitch + firstSlice + slice] = sum;
  }
  meet(share.owners);
  LOOP(int c = thread_index() / SUM_LANES; c - warpItem < classes; c += THREADS / SUM_LANES) {
    bool exists = c < classes;
    float sum = exists && lane == 0 && run.frozenOutputs ? run.frozenOutputs.row(t, classes)[c] : 0;
    LOOP(int i = lane * 4; i < pitch && exists; i += STRIDE) sum = add_products(sum, load(posted + (i64)c * pitch + i), {1, 1, 1, 1});
    sum = warp_sum<SUM_LANES>(sum);
    if (lane == 0 && exists) outputs[c] = sum;
  }
  __syncthreads();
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

// judge takes one warp. It turns the outputs into errors, which are 0 if the sample is gated.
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
    outputs[c] = gated ? 0 : (c == label ? 1 : 0) - output;
  }
  if (lane_index() == 0) record_gate(gated);
}

// back_project takes whole warps, and returns Σ w2[c][unit]·errors[c]. It then writes a plain output layer.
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
  return sum;
}

// write_output is for an output layer that is not plain. A warp takes 32 units of one class.
DEVICE void write_output(const Share& share, int t, const float* errors) {
  const Layer& layer = run.output;
  __syncthreads();
  Proposer proposer = proposer_for(layer);
  int warps = divide_up(min(share.end, run.live + 1) - share.first, WARP);
  LOOP(int item = warp_index(); item < warps * run.classes; item += WARPS) {
    int warp = (u32)item / run.classes, c = item - warp * run.classes, unit = share.first + warp * WARP + lane_index(), column = column_of(unit);
    Meter meter = {layer, unit / WARP * run.classes + c};
    if (unit <= run.live) {
      Pack<1> inUse = masked_write(meter, proposer, (i64)c * layer.pitch + column, errors[c], load<1>(share.field(ACTIVITY, unit)),
                                   proposing_row(layer.mask, t, c).has(column), consolidating_row(layer.mask, t, c).has(column));
      store(share.field(run.firstClassField + c, unit), inUse);
    }
    meter.settle();
  }
  __syncthreads();
}
