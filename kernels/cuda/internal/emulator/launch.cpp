// Modules and launches. The only module that loads is the one that was translated for this build.
#include <cstring>
#include <fstream>
#include <optional>
#include <string_view>
#include <utility>

#include "counter.h"
#include "state.h"

using namespace emulator;

float emulator::rootFactor;

namespace {

// number_after returns the number that follows a marker, or 0.
size_t number_after(std::string_view text, std::string_view marker) {
  size_t at = text.find(marker);
  return at == text.npos ? 0 : strtoul(text.data() + at + marker.size(), nullptr, 10);
}

// check_argument relies on the product's habit of passing each argument in whole 8-byte words,
// which shows up one of the wrong size.
std::string check_argument(const CUctx_st& context, Parameter parameter, const void* source) {
  if (!source) return "is missing";
  std::vector<uint64_t> words((parameter.size + 7) / 8);
  memcpy(words.data(), source, 8 * words.size());
  if (parameter.size == 4 && words[0] >> 32) return "has 8 bytes, not 4";
  if (parameter.kind == Parameter::POINTER && words[0] && !looks_like_pointer(words[0])) return "is no device pointer";
  if (parameter.kind == Parameter::NUMBER && looks_like_pointer(words[0])) return "is a pointer, not a number";
  for (uint64_t word : words) {
    if (looks_like_pointer(word) && !host_address(context, word, 1)) return "points outside this device's allocations";
  }
  return "";
}

std::string copy_arguments(const CUctx_st& context, void** sources, Launch& launch) {
  const std::vector<Parameter>& parameters = launch.kernel->parameters;
  for (size_t i = 0; i < parameters.size(); i++) {
    std::string wrong = check_argument(context, parameters[i], sources[i]);
    if (!wrong.empty()) return "argument " + std::to_string(i) + " " + wrong;
    launch.parameters.resize(parameters[i].offset + parameters[i].size);
    memcpy(&launch.parameters[parameters[i].offset], sources[i], parameters[i].size);
  }
  if (launch.parameters.size() > PARAMETER_BYTES) return "the arguments are too large";
  // The product ends its list with a null.
  return sources[parameters.size()] ? "too many arguments" : "";
}

std::string check_shape(const Kernel& kernel, Dim grid, Dim block, unsigned sharedBytes, bool cooperative) {
  if (grid.x == 0 || grid.x > 0x7fffffff || grid.y == 0 || grid.y > 65535) return "the grid is out of range";
  if (block.x == 0 || block.x > kernel.maxThreads) return "the thread block is out of range";
  if (block.x % 32 != 0 || block.y != 1 || block.z != 1 || grid.z != 1 || sharedBytes != 0) return "this shape is not emulated";
  if (cooperative && setting("COOPERATIVE", "1") == "0") return "the device has no cooperative launch";
  if (cooperative && grid.x * grid.y > multiprocessors() * kernel.resident) return "the thread blocks cannot all be resident";
  return "";
}

// The order alternates among the launches of each kernel, unless ORDER fixes it.
bool next_is_reversed(const std::string& name) {
  static std::map<std::string, bool> last;
  std::string order = setting("ORDER");
  return order.empty() ? last[name] ^= true : order == "reverse";
}

// instructions counts those of the PTX, or only those that have run in this process.
long long instructions(bool onlyRun) {
  long long sum = 0;
  for (size_t i = 0; i < translated().blocks.size(); i++) sum += !onlyRun || entered[i] ? translated().blocks[i].steps : 0;
  return sum;
}

// report_coverage adds the share to the report. UNRUN names a file for it and for what is missing.
void report_coverage() {
  static long long reportedAll, reportedRun;
  long long all = instructions(false), run = instructions(true);
  count("PTX instructions", all - std::exchange(reportedAll, all));
  count("PTX instructions run", run - std::exchange(reportedRun, run));
  if (setting("UNRUN").empty()) return;
  std::ofstream file(setting("UNRUN"));
  file << run << " of the PTX's " << all << " instructions ran (" << 1000 * run / all / 10.0 << "%).\n";
  for (size_t i = 0; i < translated().blocks.size(); i++) {
    const BasicBlock& block = translated().blocks[i];
    if (!entered[i] && block.steps > 0) file << block.steps << " from line " << block.line << " on did not.\n";
  }
}

Cache& l2_cache(int device) {
  static std::map<int, Cache> caches;
  return caches.try_emplace(device, std::stoull(setting("L2", std::to_string(translated().memories.l2)))).first->second;
}

void execute(CUctx_st& context, const Launch& launch) {
  const std::string& name = launch.kernel->name;
  std::optional<Counter> counter;
  if (setting("COUNT") == "1") counter.emplace(launch, l2_cache(context.number), multiprocessors());
  rootFactor = 1 + std::stof(setting("ROOT_ERROR", "0"));
  std::string fault = run(launch, counter ? &*counter : nullptr);
  if (!fault.empty()) context.fault = refuse(CUDA_ERROR_ILLEGAL_ADDRESS, name + ": " + fault);
  if (!counter) return;
  for (const auto& [what, amount] : counter->figures()) count(what, amount), count(what + " of " + name, amount);
}

CUresult start(CUctx_st& context, CUfunction function, Dim grid, Dim block, unsigned sharedBytes, CUstream stream, void** arguments,
               bool cooperative) {
  bool loaded = false;
  for (const CUmod_st& module : context.modules) loaded |= owns(module.functions, function);
  if (!loaded) return refuse(CUDA_ERROR_INVALID_HANDLE, "a function that is not this context's");
  std::string name = function->kernel.name;
  Launch launch = {&function->kernel, grid, block.x, cooperative, next_is_reversed(name), {}};
  std::string wrong = check_shape(function->kernel, grid, block, sharedBytes, cooperative);
  if (wrong.empty()) wrong = copy_arguments(context, arguments, launch);
  if (!wrong.empty()) return refuse(CUDA_ERROR_INVALID_VALUE, name + ": " + wrong);
  count("launches"), count("launches of " + name), count("cooperative launches of " + name, cooperative);
  return enqueue(context, stream, [&context, launch = std::move(launch)] { execute(context, launch); });
}

}  // namespace

CUresult cuModuleLoadData(CUmodule* module, const void* image) {
  BEGIN(CONTEXT);
  std::string_view ptx = static_cast<const char*>(image);
  if (number_after(ptx, ".target sm_") > std::stoul(setting("CAPABILITY", "86"))) return CUDA_ERROR_INVALID_PTX;
  // PTX 8 came with CUDA 12.
  if (number_after(ptx, ".version ") + 4 > std::stoul(setting("VERSION", "12000")) / 1000) return CUDA_ERROR_UNSUPPORTED_PTX_VERSION;
  if (ptx != translated().text) return refuse(CUDA_ERROR_INVALID_PTX, "this emulator was built for other PTX: run make emulator");
  *module = &call.context->modules.emplace_back();
  for (const Kernel& kernel : translated().kernels) (*module)->functions.push_back({kernel});
  count("modules");
  return CUDA_SUCCESS;
}

CUresult cuModuleUnload(CUmodule module) {
  BEGIN(CONTEXT);
  report_coverage();
  bool found = call.context->modules.remove_if([&](const CUmod_st& other) { return &other == module; });
  return found ? CUDA_SUCCESS : refuse(CUDA_ERROR_INVALID_HANDLE, "a module that is not this context's");
}

CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name) {
  BEGIN(CONTEXT);
  if (!owns(call.context->modules, module)) return refuse(CUDA_ERROR_INVALID_HANDLE, "a module that is not this context's");
  for (CUfunc_st& entry : module->functions) {
    if (entry.kernel.name == name) return *function = &entry, CUDA_SUCCESS;
  }
  return refuse(CUDA_ERROR_NOT_FOUND, std::string(name) + " is missing from the PTX");
}

CUresult cuOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, CUfunction function, int, size_t) {
  BEGIN(CONTEXT);
  *blocks = function->kernel.resident;
  return CUDA_SUCCESS;
}

CUresult cuLaunchKernel(CUfunction function, unsigned gridX, unsigned gridY, unsigned gridZ, unsigned x, unsigned y, unsigned z,
                        unsigned sharedBytes, CUstream stream, void** arguments, void**) {
  BEGIN(CONTEXT);
  return start(*call.context, function, {gridX, gridY, gridZ}, {x, y, z}, sharedBytes, stream, arguments, false);
}

CUresult cuLaunchCooperativeKernel(CUfunction function, unsigned gridX, unsigned gridY, unsigned gridZ, unsigned x, unsigned y,
                                   unsigned z, unsigned sharedBytes, CUstream stream, void** arguments) {
  BEGIN(CONTEXT);
  return start(*call.context, function, {gridX, gridY, gridZ}, {x, y, z}, sharedBytes, stream, arguments, true);
}
