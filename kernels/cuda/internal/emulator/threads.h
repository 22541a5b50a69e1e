// Runs a kernel's threads as fibres on the calling thread. One launch at a time.
#pragma once
#include <cstdint>
#include <string>
#include <vector>

#include "kernels.h"

namespace emulator {

constexpr unsigned WARP = 32, ALL_LANES = ~0u;
// PARAMETER_BYTES is the most that a kernel's parameters may take.
constexpr size_t PARAMETER_BYTES = 4096;

struct Dim {
  unsigned x, y, z;
};

struct Launch {
  const Kernel* kernel;
  Dim grid;
  unsigned threads;
  // A cooperative launch has all its thread blocks alive at once.
  bool cooperative;
  // reversed runs thread blocks, warps and lanes from the last to the first.
  bool reversed;
  std::vector<char> parameters;
};

class Counter;

// run returns what went wrong, or nothing. The counter may be null.
std::string run(const Launch& launch, Counter* counter);

// The rest is for kernels. A thread that has to wait hands in the end of its trace, and gets the
// start of a new one. line tells one meeting from another.
extern Dim threadIdx, blockIdx, blockDim, gridDim;

// exchange has what the lanes brought to the warp's last meeting, and which brought more than 0.
// The further rows of values are the rungs of a ladder (ptx/ladders.py), as far as they have been needed.
struct Exchange {
  uint32_t values[5][WARP], rungs, ballot;
};
extern Exchange exchange;

uint64_t* meet_block(uint64_t* trace, int line);
uint64_t* meet_warp(uint64_t* trace, unsigned lanes, uint32_t value, int line);
uint64_t* yield_to_other_blocks(uint64_t* trace);
// fail ends the launch with a fault.
[[noreturn]] __attribute__((cold)) void fail(const char* why);

}  // namespace emulator
