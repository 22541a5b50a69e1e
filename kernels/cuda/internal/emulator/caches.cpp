#include "caches.h"

#include <algorithm>

namespace emulator {
namespace {

constexpr unsigned BANKS = 32, BANK_BYTES = 4;

bool takes_part(const Access& access, unsigned lane) { return access.lanes >> lane & 1; }
uint32_t word_of(const Access& access, unsigned lane) { return access.addresses[lane] / BANK_BYTES; }

// lanes_pair_up reports whether each lane wants the same address as the one at a distance from it.
bool lanes_pair_up(const Access& access, unsigned distance) {
  for (unsigned lane = 0; lane < WARP; lane++) {
    unsigned other = lane ^ distance;
    if (takes_part(access, lane) && takes_part(access, other) && access.addresses[lane] != access.addresses[other]) return false;
  }
  return true;
}

// conflict_free reports whether some neighbouring lanes all take part, and want at most one word from each bank.
bool conflict_free(const Access& access, unsigned first, unsigned end) {
  if (access.lanes != ALL_LANES) return false;
  uint32_t last[BANKS], differences = 0;
  for (unsigned lane = first; lane < end; lane++) last[word_of(access, lane) % BANKS] = word_of(access, lane);
  for (unsigned lane = first; lane < end; lane++) differences |= last[word_of(access, lane) % BANKS] ^ word_of(access, lane);
  return !differences;
}

// group_passes is the most words that some neighbouring lanes want from any one bank.
unsigned group_passes(const Access& access, unsigned first, unsigned end, bool atomic) {
  // This is the usual case, and much quicker to tell.
  if (!atomic && conflict_free(access, first, end)) return 1;
  uint32_t words[BANKS][WARP];
  uint8_t counts[BANKS] = {};
  unsigned most = 0;
  for (unsigned lane = first; lane < end; lane++) {
    if (!takes_part(access, lane)) continue;
    // Wide accesses are aligned, so two that differ meet in all their banks or in none.
    uint32_t word = word_of(access, lane), *wanted = words[word % BANKS];
    uint8_t& count = counts[word % BANKS];
    if (atomic || std::find(wanted, wanted + count, word) == wanted + count) wanted[count++] = word;
    most = std::max<unsigned>(most, count);
  }
  return most;
}

}  // namespace

// One pass moves a word from each bank, so a warp's 64-bit access is served by halves and a 128-bit
// one by quarters. Two such groups go together if the lanes want their addresses in pairs. That is an
// assumption: we know of no document that gives the rule for sm_86.
BankPasses bank_passes(const Access& access, bool atomic) {
  unsigned group = WARP / std::max(1u, access.bytes / BANK_BYTES);
  if (group < WARP && (lanes_pair_up(access, 1) || lanes_pair_up(access, 2))) group *= 2;
  BankPasses passes = {};
  for (unsigned first = 0; first < WARP; first += group) {
    unsigned taken = group_passes(access, first, first + group, atomic);
    passes.taken += taken, passes.least += taken > 0;
  }
  return passes;
}

Cache::Line& Cache::use(uint64_t number) {
  if (auto place = places.find(number); place != places.end()) {
    lines.splice(lines.begin(), lines, place->second);
  } else if (lines.size() < capacity) {
    lines.push_front({number, 0, 0});
    places[number] = lines.begin();
  } else {
    auto oldest = places.extract(lines.back().number);
    lines.splice(lines.begin(), lines, oldest.mapped());
    lines.front() = {number, 0, 0};
    oldest.key() = number;
    places.insert(std::move(oldest));
  }
  return lines.front();
}

}  // namespace emulator
