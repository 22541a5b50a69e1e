// Pinned host memory, the only kind that the emulator copies from or to.
#include <sys/mman.h>

#include "state.h"

using namespace emulator;

bool emulator::is_pinned(const CUctx_st& context, const void* pointer, size_t bytes) {
  char* first = const_cast<char*>(static_cast<const char*>(pointer));
  auto after = context.pinned.upper_bound(first);
  if (after == context.pinned.begin()) return false;
  auto [start, size] = *--after;
  return first + bytes <= start + size;
}

CUresult cuMemHostAlloc(void** pointer, size_t bytes, unsigned) {
  BEGIN(CONTEXT);
  if (drain_all(*call.context)) return call.context->fault;
  // A mapping of its own makes a use after its free fault.
  *pointer = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (*pointer == MAP_FAILED) return CUDA_ERROR_OUT_OF_MEMORY;
  call.context->pinned[static_cast<char*>(*pointer)] = bytes;
  count("bytes pinned", bytes);
  return CUDA_SUCCESS;
}

CUresult cuMemFreeHost(void* pointer) {
  BEGIN(CONTEXT);
  if (drain_all(*call.context)) return call.context->fault;
  auto allocation = call.context->pinned.extract(static_cast<char*>(pointer));
  if (!allocation) return refuse(CUDA_ERROR_INVALID_VALUE, "a free of host memory that is not pinned");
  munmap(pointer, allocation.mapped());
  count("frees of pinned memory");
  return CUDA_SUCCESS;
}
