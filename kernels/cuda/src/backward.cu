// The sequential part of learning: outputs, errors and δ, one sample after another.
//
// A team shares the columns of the output layer, and each thread keeps its columns throughout.
// So the only exchange in a step is the sum of the outputs, and of histograms if units are selected.
#include "proposal.cuh"
#include "radix.cuh"
#include "random.cuh"

// The recurrence catches up on earlier updates for GROUP samples at a time, which reads each of
// them once in GROUP steps rather than in every one.
constexpr int GROUP = 8;
// A thread has this many output weights in flight.
constexpr int CLASS_CHUNK = 10;

// Step is one thread's view of the block's sample t. Column i+1 belongs to unit i.
struct Step {
  const Run& run;
  int t;
  // The thread's columns are first, first + thread_count() and so on, below end.
  int first, end;
  float *drive, *activities, *delta;
  // Null where everything is plastic.
  const u32 *plasticUnits, *plasticOutputs;

  METHOD bool has_delta(int column) const { return column > 0 && column <= run.hidden.rows; }
};

// catch_up adds the effect of the updates before sample t to the drives of the GROUP from t on.
DEVICE void catch_up(const Step& step, int column, const float* updates, const float (&gram)[BLOCK][BLOCK]) {
  int pitch = step.run.output.pitch;
  float sums[GROUP];
#pragma unroll
  for (int k = 0; k < GROUP; k++) sums[k] = row_of(step.drive, k, pitch)[column];
#pragma unroll 8
  for (int s = 0; s < step.t; s++) {
    float update = row_of(updates, s, pitch)[column - 1];
#pragma unroll
    for (int k = 0; k < GROUP; k++) sums[k] = fmaf(gram[step.t + k][s], update, sums[k]);
  }
#pragma unroll
  for (int k = 0; k < GROUP; k++) row_of(step.drive, k, pitch)[column] = sums[k];
}

// activate_units completes drive[t] = w1·x[t] + Σ (x[t]·x[s])·update[s] over the block's s < t.
DEVICE void activate_units(const Step& step, const float* updates, const float (&gram)[BLOCK][BLOCK]) {
  const Run& run = step.run;
  int recent = step.t % GROUP;
  for (int column = step.first; column < step.end; column += thread_count()) {
    bool stale = run.blocked && step.has_delta(column);
    if (stale && recent == 0 && step.t > 0) catch_up(step, column, updates, gram);
    float drive = step.drive[column];
    if (stale) {
#pragma unroll
      for (int back = GROUP - 1; back > 0; back--) {
        int s = step.t - back;
        if (back <= recent) drive = fmaf(gram[step.t][s], row_of(updates, s, run.output.pitch)[column - 1], drive);
      }
      step.drive[column] = drive;
    }
    step.activities[column] = column == 0 ? 1 : activate(run, drive);
  }
}

// sum_outputs leaves the outputs in every member of the team.
DEVICE void sum_outputs(const Step& step, Team& team, const float* w2, float* outputs) {
  const Run& run = step.run;
  __syncthreads();
  for (int c = warp_index(); c < run.classes; c += warp_count()) {
    float sum = warp_dot(row_of(w2, c, run.output.pitch), transient_row(run.output, c), step.activities,
                         step.first - thread_index(), step.end);
    if (lane_index() != 0) continue;
    outputs[c] = run.frozenOutputs && team.member == 0 ? sum + row_of(run.frozenOutputs, step.t, run.classes)[c] : sum;
  }
  team.add(outputs, run.classes);
}

struct Largest {
  float value;
  int index;
};

// find_largest takes one warp, and returns the first of the largest values.
DEVICE Largest find_largest(const float* values, int count) {
  Largest best = {__uint_as_float(0xff800000), count};
  for (int c = lane_index(); c < count; c += WARP) {
    if (values[c] > best.value) best = {values[c], c};
  }
#pragma unroll
  for (int distance = WARP / 2; distance > 0; distance /= 2) {
    Largest other = {__shfl_xor_sync(ALL_LANES, best.value, distance), __shfl_xor_sync(ALL_LANES, best.index, distance)};
    if (other.value > best.value || (other.value == best.value && other.index < best.index)) best = other;
  }
  return best;
}

// judge takes one warp. It turns the outputs into errors, which are 0 if it returns that the sample
// is gated. One member of the team records them for later kernels.
DEVICE bool judge(const Run& run, int t, float* outputs, bool record) {
  int label = run.labels[t];
  Largest largest = run.lazy || run.crossEntropy ? find_largest(outputs, run.classes) : Largest{};
  bool gated = run.lazy && largest.index == label;
  float total = 0;
  if (run.crossEntropy) {
    for (int c = lane_index(); c < run.classes; c += WARP) total += expf(outputs[c] - largest.value);
    total = warp_sum(total);
  }
  for (int c = lane_index(); c < run.classes; c += WARP) {
    float output = outputs[c];
    if (record && !isfinite(output)) run.progress->nonFinite = 1;
    if (run.crossEntropy) output = expf(output - largest.value) / total;
    outputs[c] = gated ? 0 : (c == label ? 1 : 0) - output;
    if (record) row_of(run.errors, t, run.classes)[c] = outputs[c];
  }
  if (record && !run.blocked && lane_index() == 0) advance(run, gated);
  return gated;
}

// back_project returns Σ w2[c][column]·errors[c], and then adds rate·errors[c]·activity to each of
// those weights unless the activity is 0.
DEVICE float back_project(const Layer& layer, float* w2, int column, const float* errors, float activity) {
  float sum = 0;
  for (int first = 0; first < layer.rows; first += CLASS_CHUNK) {
    float weights[CLASS_CHUNK];
#pragma unroll
    for (int k = 0; k < CLASS_CHUNK; k++) weights[k] = first + k < layer.rows ? row_of(w2, first + k, layer.pitch)[column] : 0;
    if (layer.transient) {
#pragma unroll
      for (int k = 0; k < CLASS_CHUNK; k++) weights[k] += first + k < layer.rows ? transient_row(layer, first + k)[column] : 0;
    }
#pragma unroll
    for (int k = 0; k < CLASS_CHUNK; k++) {
      if (first + k >= layer.rows) break;
      sum = fmaf(weights[k], errors[first + k], sum);
      if (activity != 0) row_of(w2, first + k, layer.pitch)[column] = fmaf(layer.rate * errors[first + k], activity, weights[k]);
    }
  }
  return sum;
}

// admit turns δ into a blocked rule's update, or tells a stepwise rule's write how many of the
// unit's synapses to change.
DEVICE void admit(const Step& step, int* cuts, int unit, float delta, bool admitted) {
  if (step.run.blocked) {
    step.delta[unit] = admitted ? step.run.hidden.rate * delta : 0;
  } else {
    step.delta[unit] = delta;
    cuts[unit] = admitted ? step.run.rowWinners : 0;
  }
}

// propagate finds δ. A blocked rule also updates the output layer here; a stepwise one leaves that
// to its write. If units are to be selected, δ stays as it is.
DEVICE void propagate(const Step& step, float* w2, const float* errors, int* cuts, bool gated, bool selecting) {
  const Run& run = step.run;
  for (int column = step.first; column < step.end; column += thread_count()) {
    float activity = step.activities[column];
    bool writes = run.blocked && !gated && has_bit(step.plasticOutputs, column);
    float sum = back_project(run.output, w2, column, errors, writes ? activity : 0);
    if (step.has_delta(column)) {
      float delta = slope(run, step.drive[column], activity) * sum;
      if (selecting) {
        step.delta[column - 1] = delta;
      } else {
        admit(step, cuts, column - 1, delta, !gated && has_bit(step.plasticUnits, column));
      }
    }
    // The charge of a blocked rule sees only what was written. Only plastic units are candidates.
    if (run.blocked && !writes) step.activities[column] = 0;
  }
}

DEVICE bool is_candidate(const Step& step, int column) {
  const Run& run = step.run;
  if (!has_bit(step.plasticUnits, column)) return false;
  const u32* synapses = proposing_row(run, run.hidden, step.t, column - 1);
  if (!synapses) return true;
  for (int word = 0; word < run.hidden.mask.rowWords; word++) {
    if (synapses[word]) return true;
  }
  return false;
}

// select_units admits the units with the largest |δ| or |h|.
DEVICE void select_units(const Step& step, Team& team, Histogram& histogram, int* cuts, u64 lottery) {
  auto key_of = [&](int column) {
    float value = step.run.selection == BY_ERROR ? step.delta[column - 1] : step.activities[column];
    return Key{(u64)__float_as_uint(value) << 33 | luck(lottery, column - 1), 0};
  };
  Boundary boundary = find_boundary(team, histogram, 0, step.run.fraction, [&](auto visit) {
    for (int column = step.first; column < step.end; column += thread_count()) {
      if (step.has_delta(column) && is_candidate(step, column)) visit(key_of(column), 1);
    }
  });
  for (int column = step.first; column < step.end; column += thread_count()) {
    if (!step.has_delta(column)) continue;
    admit(step, cuts, column - 1, step.delta[column - 1], is_candidate(step, column) && boundary.winners(key_of(column), 1));
  }
}

// backward takes the block's samples first to first+count−1; the block began at firstStep.
// A blocked rule gets a row of updates for each sample in delta. A stepwise rule takes one
// sample, and gets its δ and its cuts.
KERNEL(TEAM_THREADS) backward(float* delta, int* cuts, float* drive, float* w2, int first, int count, u64 firstStep, RUN) {
  __shared__ float gram[BLOCK][BLOCK];
  __shared__ float nearErrors[NEAR_CLASSES];
  __shared__ Histogram histogram;
  __shared__ bool gated;
  Team team = whole_grid(run);
  float* errors = run.classes <= NEAR_CLASSES ? nearErrors : row_of(run.farErrors, team.member, run.classes);
  int pitch = run.output.pitch;
  int firstColumn = team.first(run.output.columns) + thread_index(), endColumn = team.end(run.output.columns);
  // The first sample needs no Gram matrix, and its barriers publish it.
  if (run.blocked && run.hidden.rows > 0) {
    for (int i = thread_index(); i < BLOCK * BLOCK; i += thread_count()) gram[i / BLOCK][i % BLOCK] = run.gram[i];
  }
  for (int t = first; t < first + count; t++) {
    Step step = {run, t, firstColumn, endColumn,
                 row_of(drive, t, pitch), row_of(run.activities, t, pitch), row_of(delta, run.blocked ? t : 0, pitch),
                 run.spread ? nullptr : mask_row(run, run.unitMask, t, 0), mask_row(run, run.output.mask, t, 0)};
    activate_units(step, delta, gram);
    sum_outputs(step, team, w2, errors);
    if (warp_index() == 0) {
      bool verdict = judge(run, t, errors, team.member == 0);
      if (lane_index() == 0) gated = verdict;
    }
    __syncthreads();
    bool selecting = !gated && (run.selection == BY_ERROR || run.selection == BY_ACTIVITY);
    propagate(step, w2, errors, cuts, gated, selecting);
    if (selecting) select_units(step, team, histogram, cuts, derive(run.unitTies, firstStep + t));
  }
}
