// What a thread block knows of its task, its threads' geometry, and sums over a warp.
#pragma once

#define DEVICE static __device__ __forceinline__
#define METHOD __device__ __forceinline__

// Global is a pointer from the host. It tells the compiler that it never points to shared memory.
template <class T>
struct Global {
  unsigned long long address;

  // NVRTC 12.0 never finishes compiling this with __cvta_global_to_generic in the assumption's place.
  METHOD T* operator+(long long offset) const {
    T* pointer = reinterpret_cast<T*>(address);
    __builtin_assume(__isGlobal(pointer));
    return pointer + offset;
  }
  METHOD T& operator[](long long index) const { return *(*this + index); }
  // row widens before it multiplies: a padded matrix can pass 2³¹ elements.
  METHOD T* row(int index, int pitch) const { return *this + (long long)index * pitch; }
  METHOD Global from(long long offset) const { return {address + offset * sizeof(T)}; }
  METHOD explicit operator bool() const { return address != 0; }
};

#define POINTER(type) Global<type>
#include "../run.h"

constexpr u32 ALL_LANES = 0xffffffff;
constexpr int WARPS = THREADS / WARP;

// Pack is some values that move in one access.
template <int WIDTH, class T = float>
struct alignas(WIDTH * sizeof(T)) Pack {
  T at[WIDTH];
};
using Quad = Pack<4>;

template <int WIDTH = 4, class T>
DEVICE Pack<WIDTH, T> load(const T* from) {
  return *reinterpret_cast<const Pack<WIDTH, T>*>(from);
}

template <int WIDTH, class T>
DEVICE void store(T* to, Pack<WIDTH, T> pack) {
  *reinterpret_cast<Pack<WIDTH, T>*>(to) = pack;
}

template <int WIDTH>
DEVICE Pack<WIDTH> operator+(Pack<WIDTH> a, const Pack<WIDTH>& b) {
#pragma unroll
  for (int k = 0; k < WIDTH; k++) a.at[k] += b.at[k];
  return a;
}

DEVICE float add_products(float sum, const Quad& a, const Quad& b) {
#pragma unroll
  for (int k = 0; k < 4; k++) sum = fmaf(a.at[k], b.at[k], sum);
  return sum;
}

// The thread block's copies of what it is working on.
__shared__ Task task;
__shared__ Run run;
__shared__ Progress progress;
__shared__ Quad poolQuads[POOL / 4];

template <class T = float>
DEVICE T* pool(int floats = 0) {
  return reinterpret_cast<T*>(reinterpret_cast<float*>(poolQuads) + floats);
}

// Block is the samples that a team has in hand. The first is the task's sample done, and the run's step firstStep.
struct Block {
  u64 firstStep;
  int done, count;
};
__shared__ Block block;

// The compiler must read the index anew each time. It would otherwise work out every phase's
// addresses at the start of the kernel, and run out of registers to keep them in.
DEVICE int thread_index() {
  int index;
  asm volatile("mov.u32 %0, %%tid.x;" : "=r"(index));
  __builtin_assume(0 <= index && index < THREADS);
  return index;
}
DEVICE int lane_index() { return thread_index() % WARP; }
DEVICE int warp_index() { return thread_index() / WARP; }

// afresh hides that a value is the same in each turn of a loop. What follows from it is then worked out in
// the branch that needs it, and not for all branches before the loop.
DEVICE int afresh(int value) {
  asm volatile("mov.u32 %0, %0;" : "+r"(value));
  __builtin_assume(value >= 0);
  return value;
}

DEVICE int divide_up(u32 count, u32 size) { return (count + size - 1) / size; }

// These loops are over too few items, or too much code, to be worth unrolling.
#define LOOP _Pragma("unroll 1") for

// warp_sum adds over each LANES neighbouring lanes, and leaves the same bits in all of them.
template <int LANES = WARP, class T>
DEVICE T warp_sum(T value) {
#pragma unroll
  for (int distance = LANES / 2; distance > 0; distance /= 2) value += __shfl_xor_sync(ALL_LANES, value, distance);
  return value;
}

// warp_prefix returns the sum over this lane and those before it.
DEVICE u32 warp_prefix(u32 value) {
#pragma unroll
  for (int distance = 1; distance < WARP; distance *= 2) {
    u32 before = __shfl_up_sync(ALL_LANES, value, distance);
    if (lane_index() >= distance) value += before;
  }
  return value;
}

// each_lane calls visit(lane) in the whole warp, for each lane that asks for it.
template <class Visit>
DEVICE void each_lane(bool asks, Visit visit) {
  LOOP(u32 lanes = __ballot_sync(ALL_LANES, asks); lanes; lanes &= lanes - 1) visit(__ffs(lanes) - 1);
}

// activate passes NaN on, so that divergence reaches the outputs.
DEVICE float activate(float drive) {
  if (run.activation == SIGMOID) return 1 / (1 + expf(-drive));
  if (run.activation == ELU) return drive < 0 ? expm1f(drive) : drive;
  return !(drive < 0) ? drive : run.activation == RELU ? 0 : run.leak * drive;
}

DEVICE float slope(float drive, float activity) {
  if (run.activation == SIGMOID) return activity * (1 - activity);
  if (run.activation == ELU) return drive < 0 ? expf(drive) : 1;
  return run.activation == RELU ? drive > 0 : drive < 0 ? run.leak : 1;
}

// drive_at returns a unit's drive for the block's sample t. A GROUP of samples lie side by side,
// so that threads can read neighbouring units, and a warp one unit's samples, in whole sectors.
DEVICE float* drive_at(int t, int unit) { return run.drives + ((i64)((u32)t / GROUP) * run.output.pitch + unit) * GROUP + (u32)t % GROUP; }
