//go:build gpu

// cu's own Launch cannot launch cooperatively.
#include <stddef.h>

#include "driver.h"

int gpurun_start(gpurun_launch launch) {
  void* arguments[GPURUN_MAX_ARGUMENTS + 1] = {NULL};
  for (int i = 0; i < launch.count; i++) arguments[i] = &launch.arguments[i];
  if (launch.cooperative) {
    return cuLaunchCooperativeKernel(launch.function, launch.blocks, 1, 1, launch.threads, 1, 1, 0, launch.stream, arguments);
  }
  return cuLaunchKernel(launch.function, launch.blocks, 1, 1, launch.threads, 1, 1, 0, launch.stream, arguments, NULL);
}
