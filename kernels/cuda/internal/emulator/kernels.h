// A PTX module as ptx/translate.py turns it into C++ when the emulator is built.
#pragma once
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace emulator {

// ThreadStart is what a GPU thread is given.
struct ThreadStart {
  const char* parameters;
  char* sharedMemory;
  // trace is where the thread notes its blocks and addresses. That is cheaper than asking whether they are wanted.
  uint64_t* trace;
};

struct Parameter {
  unsigned offset, size;
  // ANYTHING is a struct, or a parameter that the kernel does not use.
  enum { NUMBER, POINTER, ANYTHING } kind;
};

struct SharedArray {
  uint64_t address, size;
};

struct Kernel {
  std::string name;
  // run is the body of a thread. It returns the end of its trace.
  uint64_t* (*run)(ThreadStart);
  // resident is how many thread blocks the kernel is compiled to fit on a multiprocessor.
  unsigned maxThreads, resident;
  // registers is how many of them the steps number.
  unsigned registers;
  std::vector<Parameter> parameters;
  std::vector<SharedArray> shared;
};

constexpr size_t MOST_COUNTS = 16;

// BasicBlock is instructions that a thread runs one after another.
struct BasicBlock {
  int line;
  // Lanes can part at the end of a block that forks. join is where they run together again, or -1.
  bool forks;
  int join;
  unsigned firstStep, steps;
  // What a warp adds to each of Module::countNames when it runs the block.
  uint16_t counts[MOST_COUNTS];
};

// Step is an instruction as the counting mode sees it.
struct Step {
  // The roles from LOAD on leave an address in the trace. ptx/costs.py explains them.
  enum Role : uint8_t { FOLDED, COMPUTE, STALL, FENCE, LOAD, LOAD_FROM_L2, POLL, STORE, ATOMIC } role;
  uint8_t bytes;
  uint16_t latency;
  // The numbers of the registers that it reads, and then writes, begin at firstOperand.
  uint8_t reads, writes;
  unsigned firstOperand;
};

// Memories has the sizes in bytes and the latencies in cycles that the counting mode assumes.
struct Memories {
  size_t l1, l2;
  unsigned sharedLatency;
  // From L1, L2 and DRAM.
  unsigned globalLatencies[3];
};

struct Module {
  std::string_view text;
  std::vector<Kernel> kernels;
  // sharedAddresses is the extent of all kernels' arrays, with the gaps between them.
  size_t sharedAddresses;
  std::span<const BasicBlock> blocks;
  const Step* steps;
  const uint16_t* operands;
  std::vector<std::string> countNames;
  Memories memories;
};

const Module& translated();

// entered marks the basic blocks that any thread has run.
extern bool entered[];
// rootFactor multiplies every square root. It is 1 unless a test wants a GPU that is slightly wrong.
extern float rootFactor;

}  // namespace emulator
