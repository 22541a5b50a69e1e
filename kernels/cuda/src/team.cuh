// The thread blocks that work on one run, and how they share out its units.
#pragma once
#include "common.cuh"

// meet is a barrier for the first so many members. They wait on a counter of their own if they are
// not all. The arrivals add up to 2³¹, so the last one flips the counter's top bit and leaves the
// rest at zero for the next meeting. A cooperative launch guarantees that all are resident.
DEVICE void meet(int members = task.members) {
  __syncthreads();
  if (members == 1) return;
  if (thread_index() == 0) {
    u32* arrivals = run.arrivals + (members < task.members);
    __threadfence();
    u32 before = atomicAdd(arrivals, task.member == 0 ? 0x80000000u - (members - 1) : 1u);
    while (((before ^ *(volatile u32*)arrivals) & 0x80000000u) == 0) __nanosleep(20);
    __threadfence();
  }
  __syncthreads();
}

// enter_layer makes run that of another hidden layer, after a meeting of so many members.
DEVICE void enter_layer(int level, int members) {
  static_assert(sizeof(Run) <= THREADS * sizeof(u32), "a thread copies one word");
  int word = min(thread_index(), int(sizeof(Run) / sizeof(u32)) - 1);
  u32 value = reinterpret_cast<const u32*>(task.run + level)[word];
  meet(members);
  if (word == thread_index()) reinterpret_cast<u32*>(&run)[word] = value;
  __syncthreads();
}

// turn_to is enter_layer for a thread block on its own.
DEVICE void turn_to(int level) {
  if (level != run.level) enter_layer(level, 1);
}

// each_layer calls visit() in every hidden layer, and ends in the first.
template <class Visit>
DEVICE void each_layer(Visit visit) {
  LOOP(int level = task.depth - 1; level >= 0; level--) turn_to(level), visit();
}

DEVICE int team_thread_index() { return task.member * THREADS + thread_index(); }
DEVICE int team_thread_count() { return task.members * THREADS; }

// Share is one member's slices during the steps. The unit after the live ones stands for the output
// bias, and any after that are padding, whose fields stay 0.
struct Share {
  int first, end;
  // owners is the members that have slices of any layer.
  int owners;
  float* fields;
  int pitch;
  // These are the layer's. Every step branches on them, and would otherwise wait for shared memory each time.
  int path, level, isLast;

  template <class T = float>
  METHOD T* field(int which, int unit) const {
    return reinterpret_cast<T*>(fields + ((i64)which * pitch + (unit - first)));
  }
  METHOD float* update(int t, int unit) const { return field(UPDATE + (t & (run.history - 1)), unit); }
  METHOD int& cut(int unit) const { return *field<int>(CUT, unit); }
  // rows_end bounds the units whose incoming synapses can change.
  METHOD int rows_end() const { return min(end, run.hidden.rows); }

  // each_unit calls visit(unit) in whole warps, and always gives a unit to the same thread.
  template <class Visit>
  METHOD void each_unit(Visit visit) const {
    LOOP(int unit = first + thread_index(); unit < end; unit += THREADS) visit(unit);
  }

  // each_bundle calls visit(first unit) in one warp for each bundle that has a row to change.
  template <class Visit>
  METHOD void each_bundle(Visit visit) const {
    LOOP(int unit = first + warp_index() * BUNDLE; unit < rows_end(); unit += WARPS * BUNDLE) visit(unit);
  }
};

DEVICE Share own_share() {
  int units = task.memberSlices[run.level] * run.sliceUnits, all = run.slices * run.sliceUnits;
  int first = min((i64)task.member * units, (i64)all), fieldsAt = task.fieldsAt[run.level];
  bool near = fieldsAt >= 0;
  return {first, min(all, first + units), task.owners, near ? pool(fieldsAt) : run.farFields + first, near ? units : all, run.path, run.level, run.isLast};
}

// column_of returns a unit's column in the layer above.
DEVICE int column_of(int unit) { return unit == run.live ? run.units : unit; }

// each_quad takes a warp along a row, and calls visit(column) for each four columns that the steps take.
template <class Visit>
DEVICE void each_quad(Visit visit) {
  LOOP(int i = lane_index() * 4; i < run.hidden.columns - run.gap; i += 4 * WARP) visit(i < run.gapAt ? i : i + run.gap);
}

// staged_inputs returns the member's room for the inputs of a few samples.
DEVICE float* staged_inputs() { return run.stagedAt >= 0 ? pool(run.stagedAt) : run.farStaged.row(task.member, run.stagedFloats); }

static_assert(HISTOGRAM_WORDS == 2 * THREADS, "a thread has two counts");

// The array of run.counts that the next add_counts takes.
__shared__ int countArray;

// add_counts replaces an even number of counts in shared memory with their sums over the owners. It is a
// barrier for the thread block, before and after. Integers give the same sum in any order.
DEVICE void add_counts(const Share& share, u32* counts, int length) {
  __syncthreads();
  if (share.owners == 1) return;
  int array = countArray;
  u32* sums = run.counts.row(array, HISTOGRAM_WORDS);
  int i = 2 * thread_index();
  if (i < length) {
    Pack<2, u32> own = load<2>(counts + i);
    if (own.at[0]) atomicAdd(sums + i, own.at[0]);
    if (own.at[1]) atomicAdd(sums + i + 1, own.at[1]);
  }
  meet(share.owners);
  if (i < length) store(counts + i, load<2>(sums + i));
  // All have read the array before this one, and none adds to it again until after the next meeting.
  if (task.member == 0) store(run.counts.row((array + COUNT_ARRAYS - 1) % COUNT_ARRAYS, HISTOGRAM_WORDS) + i, Pack<2, u32>{});
  if (thread_index() == 0) countArray = (array + 1) % COUNT_ARRAYS;
  __syncthreads();
}

// reset_counts must be a meeting ahead of a task's first add_counts.
DEVICE void reset_counts() {
  if (thread_index() == 0) countArray = 0;
  LOOP(int i = team_thread_index(); i < COUNT_ARRAYS * HISTOGRAM_WORDS; i += team_thread_count()) run.counts[i] = 0;
}
