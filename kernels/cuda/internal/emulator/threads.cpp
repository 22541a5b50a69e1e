// A warp runs as far as it can before the next one starts, and so does a lane. With the order
// reversed as well, whatever relies on a missing barrier reads too early in one order or the other.
#include "threads.h"

#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "counter.h"

// switch_stack saves the registers that a call preserves, and resumes another stack, whose own call returns trace.
// It ends with a jump, and is called last of all, because the processor would mispredict each return: a lane
// that stops at one meeting resumes a lane that waits at the meeting before.
extern "C" uint64_t* switch_stack(void** save, void* resume, uint64_t* trace);
#ifndef __x86_64__
#error "the emulator's fibres are written for x86-64"
#endif
asm(R"(
.pushsection .text
.hidden switch_stack
.globl switch_stack
switch_stack:
  push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
  mov %rsp, (%rdi)
  mov %rsi, %rsp
  pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
  mov %rdx, %rax
  pop %rcx
  jmp *%rcx
.popsection
)");

namespace emulator {

Dim threadIdx, blockIdx, blockDim, gridDim;
Exchange exchange;

namespace {

constexpr unsigned SAVED_REGISTERS = 6;
// The odd sizes keep the tops of the stacks, and the starts of the traces, in different cache sets.
// A kernel that is compiled without optimisation has all its registers on the stack.
constexpr size_t STACK_BYTES = 192 * 1024 + 7 * 64, TRACE_WORDS = (1 << 23) + 7 * 8;
// A block that wakes this often with no other arriving or ending waits for ever.
constexpr int PATIENCE = 100;

enum class State { READY, AT_WARP, AT_BARRIER, DONE };

struct Fibre {
  void* stack;
  State state;
  int line;
  uint32_t value;
};

struct Block {
  Dim index;
  // In the order of running.
  std::vector<Fibre> fibres;
  // seat numbers the blocks that are alive at once.
  unsigned seat;
  char *stacks, *shared;
  bool done;
};

const Launch* launch;
alignas(16) char parameters[PARAMETER_BYTES];
Block* block;
Fibre* current;
void* hostStack;
std::string fault;
int idleWakes;
Counter* counter;

// reserve returns memory that costs nothing until it is used, and ends at a guard page.
void* reserve(size_t bytes) {
  void* memory = mmap(nullptr, bytes + 2 * 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED || mprotect(memory, bytes, PROT_READ | PROT_WRITE)) perror("emulator: reserving memory for threads"), abort();
  return memory;
}

// Only one warp at a time has traces that are not yet counted, so all warps use the same memory.
uint64_t* const traceMemory = static_cast<uint64_t*>(reserve(WARP * TRACE_WORDS * sizeof(uint64_t)));
Traces traces;
bool uncounted;

// Traces that nobody counts overwrite one another, and so stay in the cache.
uint64_t* new_trace() { return traceMemory + (counter ? threadIdx.x % WARP * TRACE_WORDS : 0); }

void hand_in(const uint64_t* end) {
  if (end >= new_trace() + TRACE_WORDS) fail("a thread that runs too long between two meetings to be counted");
  traces.next[threadIdx.x % WARP] = new_trace(), traces.end[threadIdx.x % WARP] = end;
  uncounted = true;
}

void count_warp() {
  if (uncounted) counter->replay(block->seat, threadIdx.x / WARP, traces);
  uncounted = false;
}

Fibre* leave(std::string why) {
  fault = why + " in thread block " + std::to_string(blockIdx.x);
  return nullptr;
}

bool release_warp(Fibre* lanes) {
  exchange.ballot = exchange.rungs = 0;
  for (unsigned i = 0; i < WARP; i++) {
    if (lanes[i].state != State::AT_WARP || lanes[i].line != lanes[0].line) return false;
    unsigned lane = launch->reversed ? WARP - 1 - i : i;
    exchange.values[0][lane] = lanes[i].value;
    exchange.ballot |= unsigned(lanes[i].value != 0) << lane;
    lanes[i].state = State::READY;
  }
  return true;
}

// end_round decides what follows once no thread can go on. Null returns to the host.
Fibre* end_round() {
  const Fibre first = block->fibres[0];
  for (Fibre& fibre : block->fibres) {
    if (fibre.state != first.state || fibre.line != first.line) return leave("a barrier that not all threads reach");
  }
  idleWakes = 0;
  block->done = first.state == State::DONE;
  if (counter) block->done ? counter->end_block(block->seat) : counter->barrier(block->seat);
  if (block->done) return nullptr;
  for (Fibre& fibre : block->fibres) fibre.state = State::READY;
  return &block->fibres[0];
}

// find_ready returns the fibre to run, looking from the given position on in the given warp.
Fibre* find_ready(unsigned warp, unsigned position) {
  for (; warp < launch->threads / WARP; warp++, position = 0) {
    Fibre* lanes = &block->fibres[warp * WARP];
    for (; position < WARP; position++) {
      if (lanes[position].state == State::READY) return lanes + position;
    }
    count_warp();
    for (unsigned i = 0; i < WARP; i++) {
      if (lanes[i].state == State::AT_WARP) return release_warp(lanes) ? lanes : leave("a shuffle that not all lanes reach");
    }
  }
  return end_round();
}

// resume returns, once the caller's turn has come again, the start of its next trace.
inline uint64_t* resume(void** save, Fibre* next) {
  if (!next) return switch_stack(save, hostStack, nullptr);
  unsigned position = next - block->fibres.data();
  threadIdx.x = launch->reversed ? launch->threads - 1 - position : position;
  Fibre* previous = current;
  current = next;
  return next == previous ? new_trace() : switch_stack(save, next->stack, new_trace());
}

inline uint64_t* suspend(const uint64_t* trace, State state, int line) {
  if (counter) hand_in(trace);
  current->state = state, current->line = line;
  unsigned position = current - block->fibres.data();
  bool neighbour = position % WARP < WARP - 1 && current[1].state == State::READY;
  return resume(&current->stack, neighbour ? current + 1 : find_ready(position / WARP, position % WARP + 1));
}

void start_thread() {
  suspend(launch->kernel->run({parameters, block->shared, new_trace()}), State::DONE, 0);
}

// Shared memory starts as NaNs.
void prepare(Block& fresh, size_t number) {
  size_t blocks = size_t(gridDim.x) * gridDim.y;
  if (launch->reversed) number = blocks - 1 - number;
  fresh.index = {unsigned(number % gridDim.x), unsigned(number / gridDim.x), 0};
  fresh.done = false;
  for (auto [address, size] : launch->kernel->shared) memset(fresh.shared + address, 0xff, size);
  if (counter) counter->begin_block(fresh.seat, number);
  fresh.fibres.resize(launch->threads);
  for (unsigned i = 0; i < launch->threads; i++) {
    // After the jump to start_thread, the stack is aligned as after a call.
    void** top = reinterpret_cast<void**>(fresh.stacks + (i + 1) * STACK_BYTES) - 2;
    top[0] = reinterpret_cast<void*>(start_thread);
    fresh.fibres[i] = {top - SAVED_REGISTERS, State::READY, 0, 0};
  }
}

// advance runs a block until it ends or waits for another.
void advance(Block& next) {
  block = &next, blockIdx = next.index, current = nullptr;
  resume(&hostStack, find_ready(0, 0));
}

void run_blocks() {
  static std::vector<Block> resident;
  size_t blocks = size_t(gridDim.x) * gridDim.y, together = launch->cooperative ? blocks : 1;
  while (resident.size() < together) {
    char *stacks = static_cast<char*>(reserve(1024 * STACK_BYTES)), *shared = static_cast<char*>(reserve(translated().sharedAddresses));
    resident.push_back({{}, {}, unsigned(resident.size()), stacks, shared, false});
  }
  for (size_t first = 0; first < blocks; first += together) {
    for (size_t i = 0; i < together; i++) prepare(resident[i], first + i);
    for (size_t i = 0, running = together; running > 0; i = (i + 1) % together) {
      if (resident[i].done) continue;
      advance(resident[i]);
      if (!fault.empty()) return;
      running -= resident[i].done;
    }
  }
}

// A kernel that touches a guard page raises SIGSEGV, or SIGBUS for some addresses without a tag.
sigjmp_buf onSignal;
thread_local __attribute__((tls_model("initial-exec"))) bool inKernel;
struct sigaction hostActions[NSIG];

void handle(int signal, siginfo_t* info, void* context) {
  if (inKernel) siglongjmp(onSignal, signal);
  if (hostActions[signal].sa_flags & SA_SIGINFO) return hostActions[signal].sa_sigaction(signal, info, context);
  sigaction(signal, &hostActions[signal], nullptr);
}

bool catch_signals() {
  struct sigaction action = {};
  action.sa_sigaction = handle;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  for (int signal : {SIGSEGV, SIGBUS}) sigaction(signal, &action, &hostActions[signal]);
  return true;
}

}  // namespace

std::string run(const Launch& next, Counter* nextCounter) {
  [[maybe_unused]] static bool installed = catch_signals();
  launch = &next, gridDim = next.grid, blockDim = {next.threads, 1, 1};
  fault.clear(), idleWakes = 0;
  counter = nextCounter, traces = {}, uncounted = false;
  memset(parameters, 0xff, PARAMETER_BYTES);
  memcpy(parameters, next.parameters.data(), next.parameters.size());
  if (sigsetjmp(onSignal, 1)) {
    leave("an access outside any allocation");
  } else {
    inKernel = true;
    run_blocks();
  }
  inKernel = false;
  return fault;
}

void fail(const char* why) {
  resume(&current->stack, leave(why));
  __builtin_unreachable();
}

uint64_t* meet_block(uint64_t* trace, int line) { return suspend(trace, State::AT_BARRIER, line); }

uint64_t* meet_warp(uint64_t* trace, unsigned lanes, uint32_t value, int line) {
  if (lanes != ALL_LANES) fail("a shuffle of part of a warp, which is not emulated,");
  current->value = value;
  return suspend(trace, State::AT_WARP, line);
}

// The rest of the block stops too, so that the others see no more of its work than is promised.
uint64_t* yield_to_other_blocks(uint64_t* trace) {
  if (!launch->cooperative || ++idleWakes >= PATIENCE * int(gridDim.x)) fail("an endless wait");
  if (counter) hand_in(trace);
  count_warp();
  return resume(&current->stack, nullptr);
}

}  // namespace emulator
