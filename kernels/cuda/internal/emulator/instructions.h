// The PTX instructions that take more than a C++ operator. Only translated code includes this, after
// it has defined SHARED, its arrays in shared memory, one in each SHARED_SLOT of addresses.
#pragma once
#include <bit>
#include <cfenv>
#include <cmath>
#include <limits>
#include <type_traits>

#include "address.h"
#include "threads.h"

#define BITS(type, value) __builtin_bit_cast(type, value)
// Without optimisation, calls compile much faster than copies.
#ifdef __OPTIMIZE__
#define INLINE inline __attribute__((always_inline))
#else
#define INLINE inline
#endif

namespace emulator {

using u8 = uint8_t;
using u16 = uint16_t;
using u32 = uint32_t;
using u64 = uint64_t;
using s8 = int8_t;
using s16 = int16_t;
using s32 = int32_t;
using s64 = int64_t;
using f32 = float;
using f64 = double;

// A register starts as NaN, or as a number that is no good as an index or an address.
template <class T>
constexpr T UNWRITTEN = std::is_floating_point_v<T> ? std::numeric_limits<T>::quiet_NaN() : T(0x7bad7bad7bad7bad);

template <class T>
constexpr u32 WIDTH = 8 * sizeof(T);

INLINE u64 wide(u32 value) { return value; }
INLINE s64 wide(s32 value) { return value; }
INLINE u32 wide(u16 value) { return value; }
INLINE s32 wide(s16 value) { return value; }
INLINE unsigned __int128 wide(u64 value) { return value; }

// PTX leaves the results of these divisions open.
template <class T>
INLINE T divisor(T dividend, T by) {
  bool overflows = std::is_signed_v<T> && dividend == std::numeric_limits<T>::min() && by == T(-1);
  if (by == 0 || overflows) fail("an integer division with no defined result");
  return by;
}

// A shift by the whole width or more leaves nothing, or only the sign.
template <class T>
INLINE T shift_left(T value, u32 by) { return by < WIDTH<T> ? value << by : 0; }
template <class T>
INLINE T shift_right(T value, u32 by) { return by < WIDTH<T> ? value >> by : value >> (WIDTH<T> - 1) >> 1; }

template <class T>
INLINE T insert_field(T field, T base, u8 position, u8 length) {
  T mask = shift_left(T(~shift_left(T(-1), length)), position);
  return (base & ~mask) | (shift_left(field, position) & mask);
}

template <class T>
T reverse_bits(T value) {
  // Swap the halves, then the halves of each half, and so on.
  T lower = T(-1);
  for (u32 half = WIDTH<T> / 2; half > 0; half /= 2) {
    lower ^= lower << half;
    value = (value >> half & lower) | (value & lower) << half;
  }
  return value;
}

// The volatile variables keep the arithmetic between the two changes of the rounding mode.
template <class T>
__attribute__((noinline)) T rounded_fma(int mode, T a, T b, T c) {
  volatile T first = a;
  fesetround(mode);
  volatile T result = std::fma(first, b, c);
  fesetround(FE_TONEAREST);
  return result;
}

// minimum passes over a NaN, and takes -0 for less than +0.
template <class T>
INLINE T minimum(T a, T b) { return a < b || b != b || (a == b && std::signbit(a)) ? a : b; }

INLINE f32 flushed(f32 value) { return std::fabs(value) < std::numeric_limits<f32>::min() ? std::copysign(0.f, value) : value; }

// saturate makes 0 of NaN.
template <class T>
INLINE T saturate(T value) { return value > 1 ? 1 : value > 0 ? value : 0; }

// clamped converts a whole number to the nearest that the type holds. NaN gives 0 from float32 to
// 32 bits or fewer, and otherwise the top bit alone.
template <class Integer, class Float>
Integer clamped(Float value) {
  using Limits = std::numeric_limits<Integer>;
  if (value != value) return sizeof(Float) < 8 && sizeof(Integer) < 8 ? 0 : Integer(1ull << (WIDTH<Integer> - 1));
  return value >= Float(Limits::max()) ? Limits::max() : value <= Float(Limits::min()) ? Limits::min() : Integer(value);
}

template <class T>
__attribute__((noinline)) void add_rung(u32 distance) {
  const u32* below = exchange.values[exchange.rungs++];
  u32* sums = exchange.values[exchange.rungs];
  for (u32 lane = 0; lane < WARP; lane++) sums[lane] = BITS(u32, T(BITS(T, below[lane]) + BITS(T, below[lane ^ distance])));
}

// climb is a shuffle that continues a ladder. The first lane to get there works out what the others will bring.
template <class T>
INLINE u32 climb(u32 rung, u32 distanceBefore, u32 distance) {
  if (exchange.rungs < rung) add_rung<T>(distanceBefore);
  return exchange.values[rung][threadIdx.x % WARP ^ distance];
}

enum class Shuffle { up, down, bfly, idx };

// Thread has the instructions that involve memory or other threads. It is always inlined, so that
// its members stay in the host's registers.
struct Thread : ThreadStart {
  INLINE Thread(const ThreadStart& start) : ThreadStart(start) {}

  INLINE void note(u64 word) { *trace++ = word; }
  INLINE void enter(unsigned block) { entered[block] = true, note(block); }

  template <class T, u64 bytes>
  INLINE const T* param(u64 address) {
    if (address % bytes || address > PARAMETER_BYTES - bytes) fail("a read outside the parameters");
    return reinterpret_cast<const T*>(parameters + address);
  }

  // The guard pages around each allocation check the bounds, and any other address loses its tag.
  template <class T, u64 bytes>
  INLINE T* global(u64 address) {
    if (address % bytes) fail("a misaligned access");
    note(address);
    return reinterpret_cast<T*>(address ^ TAG);
  }

  template <class T, u64 bytes>
  INLINE T* shared(u64 address) {
    const SharedArray& array = SHARED[address / SHARED_SLOT < std::size(SHARED) ? address / SHARED_SLOT : 0];
    // An address before the array wraps round to an offset past it.
    if (u32(address - array.address) + bytes > array.size) fail("an index past a shared array");
    if (address % bytes) fail("a misaligned access");
    note(address);
    return reinterpret_cast<T*>(sharedMemory + address);
  }

  template <class T, u64 bytes>
  INLINE T* generic(u64 address) {
    return (address & ~ADDRESS_BITS) == SHARED_WINDOW ? shared<T, bytes>(address - SHARED_WINDOW) : global<T, bytes>(address);
  }

  INLINE void barrier(int line) { trace = meet_block(trace, line); }
  INLINE void sleep() { trace = yield_to_other_blocks(trace); }

  INLINE u32 ballot(bool yes, u32 lanes, int line) {
    trace = meet_warp(trace, lanes, yes, line);
    return exchange.ballot;
  }

  // A lane whose source is out of range keeps its own value. limits holds the clamp, and above it
  // the bits that split the warp into segments.
  INLINE u32 shuffle(Shuffle mode, u32 value, u32 operand, u32 limits, u32 lanes, bool& valid, int line) {
    trace = meet_warp(trace, lanes, value, line);
    int lane = threadIdx.x % WARP, by = operand % WARP, segment = (limits >> 8) % WARP;
    int bound = (lane & segment) | (limits % WARP & ~segment);
    int source = mode == Shuffle::up     ? lane - by
                 : mode == Shuffle::down ? lane + by
                 : mode == Shuffle::bfly ? lane ^ by
                                         : (lane & segment) | (by & ~segment);
    valid = mode == Shuffle::up ? source >= bound : source <= bound;
    return valid ? exchange.values[0][source] : value;
  }
};

}  // namespace emulator
