// What the host and the kernels must agree on. Go reads this file through cgo.
#pragma once

typedef unsigned int u32;
typedef unsigned long long u64;
typedef long long i64;

// To the host, a device pointer is only a number.
#ifdef __cplusplus
#define POINTER(type) type*
#else
#define POINTER(type) u64
#endif

enum {
  WARP = 32,
  // BLOCK samples share one pass over the weights. At 64 that pass does 32 flops a byte, near
  // the balance of current GPUs, and the Gram matrix still fits in shared memory.
  BLOCK = 64,
  // The matrix products work on TILE × TILE results, with TILE_THREADS threads.
  TILE = 64,
  TILE_THREADS = 128,
  // Rows of inputs and weights are padded with zeros to a multiple of ROW_ALIGNMENT.
  ROW_ALIGNMENT = 32,
  // THREADS is the largest thread block of most kernels, TEAM_THREADS of those with a Team.
  THREADS = 256,
  TEAM_THREADS = 512,
  // A warp writes STRIP neighbouring synapses at a time, four to a lane.
  STRIP = 4 * WARP,
  // A thread of charge_synapses keeps the sums of this many rows.
  CHARGE_ROWS = 8,
  // Up to these sizes an array lives in shared memory, and beyond them in global memory.
  NEAR_CLASSES = 1024,
  NEAR_INPUTS = 4096,
  // A radix selection looks at a byte at a time, and counts two things for each value of it.
  BUCKETS = 256,
  HISTOGRAM_WORDS = 2 * BUCKETS,
};

enum { LEAKY_RELU, RELU, ELU, SIGMOID };
enum { FIXED, PER_SAMPLE, PER_CLASS };
enum { ALL, IN_LAYER, IN_NEURON, BY_ERROR, BY_ACTIVITY };
// What the positions of a masks.Subset stand for.
enum { UNITS, HIDDEN_SYNAPSES, OUTPUT_SYNAPSES };

// Mask holds one plane of bits for each draw: one in all, one for each class, or one for each
// sample of the block. Without bits, everything is plastic.
typedef struct {
  POINTER(u32) bits;
  i64 planeWords;
  // rowWords is 0 if all rows share their bits.
  i64 rowWords;
} Mask;

// Layer describes a row-major matrix of synapses. An array that the rule does not need is null.
//
// The hidden layer has its bias last. The output layer has it first, and unit i in column i+1,
// so that the columns that can change are one range.
typedef struct {
  // Only the first rows and columns can ever change.
  int rows, columns;
  int pitch;
  float rate;
  Mask mask;
  POINTER(float) transient;
  // Adam's moments.
  POINTER(float) mean;
  POINTER(float) variance;
  // Each synapse's energies.
  POINTER(i64) m0;
  POINTER(double) m1;
  POINTER(double) held;
} Layer;

// Tally is energy.Tally without its powers.
typedef struct {
  i64 ups, downs;
  double up, down, held;
} Tally;

// Progress is what a step leaves for later kernels.
typedef struct {
  int gated, nonFinite;
  // Adam's bias corrections, 1 − βⁿ.
  double meanCorrection, varianceCorrection;
} Progress;

// Run is the last parameter of most kernels, and so lives in the constant bank.
typedef struct {
  Layer hidden, output;
  // Bit 0 stands for the output bias and is set; bit i+1 stands for unit i.
  Mask unitMask;
  int units, classes, activation, crossEntropy, lazy, blocked, draw, selection, spread;
  float leak, weightDecay, cacheThreshold, cacheKeep;
  // rowWinners is how many synapses of a winning row are written.
  int rowWinners;
  double fraction;
  // The keys of the streams of ties, before a step is derived from them.
  u64 unitTies, inputTies;

  // The ledger has tallySlots tallies for each layer, and powers has powerSlots sums for each
  // layer and exponent. A slot has one writer, which fixes the order of every sum.
  int alphaCount, tallySlots, powerSlots;
  POINTER(double) alphas;
  POINTER(double) powers;

  POINTER(Progress) progress;
  // These have a row for each sample of the block.
  POINTER(int) labels;
  POINTER(float) gram;
  POINTER(float) activities;
  POINTER(float) errors;
  POINTER(float) frozenOutputs;
  // Each input's place in its sample's order of magnitude, and the magnitudes in that order.
  POINTER(int) ranks;
  POINTER(float) magnitudes;
  // The block's inputs, with a row for each input.
  POINTER(float) transposed;
  // One bit for each synapse that won a selection with no staircase.
  POINTER(u32) winnerBits;

  // Scratch of a Team, and of its members when there are more than NEAR_CLASSES classes.
  POINTER(u32) arrivals;
  POINTER(u32) mailbox;
  POINTER(float) farErrors;
} Run;
