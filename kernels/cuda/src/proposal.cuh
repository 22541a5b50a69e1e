// What any rule proposes for one synapse.
#pragma once
#include "common.cuh"

constexpr double ADAM_BETA1 = 0.9, ADAM_BETA2 = 0.999;
constexpr float ADAM_EPSILON = 1e-8f;

// record_gate takes one thread. It moves Adam's clock unless the step is gated. state.go repeats that arithmetic.
DEVICE void record_gate(bool gated) {
  progress.gated = gated;
  if (gated) progress.gatedSteps++;
  if (gated || !run.output.mean) return;
  progress.meanCorrection = 1 - ADAM_BETA1 * (1 - progress.meanCorrection);
  progress.varianceCorrection = 1 - ADAM_BETA2 * (1 - progress.varianceCorrection);
}

struct Proposer {
  float rate, shrinkage, meanScale, varianceScale;
  bool adam, hasFormulas, hasMemory;

  // propose takes δ or e, the input and the weight in use. Under Adam it also moves the moments.
  METHOD float propose(float error, float input, float weight, float& mean, float& variance) const {
    float change = rate * error * input;
    if (adam) {
      float gradient = error * input;
      mean = (float)ADAM_BETA1 * mean + (float)(1 - ADAM_BETA1) * gradient;
      variance = (float)ADAM_BETA2 * variance + (float)(1 - ADAM_BETA2) * (gradient * gradient);
      change = rate * (mean * meanScale / (sqrtf(variance * varianceScale) + ADAM_EPSILON));
    }
    return shrinkage != 0 ? change - shrinkage * weight : change;
  }

  // built_in returns the proposals of WIDTH neighbouring synapses before any formula. Adam's moments move only if it COMMITS.
  template <bool COMMITS, int WIDTH>
  METHOD Pack<WIDTH> built_in(const Layer& layer, i64 at, float error, Pack<WIDTH> inputs, Pack<WIDTH> inUse) const {
    Pack<WIDTH> mean = {}, variance = {}, proposals;
    if (adam) mean = load<WIDTH>(layer.mean + at), variance = load<WIDTH>(layer.variance + at);
#pragma unroll
    for (int k = 0; k < WIDTH; k++) proposals.at[k] = propose(error, inputs.at[k], inUse.at[k], mean.at[k], variance.at[k]);
    if (COMMITS && adam) store(layer.mean + at, mean), store(layer.variance + at, variance);
    return proposals;
  }
};

DEVICE Proposer proposer_for(const Layer& layer) {
  Proposer proposer = {layer.rate, layer.rate * run.weightDecay, 0, 0, bool(layer.mean), bool(layer.formulas), bool(layer.hasMemory)};
  if (proposer.adam) {
    proposer.meanScale = 1 / (float)progress.meanCorrection;
    proposer.varianceScale = 1 / (float)progress.varianceCorrection;
  }
  return proposer;
}
