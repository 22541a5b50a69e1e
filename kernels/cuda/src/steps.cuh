// The sequential part of learning: a block's samples, one after another.
//
// Each owner keeps its units throughout. So the only exchange in a step is the sum of the outputs,
// and the counts of a selection.
#pragma once
#include "cache.cuh"
#include "lists.cuh"
#include "outer.cuh"
#include "output.cuh"
#include "select.cuh"
#include "select_stairs.cuh"
#include "staircase.cuh"

// activate_units completes each drive with what its path has left to the step.
DEVICE void activate_units(const Share& share, int t) {
  int recent = t & (run.history - 1);
  share.each_unit([&](int unit) {
    if (unit >= run.live) return;
    float* own = share.update(t, unit);
    float drive = run.path == OUTER || run.path == LISTS ? *own : *drive_at(t, unit);
    if (run.path == OUTER && unit < run.hidden.rows) {
      LOOP(int s = 0; s < recent; s++) drive = fmaf(group_gram(t - recent + s)[recent], *share.field(UPDATE + s, unit), drive);
    } else if (run.path == LISTS) {
      LOOP(int s = 0; s < recent; s++) drive = fmaf(*share.field(pair_field(s, recent), unit), *share.field(UPDATE + s, unit), drive);
    }
    *own = drive, *share.field(ACTIVITY, unit) = activate(drive);
  });
}

// propagate finds δ, and admits the units that the mask does unless some are to be selected.
DEVICE void propagate(const Share& share, int t, const float* errors, bool selecting) {
  share.each_unit([&](int unit) {
    if (unit - lane_index() > run.live) return;
    float delta = back_project(share, t, unit, errors) * slope(*share.update(t, unit), *share.field(ACTIVITY, unit));
    if (selecting) {
      *share.update(t, unit) = delta;
    } else {
      admit(share, t, unit, delta, !progress.gated && may_propose(t, unit));
    }
  });
}

DEVICE void learn_steps(const Share& share) {
  load_fields(share);
  LOOP(int t = 0;; t++) {
    if (run.path == LISTS && (t % LIST_STEPS == 0 || t == block.count)) write_lists(share, t);
    if (run.path == CACHE) write_cache(share, t);
    if (t == block.count) break;
    if (run.path == OUTER && t % GROUP == 0) catch_up(share, t);
    int label = run.labels[t];
    activate_units(share, t);
    float* errors = own_errors();
    sum_outputs(share, t, errors);
    if (warp_index() == 0) judge(label, errors);
    __syncthreads();
    int selection = progress.gated ? NO_SELECTION : run.selection;
    bool amongUnits = selection == UNITS_BY_ERROR || selection == UNITS_BY_ACTIVITY;
    propagate(share, t, errors, amongUnits);
    if (!run.plainOutput) write_output(share, t, errors);
    if (amongUnits) select_units(share, t);
    if (selection == STAIRS) select_stairs(share, t, errors);
    if (selection == SYNAPSES_IN_LAYER || selection == SYNAPSES_IN_NEURON) select_synapses(share, t);
    if (run.path == STAIRCASE) amend_drives(share, t);
    if (run.path == GENERAL) write_general(share, t);
  }
  if (run.plainOutput) store_output_weights(share);
}
