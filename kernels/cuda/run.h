// What the host and the kernel must agree on. Go reads this file through cgo.
#pragma once

typedef unsigned int u32;
typedef unsigned long long u64;
typedef long long i64;

// To the host, a device pointer is only a number. src/common.cuh has the kernel's view.
#ifndef POINTER
#define POINTER(type) u64
#endif

enum {
  WARP = 32,
  // A multiprocessor holds RESIDENT thread blocks, so that one can work while the other waits.
  THREADS = 256,
  RESIDENT = 2,
  // The floats of shared memory that a thread block's phases use in turn. With the run and the
  // task beside them, they fill the 48 KB that any GPU gives a thread block without being asked.
  POOL = 11904,
  // BLOCK samples share one pass over the weights. At 64 that pass does 32 flops a byte, near
  // the balance of current GPUs.
  BLOCK = 64,
  // A GROUP of samples has one 32-byte sector of drives for each unit.
  GROUP = 8,
  // The matrix products take TILE units at a time.
  TILE = 128,
  // A warp that passes over rows of w1 takes a BUNDLE of them, which has one slot in the ledger.
  BUNDLE = 4,
  // Rows of inputs and of w1 are padded with zeros to a multiple of ROW_ALIGNMENT.
  ROW_ALIGNMENT = 32,
  // The errors of up to this many classes live in shared memory.
  NEAR_CLASSES = 64,
  // The sort of a sample's inputs lives there too, so a staircase has fewer inputs than this.
  SORTED_INPUTS = 4096,
  // That sort takes this many words, and two more for each input.
  RANKING_WORDS = 3404,
  // The path STAIRCASE sums this many ranks at a time.
  PREFIX_RANKS = 64,
  // The path LISTS takes this many samples in one pass.
  LIST_STEPS = 4,
  // A radix selection looks at a byte at a time, and counts two things for each value of it.
  BUCKETS = 256,
  HISTOGRAM_WORDS = 2 * BUCKETS,
  SELECTION_WORDS = HISTOGRAM_WORDS + 4,
  // A team adds up counts in this many arrays in turn.
  COUNT_ARRAYS = 3,
  // The most hidden layers.
  DEEPEST = 8,
};

enum { LEAKY_RELU, RELU, ELU, SIGMOID };
// A mask that is drawn for each task of a sequence is FIXED for as long as a launch sees it.
enum { FIXED, PER_SAMPLE, PER_CLASS };
// What sets off a consolidation: one synapse for itself, or for its row any synapse or their sum.
enum { EACH_SYNAPSE, ANY_IN_ROW, SUM_OF_ROW };
// The ways in which a hidden layer learns. Each has a file of its name in src. The first four are for
// the first layer, and RANK_ONE is for the inner ones, which are those above it.
enum { OUTER, LISTS, STAIRCASE, CACHE, GENERAL, RANK_ONE };
// The ways in which the winners are found.
enum { NO_SELECTION, UNITS_BY_ERROR, UNITS_BY_ACTIVITY, SAME_INPUTS, STAIRS, SYNAPSES_IN_LAYER, SYNAPSES_IN_NEURON };
// What the positions of a masks.Subset stand for.
enum { UNITS, HIDDEN_SYNAPSES, OUTPUT_SYNAPSES, MASKS };

// The fields that a unit keeps during a block. After those that its path uses, a unit of the last hidden
// layer has its column of the output weights, and then that of any feedback matrix. Any other has the
// error that comes down to it.
enum {
  ACTIVITY,
  // Run.history fields, which the steps take in turn. Each is the unit's drive until the step's
  // error is known, and then its update: rate·δ, or 0 if the unit may not change.
  UPDATE,
  // With a history of 1: how many of the unit's synapses change, how many may yet, and δ.
  CUT,
  POSSIBLE,
  DELTA,
  // Under LISTS: the products of each pair of a pass's samples, over the unit's plastic synapses.
  PAIRS = UPDATE + LIST_STEPS,
  PAIR_COUNT = LIST_STEPS * (LIST_STEPS - 1) / 2,
};

// Mask holds one plane of bits for each draw: one in all, one for each class, or one for each
// sample of the block. Without bits, everything is plastic.
typedef struct {
  POINTER(u32) bits;
  i64 planeWords;
  // rowWords is 0 if all rows share their bits.
  i64 rowWords;
} Mask;

// Subset is a masks.Subset to draw, unless it has no bits. With a side of 0, each draw is the next count positions.
typedef struct {
  Mask mask;
  u64 stream;
  u32 count, total, side;
} Subset;

// Tally is energy.Tally without its powers.
typedef struct {
  i64 ups, downs;
  double up, down, held;
} Tally;

// The operations of formula.Op, and one that gives its operand.
enum {
  OP_COPY, OP_NEG, OP_ABS, OP_SIGN, OP_SQRT, OP_ADD, OP_SUB, OP_MUL, OP_DIV, OP_MIN, OP_MAX,
  OP_LESS, OP_LESS_OR_EQUAL, OP_EQUAL, OP_NOT_EQUAL, OP_WHERE, OP_EXP, OP_LOG, OP_TANH, OP_POW,
};
// The variables of a formula that are no constants of a layer.
enum { VAR_DW, VAR_W, VAR_W0, VAR_S, VAR_PRE, VAR_POST, VAR_ERR, VAR_T, VARIABLES };
// What stands for a cell where a value has none. A result that only the next instruction needs is in NO_CELL.
enum { NO_CELL = -1, CONSTANT = -2 };

// Source is an operand. Only a CONSTANT has a value.
typedef struct {
  int cell;
  float value;
} Source;

// Instruction is one operation of a formula, and the cell for its result.
typedef struct {
  int operation, cell;
  Source sources[3];
} Instruction;

typedef struct {
  POINTER(Instruction) code;
  int length;
} Program;

// Formulas is a layer's part of a user's own rule. A program or an array that it does not need is empty or null.
typedef struct {
  // row works out what depends only on the unit and the step. propose finds the new state and then the
  // proposal, and score does both before it finds the score.
  Program row, propose, score, cost;
  int cells[VARIABLES];
  int hasState;
  // Each synapse's initial weight, state and summed cost. They are laid out like the weights.
  POINTER(float) start;
  POINTER(float) state;
  POINTER(double) costs;
} Formulas;

// Layer describes a row-major matrix of synapses, biases last. An array that the rule does not need is null.
typedef struct {
  // Only the first rows can ever change.
  int rows, columns;
  int pitch;
  float rate;
  Mask mask;
  POINTER(float) weights;
  POINTER(float) transient;
  // The fixed matrix that sends errors down in the weights' place. It is laid out as they are.
  POINTER(float) feedback;
  // Adam's moments.
  POINTER(float) mean;
  POINTER(float) variance;
  // Each synapse's energies.
  POINTER(i64) m0;
  POINTER(double) m1;
  POINTER(double) held;
  POINTER(Formulas) formulas;
  // hasMemory is set if Adam's moments or a state change in a step, also at a synapse that is not written.
  int hasMemory;
  // The ledger. A slot belongs to some synapses, whichever warp writes them, and that fixes the
  // order of every sum. It has a tally, and for each exponent and then any cost a sum for each lane.
  int slots;
  POINTER(Tally) tallies;
  POINTER(double) powers;
} Layer;

// Progress is what a step leaves for later ones.
typedef struct {
  int gated, nonFinite;
  // Adam's bias corrections, 1 − βⁿ.
  double meanCorrection, varianceCorrection;
  // Only the host reads this, for a checkpoint.
  i64 gatedSteps;
} Progress;

// Report is what a task that learns leaves for the host. Each layer's Tally, powers and any cost follow it.
typedef struct {
  i64 nonFinite;
} Report;

// Signed is energy.Signed, for sums that are short enough for float32.
typedef struct {
  u32 ups, downs;
  float up, down;
} Signed;

// Ranked is one of a sample's inputs.
typedef struct {
  int input;
  float value;
} Ranked;

// Split is the training or the validation samples. Whole numbers up to 255 are kept as bytes, which
// table turns into inputs. Without a table, values holds the inputs themselves.
typedef struct {
  POINTER(unsigned char) values;
  POINTER(float) table;
  POINTER(int) labels;
} Split;

// Run describes one hidden layer of a network, the layer above it and their memory. It never changes.
// A network has one for each hidden layer, side by side, and a thread block holds one at a time.
typedef struct {
  // Unless this is the last hidden layer, output is the next one.
  Layer hidden, output;
  // level counts the hidden layers below this one.
  int level, isLast;
  // A bit for each unit, and then one for the output bias, which is set.
  Mask unitMask;
  Subset subsets[MASKS];
  // The steps take the first live units. The rest are frozen: they are in the first layer, and have no
  // synapse that can change, in or out. The first taught units need their δ.
  int units, live, taught, unitsAbove, classes;
  // The steps leave out gap columns from gapAt on, whose inputs are frozen units. Both are multiples of 4.
  int gapAt, gap;
  int activation, crossEntropy, lazy, draw, spread, trigger, path, selection;
  // plainOutput is set if a write to w2 is w += rate·e·h, and only its totals are charged.
  int plainOutput;
  // If whole rows consolidate, they do so at rowThreshold, and cacheThreshold is 0.
  float leak, weightDecay, cacheThreshold, rowThreshold, cacheKeep;
  // winners is those of a neuron under SAME_INPUTS, and of the layer under STAIRS.
  u32 winners;
  double fraction;
  // The keys of the streams of ties, before a step is derived from them.
  u64 unitTies, inputTies;
  // itemised is set if more is charged than a layer's totals, and priced if that includes a cost.
  int itemised, priced, alphaCount;
  // needsGatedErrors is set if a gated sample can consolidate, at a cost that reads err.
  int needsGatedErrors;
  POINTER(double) alphas;

  // The most samples that are learned, and scored, at a time.
  int block, batch;
  // The live units, and the output bias after them, are cut into slices. A slice is the least that
  // a thread block can be given, and the outputs are summed slice by slice.
  int slices, sliceUnits;
  int history, firstClassField;
  // sortSize is the power of two above the number of inputs.
  int sortSize;
  // Where these begin in the pool. The staged inputs and the formulas' cells are in farStaged and farCells
  // if theirs is negative.
  int selectionAt, stagedAt, cellsAt;
  int stagedFloats, cellFloats;

  POINTER(Progress) progress;
  // These have a row for each sample of the block.
  POINTER(int) labels;
  POINTER(float) inputs;
  // What the forward product takes. It is inputs, except above frozen units.
  POINTER(float) productInputs;
  // The inputs and the productInputs of the next hidden layer.
  POINTER(float) activities;
  POINTER(float) productActivities;
  // The inputs that are plastic and win within a neuron, and zeros for the rest. It is inputs if that is all of them.
  POINTER(float) kept;
  POINTER(Signed) keptSums;
  POINTER(double) keptPowers;
  POINTER(float) gram;
  POINTER(float) updates;
  POINTER(int) cuts;
  POINTER(float) frozenOutputs;
  // The inputs in their order of magnitude, and each one's place in it.
  POINTER(Ranked) ranked;
  POINTER(int) ranks;
  // The block's inputs, with a row for each input.
  POINTER(float) transposed;
  // w1·x, laid out as drive_at says.
  POINTER(float) drives;
  // What each tile adds to each output of each sample.
  POINTER(float) tileOutputs;
  // One bit for each synapse that won a selection with no staircase.
  POINTER(u32) winnerBits;
  // Each synapse's score in the step, if formulas decide it.
  POINTER(float) scores;
  // Each member's copy of the step's outputs, if a formula reads post.
  POINTER(float) outputs;
  // The plastic synapses of each unit, under LISTS.
  POINTER(int) listLengths;
  POINTER(unsigned short) listInputs;
  POINTER(float) listWeights;

  // What the members of a team exchange.
  POINTER(u32) arrivals;
  POINTER(u32) counts;
  POINTER(float) sliceOutputs;
  // The step's δ, of an inner layer and of the next hidden one.
  POINTER(float) deltas;
  POINTER(float) deltasAbove;
  // What each 32 units add to the trigger of each output's row, and each member's verdicts on those rows.
  POINTER(float) triggerSums;
  POINTER(int) triggered;
  // These stand in for shared memory where that is too small.
  POINTER(float) farFields;
  POINTER(float) farStaged;
  POINTER(float) farErrors;
  POINTER(float) farCells;
} Run;

// Task is one thread block's part in advancing one run. Thread block b begins with task b.
typedef struct {
  // run is the first of depth.
  POINTER(Run) run;
  int depth;
  // next is the thread block's next task, or 0 after its last.
  int next;
  // The team. Its first members are owners, and take up to memberSlices slices of each hidden layer.
  // Any others help with the products.
  int member, members, owners, memberSlices[DEEPEST];
  // fieldsAt is where the fields of each layer's units begin in the pool, or negative if they are in farFields.
  int fieldsAt[DEEPEST];
  // A task that does not learn scores its samples.
  int learns;
  Split split;
  // The task's place in the launch's samples, and in its reports.
  int firstSample, count, reportAt;
  u64 firstStep;
  // Masks that are not drawn for each sample are drawn at the step drawStep, from the given draw on.
  u64 drawStep, draw;
  // Scores are what the units from firstUnit up to endUnit add to the outputs. If frozenScores is set,
  // it holds those of the frozen units for each sample of the split: the task for these fills it
  // and reports nothing, and the one for the live units adds it. A deep network scores all its units.
  int firstUnit, endUnit;
  POINTER(float) frozenScores;
} Task;
