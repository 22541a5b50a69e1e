// Radix selection: where the k largest of some keys end, without sorting or moving them.
#pragma once
#include "team.cuh"

// Key orders candidates, the larger first.
struct Key {
  u64 high, low;

  METHOD bool operator<(const Key& other) const { return high < other.high || (high == other.high && low < other.low); }
  // digit returns a byte, counted from the most significant.
  METHOD u32 digit(int place) const { return (place < 8 ? high : low) >> shift(place) & 0xff; }
  METHOD void flip(int place, u32 bits) {
    u64 moved = (u64)bits << shift(place);
    high ^= place < 8 ? moved : 0;
    low ^= place < 8 ? 0 : moved;
  }
  static METHOD int shift(int place) { return 56 - place % 8 * 8; }
};

// Boundary is a range of keys. Those above it win, those below it lose, and those in it share
// the places that are left.
struct Boundary {
  Key floor, ceiling;
  u32 places;

  METHOD bool contains(Key key) const { return !(key < floor) && !(ceiling < key); }
  // winners returns how many of the count candidates behind one key win.
  METHOD u32 winners(Key key, u32 count) const { return key < floor ? 0 : ceiling < key ? count : min(count, places); }
};

struct Histogram {
  // The candidates in each bucket, and then the keys in each.
  u32 counts[HISTOGRAM_WORDS];
  // The bucket that holds the last winner, and the places left for it.
  u32 digit, places;
  u32 settled;
};
static_assert(sizeof(Histogram) <= SELECTION_WORDS * sizeof(u32), "the host leaves room for it");

// winners_among is masks.Competition.Winners.
DEVICE u32 winners_among(double fraction, u32 candidates) {
  u32 rounded = (u32)round(fraction * candidates * (1 + 0x1p-50));
  return min(candidates, max(1u, rounded));
}

// choose_bucket takes one warp. Lane 0 has the highest buckets.
DEVICE void choose_bucket(Histogram& histogram, u32 places, double fraction) {
  constexpr int LANE_BUCKETS = BUCKETS / WARP;
  int top = BUCKETS - 1 - lane_index() * LANE_BUCKETS;
  u32 own = 0;
#pragma unroll
  for (int i = 0; i < LANE_BUCKETS; i++) own += histogram.counts[top - i];
  u32 through = warp_prefix(own);
  u32 total = __shfl_sync(ALL_LANES, through, WARP - 1);
  places = places ? min(places, total) : winners_among(fraction, total);
  if (total == 0 && lane_index() == 0) histogram.digit = 0, histogram.places = 0, histogram.settled = true;
  if (places <= through - own || through < places) return;
  places -= through - own;
  int bucket = top;
#pragma unroll 1
  while (histogram.counts[bucket] < places) places -= histogram.counts[bucket--];
  histogram.digit = bucket;
  histogram.places = places;
  histogram.settled = histogram.counts[bucket] == places || histogram.counts[BUCKETS + bucket] == 1;
}

// find_boundary finds the boundary of the given number of winners or, if that is 0, of the given
// fraction of the candidates. each(visit) calls visit(key, count) for this thread's keys, where
// count is the number of candidates behind the key. All threads of the owners get the same result.
template <class Each>
DEVICE Boundary find_boundary(const Share& share, u32 winners, double fraction, Each each) {
  Histogram& histogram = *pool<Histogram>(run.selectionAt);
  Boundary boundary = {{0, 0}, {~0ull, ~0ull}, winners};
  LOOP(int place = 0; place < (int)sizeof(Key); place++) {
    store(histogram.counts + 2 * thread_index(), Pack<2, u32>{});
    __syncthreads();
    each([&](Key key, u32 count) {
      if (!boundary.contains(key)) return;
      atomicAdd(&histogram.counts[key.digit(place)], count);
      atomicAdd(&histogram.counts[BUCKETS + key.digit(place)], 1u);
    });
    add_counts(share, histogram.counts, HISTOGRAM_WORDS);
    if (warp_index() == 0) choose_bucket(histogram, boundary.places, fraction);
    __syncthreads();
    boundary.floor.flip(place, histogram.digit);
    boundary.ceiling.flip(place, histogram.digit ^ 0xff);
    boundary.places = histogram.places;
    if (histogram.settled) break;
  }
  return boundary;
}
