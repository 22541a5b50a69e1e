// The emulated driver's objects, and what all its calls share.
#pragma once
#include <cuda.h>

#include <cstdint>
#include <deque>
#include <functional>
#include <list>
#include <map>
#include <mutex>
#include <string>

#include "address.h"
#include "module.h"

// A stream does its work only when something waits for it, so a missing wait shows.
struct CUstream_st {
  std::deque<std::function<void()>> queue;
};

// A device and its primary context.
struct CUctx_st {
  int number = 0, retains = 0;
  // After a fault every call fails, in this context and in any later one on the device.
  CUresult fault = CUDA_SUCCESS;
  // marked is set by the call that the setting MARK names.
  bool marked = false;
  size_t used = 0;
  // The size of the allocation at each address.
  std::map<CUdeviceptr, size_t> allocations;
  // The same for pinned host memory.
  std::map<char*, size_t> pinned;
  std::list<CUstream_st> streams;
  std::list<CUmod_st> modules;
};

namespace emulator {

// setting returns the environment's GPURUN_EMULATOR_name.
std::string setting(const std::string& name, const std::string& otherwise = "");
inline int multiprocessors() { return std::stoi(setting("MULTIPROCESSORS", "4")); }
// refuse explains on standard error why a call fails.
CUresult refuse(CUresult code, const std::string& why);
// count adds to a figure of the report.
void count(const std::string& what, long long amount = 1);

// Call holds the driver's lock. Its status is an injected failure, or what the call lacks.
struct Call {
  enum Needs { NOTHING, INIT, CONTEXT };
  Call(const char* name, Needs needs);

  std::lock_guard<std::mutex> lock;
  CUresult status = CUDA_SUCCESS;
  CUctx_st* context = nullptr;
};

#define BEGIN(needs)                                    \
  emulator::Call call(__func__, emulator::Call::needs); \
  if (call.status != CUDA_SUCCESS) return call.status

template <class T>
bool owns(const std::list<T>& list, const T* handle) {
  for (const T& item : list) {
    if (&item == handle) return true;
  }
  return false;
}

CUresult enqueue(CUctx_st& context, CUstream stream, std::function<void()> work);
CUresult drain(CUctx_st& context, CUstream_st& stream);
// drain_all is the wait that comes with allocating or freeing memory.
CUresult drain_all(CUctx_st& context);
// hardware_queues is how many streams can run without waiting for one another.
size_t hardware_queues();

// host_address returns null unless the bytes lie within one of the context's allocations.
char* host_address(const CUctx_st& context, CUdeviceptr pointer, size_t bytes);
// unmap frees an allocation, and reports whether the zones around it are intact.
bool unmap(CUdeviceptr pointer, size_t bytes);
size_t total_memory();
// is_pinned reports whether the bytes lie within one of the context's pinned allocations.
bool is_pinned(const CUctx_st& context, const void* pointer, size_t bytes);

}  // namespace emulator
