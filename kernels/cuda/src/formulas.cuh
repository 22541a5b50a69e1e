// How the passes over a layer hand its synapses to its formulas.
//
// A pass calls begin_row for each row, and show for each few synapses of it. The variables are then in the
// thread's cells, where the programs read them. Each program takes dw from its cell, and leaves its result there.
#pragma once
#include "interpreter.cuh"

// watch ends the run if a state or a score is not finite at a synapse that has a bit in proposing(). It tells
// the whole team's progress, as only this thread block has seen it.
template <int WIDTH, class Proposing>
DEVICE void watch(Pack<WIDTH> values, Proposing proposing) {
  u32 wild = 0;
#pragma unroll
  for (int k = 0; k < WIDTH; k++) wild |= !isfinite(values.at[k]) << k;
  if (wild && (wild & proposing())) run.progress[0].nonFinite = 1;
}

// Evaluator is a thread's view of a layer's formulas.
struct Evaluator {
  const Formulas& formulas;
  Quad* cells;

  METHOD Evaluator(const Layer& layer)
      : formulas(layer.formulas[0]),
        cells((run.cellsAt >= 0 ? pool<Quad>(run.cellsAt) : reinterpret_cast<Quad*>(run.farCells.row(task.member, run.cellFloats))) + thread_index()) {}

  // put fills a variable's cell, if it has one. A single value fills all of it.
  template <int WIDTH>
  METHOD void put(int variable, Pack<WIDTH> values) const {
    int cell = formulas.cells[variable];
    if (cell >= 0) cells[cell * THREADS] = each_of_four([&](int k) { return values.at[k % WIDTH]; });
  }

  template <int WIDTH>
  METHOD Pack<WIDTH> get(int variable) const {
    return load<WIDTH>(cells[formulas.cells[variable] * THREADS].at);
  }

  METHOD void perform(const Program& program) const {
    if (program.length > 0) interpret(program.code + 0, program.length, cells);
  }

  // begin_row works out all that a row's synapses share in the block's step t.
  METHOD void begin_row(int t, float post, float error) const {
    put<1>(VAR_POST, {post}), put<1>(VAR_ERR, {error}), put<1>(VAR_T, {float(block.firstStep + t)});
    perform(formulas.row);
  }

  // show takes the synapses from the given offset on, as they are before the step.
  template <int WIDTH>
  METHOD void show(i64 at, Pack<WIDTH> inputs, Pack<WIDTH> inUse) const {
    // Both loads are asked for before either is waited for.
    Pack<WIDTH> start = {}, state = {};
    if (formulas.start) start = load<WIDTH>(formulas.start + at);
    if (formulas.state) state = load<WIDTH>(formulas.state + at);
    put(VAR_PRE, inputs), put(VAR_W, inUse), put(VAR_W0, start), put(VAR_S, state);
  }

  template <int WIDTH>
  METHOD Pack<WIDTH> evaluate(const Program& program, Pack<WIDTH> changes) const {
    put(VAR_DW, changes), perform(program);
    return get<WIDTH>(VAR_DW);
  }

  // keep_state follows the program propose, in the pass that makes the step.
  template <int WIDTH, class Proposing>
  METHOD void keep_state(i64 at, Proposing proposing) const {
    if (!formulas.hasState) return;
    Pack<WIDTH> state = get<WIDTH>(VAR_S);
    if (formulas.state) store(formulas.state + at, state);
    watch(state, proposing);
  }

  // price returns the cost of each write, and 0 for one that is 0.
  template <int WIDTH>
  METHOD Pack<WIDTH> price(Pack<WIDTH> writes) const {
    Pack<WIDTH> costs = evaluate(formulas.cost, writes);
#pragma unroll
    for (int k = 0; k < WIDTH; k++) costs.at[k] = writes.at[k] != 0 ? costs.at[k] : 0;
    return costs;
  }
};
