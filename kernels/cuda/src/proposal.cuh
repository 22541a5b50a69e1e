// What any rule proposes for one synapse.
#pragma once
#include "common.cuh"

constexpr double ADAM_BETA1 = 0.9, ADAM_BETA2 = 0.999;
constexpr float ADAM_EPSILON = 1e-8f;

// record_gate takes one thread. It moves Adam's clock unless the step is gated.
DEVICE void record_gate(bool gated) {
  progress.gated = gated;
  if (gated || !run.output.mean) return;
  progress.meanCorrection = 1 - ADAM_BETA1 * (1 - progress.meanCorrection);
  progress.varianceCorrection = 1 - ADAM_BETA2 * (1 - progress.varianceCorrection);
}

struct Proposer {
  float rate, shrinkage, meanScale, varianceScale;
  bool adam;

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
};

DEVICE Proposer proposer_for(const Layer& layer) {
  Proposer proposer = {layer.rate, layer.rate * run.weightDecay, 0, 0, bool(layer.mean)};
  if (proposer.adam) {
    proposer.meanScale = 1 / (float)progress.meanCorrection;
    proposer.varianceScale = 1 / (float)progress.varianceCorrection;
  }
  return proposer;
}
