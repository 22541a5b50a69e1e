// The interpreter of users' formulas. program.go makes its programs, and formula.Op.Apply defines each operation.
//
// An instruction works on a quad, which is four neighbouring synapses, so they share the cost of decoding it.
// Its operands are constants, the result of the instruction before, or cells. A cell is a quad of the
// thread's own in shared or global memory, as registers cannot be chosen at run time.
#pragma once
#include "common.cuh"

DEVICE Quad four_of(float value) { return {value, value, value, value}; }

template <class Operation>
DEVICE Quad each_of_four(Operation operation) {
  return {operation(0), operation(1), operation(2), operation(3)};
}

// long_operation is for those that take too much code to have four copies of it.
DEVICE float long_operation(int operation, float a, float b) {
  switch (operation) {
    case OP_EXP: return expf(a);
    case OP_LOG: return logf(a);
    case OP_TANH: return tanhf(a);
    default: return powf(a, b);
  }
}

// operate calls third() for the third operand, if it needs one.
template <class Third>
DEVICE Quad operate(int operation, Quad a, Quad b, Third third) {
#define EACH(result) each_of_four([&](int k) -> float { [[maybe_unused]] float x = a.at[k], y = b.at[k]; return result; })
  switch (operation) {
    case OP_COPY: return a;
    case OP_NEG: return EACH(-x);
    case OP_ABS: return EACH(fabsf(x));
    case OP_SIGN: return EACH(x > 0 ? 1 : x < 0 ? -1 : x);
    case OP_SQRT: return EACH(sqrtf(x));
    case OP_ADD: return EACH(x + y);
    case OP_SUB: return EACH(x - y);
    case OP_MUL: return EACH(x * y);
    case OP_DIV: return EACH(x / y);
    // fminf and fmaxf would pass over a NaN.
    case OP_MIN: return EACH(x != x ? x : y != y ? y : fminf(x, y));
    case OP_MAX: return EACH(x != x ? x : y != y ? y : fmaxf(x, y));
    case OP_LESS: return EACH(x < y);
    case OP_LESS_OR_EQUAL: return EACH(x <= y);
    case OP_EQUAL: return EACH(x == y);
    case OP_NOT_EQUAL: return EACH(x != y);
    case OP_WHERE: {
      Quad c = third();
      return EACH(x != 0 ? y : c.at[k]);
    }
  }
#undef EACH
  // The quads rotate, because an index that varies would put them in local memory.
  LOOP(int k = 0; k < 4; k++) {
    a = {a.at[1], a.at[2], a.at[3], long_operation(operation, a.at[0], b.at[0])};
    b = {b.at[1], b.at[2], b.at[3], b.at[0]};
  }
  return a;
}

// interpret runs a program, which leaves its results in the cells. Cell i is cells[i·THREADS]. It is not
// inlined, so the kernel has one copy of it.
static __device__ __noinline__ void interpret(const Instruction* code, int length, Quad* cells) {
  __builtin_assume(__isGlobal(code));
  Quad last = {};
  LOOP(; length > 0; length--, code++) {
    Instruction instruction = load<1>(code).at[0];
    auto fetch = [&](int which) {
      Source source = instruction.sources[which];
      return source.cell >= 0 ? load(cells[source.cell * THREADS].at) : source.cell == CONSTANT ? four_of(source.value) : last;
    };
    last = operate(instruction.operation, fetch(0), fetch(1), [&] { return fetch(2); });
    if (instruction.cell >= 0) cells[instruction.cell * THREADS] = last;
  }
}
