#include "counter.h"

#include <algorithm>
#include <bit>

#include "address.h"

namespace emulator {
namespace {

template <class Visit>
void each_lane(uint32_t lanes, Visit visit) {
  if (lanes == ALL_LANES) {
#pragma GCC unroll 8
    for (unsigned lane = 0; lane < WARP; lane++) visit(lane);
    return;
  }
  for (; lanes; lanes &= lanes - 1) visit(std::countr_zero(lanes));
}

}  // namespace

Counter::Counter(const Launch& launch, Cache& l2, unsigned multiprocessors) : launch(launch), l2(l2) {
  // The L1 cache and shared memory are one array, which the resident thread blocks divide.
  size_t l1Bytes = module.memories.l1 / launch.kernel->resident;
  for (const SharedArray& array : launch.kernel->shared) l1Bytes -= array.size;
  l1s.resize(multiprocessors * launch.kernel->resident, Cache(l1Bytes));
  seats.resize(launch.cooperative ? launch.grid.x * launch.grid.y : 1);
}

void Counter::begin_block(unsigned index, size_t number) {
  seats[index].warps.assign(launch.threads / WARP, {0, std::vector<Time>(launch.kernel->registers)});
  seats[index].l1 = &l1s[number % l1s.size()];
  seats[index].instructions = 0;
}

void Counter::replay(unsigned index, unsigned warpIndex, Traces& lanes) {
  seat = &seats[index], warp = &seat->warps[warpIndex], traces = &lanes;
  follow(ALL_LANES, -1);
}

// follow runs some lanes until each has reached the given block, or the end of its trace. Where
// they part, each group runs alone as far as the join of the branch.
void Counter::follow(uint32_t lanes, int until) {
  for (int join = -1;;) {
    uint32_t going = 0;
    each_lane(lanes, [&](int lane) { going |= uint32_t(traces->next[lane] < traces->end[lane] && int(*traces->next[lane]) != until) << lane; });
    if (!(lanes = going)) return;
    if (agreeing(lanes, 0) == lanes) {
      join = run_together(lanes, until);
      continue;
    }
    for (uint32_t left = lanes, group; left; left &= ~group) follow(group = agreeing(left, 0), join < 0 ? until : join);
  }
}

// agreeing returns those of the lanes whose traces have the same word at a position as the first.
uint32_t Counter::agreeing(uint32_t lanes, size_t position) const {
  uint64_t word = traces->next[std::countr_zero(lanes)][position];
  uint32_t same = 0;
  each_lane(lanes, [&](int lane) { same |= uint32_t(traces->next[lane][position] == word) << lane; });
  return same;
}

// run_together runs lanes for as long as they take the same way, and returns the last block's join.
int Counter::run_together(uint32_t lanes, int until) {
  const uint64_t *first = traces->next[std::countr_zero(lanes)], *end = traces->end[std::countr_zero(lanes)];
  const BasicBlock* block;
  size_t position = 0;
  do {
    block = &module.blocks[first[position]];
    position = run_block(*block, lanes, position + 1);
  } while (first + position < end && int(first[position]) != until && (!block->forks || agreeing(lanes, position) == lanes));
  each_lane(lanes, [&](int lane) { traces->next[lane] += position; });
  return block->join;
}

// run_block reads the block's addresses from a position in the traces, and returns the one after them.
//
// The compiler may reorder a basic block, so within one an instruction waits only for its operands.
// The next block begins when the last instruction of this one has been issued.
size_t Counter::run_block(const BasicBlock& block, uint32_t lanes, size_t position) {
  for (size_t i = 0; i < MOST_COUNTS; i++) instructions[i] += block.counts[i];
  seat->instructions += block.steps;
  Time began = warp->clock, clock = began, *ready = warp->ready.data();
  for (const Step& step : std::span(module.steps + block.firstStep, block.steps)) {
    const uint16_t* operands = module.operands + step.firstOperand;
    bool stalls = step.role == Step::STALL || step.role == Step::FENCE;
    if (step.role == Step::FENCE) seat->l1->clear();
    Time start = step.role == Step::FOLDED ? 0 : stalls ? clock : began;
    for (unsigned i = 0; i < step.reads; i++) start = std::max(start, ready[operands[i]]);
    Time done = start + step.latency;
    if (step.role >= Step::LOAD) {
      Access access;
      access.lanes = lanes, access.bytes = step.bytes;
      each_lane(lanes, [&](int lane) { access.addresses[lane] = traces->next[lane][position]; });
      done = access_memory(step, access, start), position++;
    }
    for (unsigned i = 0; i < step.writes; i++) ready[operands[step.reads + i]] = done;
    if (step.role != Step::FOLDED) clock = std::max(clock, stalls ? done : start);
  }
  warp->clock = clock;
  return position;
}

// access_memory returns when the instruction is done. Nothing waits for a store.
Counter::Time Counter::access_memory(const Step& step, const Access& access, Time start) {
  uint64_t first = access.addresses[std::countr_zero(access.lanes)];
  unsigned latency = module.memories.sharedLatency;
  if (looks_like_pointer(first)) {
    latency = module.memories.globalLatencies[access_global(step, access)];
    if (launch.cooperative) start = wait_for_team(step, first, start);
  } else {
    BankPasses banks = bank_passes(access, step.role == Step::ATOMIC);
    passes += banks.taken, bankConflicts += banks.taken - banks.least;
  }
  return step.role == Step::STORE ? start : start + latency;
}

// access_global returns the farthest level that any sector came from. On an A40, a load from the L1
// cache takes a pass for each bank conflict or for each four lines, whichever is more (the RRZE's
// gpu-benches, gpu-strides).
Counter::Level Counter::access_global(const Step& step, const Access& access) {
  uint64_t lines[WARP];
  unsigned wanted[WARP], count = 0;
  each_lane(access.lanes, [&](int lane) {
    uint64_t address = access.addresses[lane];
    int index = count - 1;
    while (index >= 0 && lines[index] != address / LINE_BYTES) index--;
    if (index < 0) index = count++, lines[index] = address / LINE_BYTES, wanted[index] = 0;
    wanted[index] |= 1 << address % LINE_BYTES / SECTOR_BYTES;
  });
  passes += std::max(bank_passes(access, false).taken, (count + 3) / 4);
  Level farthest = L1;
  for (unsigned i = 0; i < count; i++) farthest = std::max(farthest, access_line(step, lines[i], wanted[i]));
  return farthest;
}

// Only plain loads stop at the L1 cache. A sector that becomes dirty will be written to DRAM once.
Counter::Level Counter::access_line(const Step& step, uint64_t number, unsigned wanted) {
  if (step.role == Step::LOAD) {
    Cache::Line& near = seat->l1->use(number);
    sectors[L1] += std::popcount(wanted & near.present);
    wanted &= ~near.present, near.present |= wanted;
    if (!wanted) return L1;
  }
  Cache::Line& line = l2.use(number);
  unsigned missing = step.role == Step::STORE ? 0 : wanted & ~line.present;
  sectors[L2] += std::popcount(wanted & ~missing), sectors[DRAM] += std::popcount(missing);
  line.present |= wanted;
  if (step.role >= Step::STORE) sectorsWrittenBack += std::popcount(wanted & ~line.dirty), line.dirty |= wanted;
  return missing ? DRAM : L2;
}

// Thread blocks wait for one another by an atomic on a counter, which they then poll. So a poll
// after a block's nth atomic at an address ends no earlier than the other blocks' nth.
Counter::Time Counter::wait_for_team(const Step& step, uint64_t address, Time start) {
  if (step.role == Step::POLL) return std::max(start, lastArrival[{address, seat->arrivals[address]}]);
  if (step.role == Step::ATOMIC) {
    Time& last = lastArrival[{address, ++seat->arrivals[address]}];
    last = std::max(last, start);
  }
  return start;
}

void Counter::barrier(unsigned index) {
  std::vector<Warp>& warps = seats[index].warps;
  Time last = std::ranges::max_element(warps, {}, &Warp::clock)->clock;
  for (Warp& each : warps) each.clock = last;
  barriers++;
}

void Counter::end_block(unsigned index) {
  long long path = std::ranges::max_element(seats[index].warps, {}, &Warp::clock)->clock;
  longestPath = std::max(longestPath, path), allPaths += path;
  busiestBlock = std::max(busiestBlock, seats[index].instructions);
}

std::map<std::string, long long> Counter::figures() const {
  long long blocks = (long long)launch.grid.x * launch.grid.y;
  std::map<std::string, long long> all = {
      {"counted launches", 1},
      {"thread blocks", blocks},
      {"warps", blocks * (launch.threads / WARP)},
      {"sectors in L1", sectors[L1]},
      {"sectors in L2", sectors[L2]},
      {"sectors in DRAM", sectors[DRAM]},
      {"sectors written back", sectorsWrittenBack},
      {"memory passes", passes},
      {"bank conflicts", bankConflicts},
      {"barriers", barriers},
      {"longest path", longestPath},
      {"summed paths", allPaths},
      {"busiest block", busiestBlock},
  };
  for (size_t i = 0; i < module.countNames.size(); i++) all[module.countNames[i]] = instructions[i];
  return all;
}

}  // namespace emulator
