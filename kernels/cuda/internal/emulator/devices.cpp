// A libcuda.so.1 for tests, which runs the product's PTX on the host and refuses whatever is
// doubtful. It proves logic and counts work, but times nothing. docs/emulator.md lists its settings.
//
// This file has the devices and their contexts.
#include <sys/mman.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <numeric>
#include <set>
#include <sstream>

#include "state.h"

namespace emulator {
namespace {

std::mutex driverLock;
bool initialised;
size_t queues;
std::deque<CUctx_st> devices;
thread_local CUctx_st* currentContext;
std::map<std::string, long long> figures;

// report writes the figures so far. A Go program runs no exit handlers, so it cannot wait for those.
void report() {
  std::string path = setting("REPORT");
  if (path.empty()) return;
  std::ofstream file(path);
  const char* separator = "{";
  for (const auto& [name, value] : figures) file << separator << '"' << name << "\": " << value, separator = ", ";
  file << "}\n";
}

// is_past_mark holds once the caller's device has had the call that MARK names.
bool is_past_mark() { return currentContext && currentContext->marked; }

// injected follows FAIL=name:n:code, which fails the nth call of that name since the setting changed.
// With a MARK, only the calls past it count.
CUresult injected(const std::string& name) {
  static std::string plan;
  static int seen;
  std::string wanted = setting("FAIL");
  if (wanted != plan) plan = wanted, seen = 0;
  int nth, code;
  if (!plan.starts_with(name + ":") || sscanf(plan.c_str() + name.size(), ":%d:%d", &nth, &code) != 2) return CUDA_SUCCESS;
  if (!setting("MARK").empty() && !is_past_mark()) return CUDA_SUCCESS;
  if (++seen != nth) return CUDA_SUCCESS;
  count("injected failures");
  report();
  return CUresult(code);
}

// is_lasting holds for the errors after which cuda.h says that the process must be relaunched, and
// for those that it gives no way to recover from within the context.
bool is_lasting(CUresult code) {
  static const std::set<int> codes = {214, 220, 700, 702, 710, 714, 715, 716, 717, 718, 719, 810, 911};
  return codes.contains(code);
}

// fault_of returns the fault that has put a device out of use. The documents leave open whether
// the process's other devices go on working, so FAULT_SCOPE chooses.
CUresult fault_of(CUctx_st& device) {
  for (const CUctx_st& other : devices) {
    if (other.fault && !device.fault && setting("FAULT_SCOPE") == "process") device.fault = other.fault;
  }
  if (device.fault) count("calls after a fault"), report();
  return device.fault;
}

// numbers_in reads a list such as "0,2", which ends at its first invalid entry.
std::vector<int> numbers_in(const std::string& text, int limit) {
  std::vector<int> numbers;
  std::istringstream list(text);
  for (int number; list >> number && number >= 0 && number < limit; list.ignore()) numbers.push_back(number);
  return numbers;
}

int devices_present() { return std::stoi(setting("DEVICES", "1")); }

// visible_numbers follows CUDA_DEVICE_ORDER, and then CUDA_VISIBLE_DEVICES. A device's number is its
// place on the PCI bus.
std::vector<int> visible_numbers() {
  std::vector<int> all(devices_present());
  std::iota(all.begin(), all.end(), 0);
  const char *order = getenv("CUDA_DEVICE_ORDER"), *visible = getenv("CUDA_VISIBLE_DEVICES");
  if (!order || order != std::string("PCI_BUS_ID")) {
    std::stable_partition(all.begin(), all.end(), [](int number) { return number == std::stoi(setting("FASTEST", "0")); });
  }
  if (!visible) return all;
  std::vector<int> chosen;
  for (int place : numbers_in(visible, all.size())) chosen.push_back(all[place]);
  return chosen;
}

bool is_busy(const CUctx_st& device) { return std::ranges::count(numbers_in(setting("BUSY"), devices_present()), device.number) > 0; }

// destroy ends a context. Anything still in it is a leak, unless a fault made freeing impossible.
CUresult destroy(CUctx_st& context) {
  size_t left = context.allocations.size() + context.pinned.size() + context.streams.size() + context.modules.size();
  bool leaked = left > 0 && context.fault == CUDA_SUCCESS;
  for (auto [pointer, bytes] : context.allocations) unmap(pointer, bytes);
  for (auto [pointer, bytes] : context.pinned) munmap(pointer, bytes);
  count("allocations", -(long long)context.allocations.size());
  count("leaks", leaked ? left : 0);
  count("contexts", -1);
  CUctx_st fresh;
  fresh.number = context.number, fresh.fault = context.fault;
  context = std::move(fresh);
  report();
  return leaked ? refuse(CUDA_ERROR_ILLEGAL_STATE, std::to_string(left) + " allocations, streams or modules were left behind") : CUDA_SUCCESS;
}

}  // namespace

std::string setting(const std::string& name, const std::string& otherwise) {
  const char* value = getenv(("GPURUN_EMULATOR_" + name).c_str());
  return value && *value ? value : otherwise;
}

CUresult refuse(CUresult code, const std::string& why) {
  fprintf(stderr, "emulator: %s\n", why.c_str());
  return code;
}

void count(const std::string& what, long long amount) {
  figures[what] += amount;
  if (is_past_mark()) figures[what + " after the mark"] += amount;
}

size_t hardware_queues() { return queues; }

Call::Call(const char* name, Needs needs) : lock(driverLock) {
  std::string plain = name;
  plain = plain.substr(0, plain.find("_v2"));
  if (needs != NOTHING && !initialised) {
    status = refuse(CUDA_ERROR_NOT_INITIALIZED, plain + " before cuInit");
  } else if (needs == CONTEXT && (!currentContext || currentContext->retains == 0)) {
    status = refuse(CUDA_ERROR_INVALID_CONTEXT, plain + " on a thread with no context");
  } else if (needs == CONTEXT) {
    context = currentContext;
    status = fault_of(*context) ? context->fault : injected(plain);
    if (is_lasting(status)) context->fault = status;
    context->marked |= plain == setting("MARK");
  } else {
    status = injected(plain);
  }
}

}  // namespace emulator

using namespace emulator;

#define BEGIN_ON(device) \
  BEGIN(INIT);           \
  if (device < 0 || device >= int(devices.size())) return CUDA_ERROR_INVALID_DEVICE

CUresult cuInit(unsigned) {
  BEGIN(NOTHING);
  if (initialised) return CUDA_SUCCESS;
  for (int number : visible_numbers()) devices.emplace_back().number = number;
  // A later change of the variable has no effect.
  const char* connections = getenv("CUDA_DEVICE_MAX_CONNECTIONS");
  queues = connections && *connections ? std::clamp(atoi(connections), 1, 32) : 8;
  figures["hardware queues"] = queues;
  initialised = !devices.empty();
  return initialised ? CUDA_SUCCESS : CUDA_ERROR_NO_DEVICE;
}

CUresult cuDriverGetVersion(int* version) {
  BEGIN(NOTHING);
  *version = std::stoi(setting("VERSION", "12000"));
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetCount(int* number) {
  BEGIN(INIT);
  *number = devices.size();
  return CUDA_SUCCESS;
}

CUresult cuDeviceGet(CUdevice* device, int ordinal) {
  BEGIN_ON(ordinal);
  *device = ordinal;
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetName(char* name, int size, CUdevice device) {
  BEGIN_ON(device);
  snprintf(name, size, "Emulated GPU %d", devices[device].number);
  return CUDA_SUCCESS;
}

CUresult cuDeviceTotalMem(size_t* bytes, CUdevice device) {
  BEGIN_ON(device);
  *bytes = total_memory();
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetAttribute(int* value, CUdevice_attribute attribute, CUdevice device) {
  BEGIN_ON(device);
  int capability = std::stoi(setting("CAPABILITY", "86"));
  switch (attribute) {
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR: *value = capability / 10; break;
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR: *value = capability % 10; break;
    case CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT: *value = multiprocessors(); break;
    case CU_DEVICE_ATTRIBUTE_COOPERATIVE_LAUNCH: *value = std::stoi(setting("COOPERATIVE", "1")); break;
    case CU_DEVICE_ATTRIBUTE_PCI_BUS_ID: *value = 0x1a + devices[device].number; break;
    case CU_DEVICE_ATTRIBUTE_PCI_DOMAIN_ID:
    case CU_DEVICE_ATTRIBUTE_PCI_DEVICE_ID: *value = 0; break;
    default: return refuse(CUDA_ERROR_NOT_SUPPORTED, "attribute " + std::to_string(attribute) + " is not emulated");
  }
  return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxSetFlags(CUdevice device, unsigned) {
  BEGIN_ON(device);
  return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRetain(CUcontext* context, CUdevice device) {
  BEGIN_ON(device);
  if (fault_of(devices[device])) return devices[device].fault;
  if (devices[device].retains == 0 && is_busy(devices[device])) {
    count("refusals of a busy device"), report();
    return CUDA_ERROR_DEVICE_UNAVAILABLE;
  }
  *context = &devices[device];
  if (devices[device].retains++ == 0) count("contexts"), count("contexts on " + std::to_string(devices[device].number));
  report();
  return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRelease(CUdevice device) {
  BEGIN_ON(device);
  if (devices[device].retains == 0) return refuse(CUDA_ERROR_INVALID_CONTEXT, "a release without a retain");
  return --devices[device].retains == 0 ? destroy(devices[device]) : CUDA_SUCCESS;
}

CUresult cuCtxSetCurrent(CUcontext context) {
  BEGIN(INIT);
  currentContext = context;
  return CUDA_SUCCESS;
}
