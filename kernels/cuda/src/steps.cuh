// The sequential part of learning: a block's samples, one after another.
//
// Each owner keeps its units throughout. So the only exchanges in a step are the sum of the outputs,
// the counts of a selection, the sums of a trigger, and a vector each way between two hidden layers.
#pragma once
#include "cache.cuh"
#include "inner.cuh"
#include "lists.cuh"
#include "outer.cuh"
#include "output.cuh"
#include "rank_one.cuh"
#include "select.cuh"
#include "select_stairs.cuh"
#include "staircase.cuh"

// activate_units completes each drive with what its path has left to the step. An inner layer's
// comes in two parts if some of its inputs are frozen. It posts the activities for any hidden layer above.
DEVICE void activate_units(const Share& share, int t) {
  int recent = t & (run.history - 1);
  share.each_unit([&](int unit) {
    if (unit >= run.live) return;
    float* own = share.update(t, unit);
    float drive = share.path == OUTER || share.path == LISTS || share.level > 0 ? *own : *drive_at(t, unit);
    if (share.path == OUTER && unit < run.hidden.rows) {
      LOOP(int s = 0; s < recent; s++) drive = fmaf(group_gram(t - recent + s)[recent], *share.field(UPDATE + s, unit), drive);
    } else if (share.path == LISTS) {
      LOOP(int s = 0; s < recent; s++) drive = fmaf(*share.field(pair_field(s, recent), unit), *share.field(UPDATE + s, unit), drive);
    } else if (share.level > 0 && run.drives) {
      drive += *drive_at(t, unit);
    }
    *own = drive, *share.field(ACTIVITY, unit) = activate(drive);
  });
  if (share.isLast) return;
  share.each_unit([&](int unit) {
    if (unit <= run.live) run.activities.row(t, run.output.pitch)[column_of(unit)] = *share.field(ACTIVITY, unit);
  });
}

// propagate finds δ, and admits the units that the mask does unless some are to be selected.
DEVICE void propagate(const Share& share, int t, const float* errors, bool selecting) {
  share.each_unit([&](int unit) {
    if (unit - lane_index() > run.live) return;
    float error = share.isLast ? back_project(share, t, unit, errors) : *share.field(run.firstClassField, unit);
    float delta = error * slope(*share.update(t, unit), *share.field(ACTIVITY, unit));
    if (share.level > 0) run.deltas[unit] = delta;
    if (selecting) {
      *share.update(t, unit) = delta;
    } else {
      admit(share, t, unit, delta, !progress.gated && may_propose(t, unit));
    }
  });
}

// go_up is a layer's part in step t on the way to the outputs. It begins with any writes that its path has
// left from earlier steps, and at the block's end it makes only those.
DEVICE void go_up(const Share& share, int t) {
  bool goesOn = t < block.count;
  if (share.path == OUTER) {
    if (t % GROUP == 0 && goesOn) catch_up(share, t);
  } else if (share.path == LISTS) {
    if (t % LIST_STEPS == 0 || !goesOn) write_lists(share, t);
  } else if (share.path == CACHE) {
    write_cache(share, t);
  } else {
    if (share.path == GENERAL && t > 0) write_general(share, t - 1);
    if (share.level > 0) drive_inner(share, t);
    if (share.level > 0 && goesOn) prepare_inputs(share, t);
  }
  if (goesOn) activate_units(share, t);
}

// go_down is a layer's part once the step's errors are known: its δ, and who takes a proposal.
DEVICE void go_down(const Share& share, int t, const float* errors) {
  int selection = progress.gated ? NO_SELECTION : run.selection;
  bool amongUnits = selection == UNITS_BY_ERROR || selection == UNITS_BY_ACTIVITY;
  if (!share.isLast && (!progress.gated || run.needsGatedErrors)) fetch_errors(share);
  propagate(share, t, errors, amongUnits);
  if (share.isLast && !run.plainOutput) write_output(share, t, errors);
  if (amongUnits) select_units(share, t);
  if (selection == STAIRS) select_stairs(share, t, errors);
  if (selection == SYNAPSES_IN_LAYER || selection == SYNAPSES_IN_NEURON) select_synapses(share, t);
  if (share.path == STAIRCASE) amend_drives(share, t);
}

// learn_steps ends in the last layer.
DEVICE void learn_steps() {
  each_layer([] { load_fields(own_share()); });
  Share share = own_share();
  auto move = [&](int levels) { enter_layer(run.level + levels, share.owners), share = own_share(); };
  LOOP(int t = 0;; t++) {
    LOOP(;; move(1)) {
      go_up(share, afresh(t));
      if (share.isLast) break;
    }
    if (t == block.count) break;
    int label = run.labels[t];
    float* errors = own_errors();
    sum_outputs(share, t, errors);
    if (warp_index() == 0) judge(label, errors);
    __syncthreads();
    LOOP(;; move(-1)) {
      go_down(share, afresh(t), errors);
      if (share.level == 0) break;
    }
  }
  if (run.plainOutput) store_output_weights(share);
}
