#include <cuda.h>

enum { GPURUN_MAX_ARGUMENTS = 4 };

// gpurun_open_driver returns null, or why libcuda.so.1 cannot be loaded.
const char* gpurun_open_driver(void);
int gpurun_initialise_driver(void);

typedef struct {
  CUfunction function;
  CUstream stream;
  unsigned blocks, threads;
  int cooperative, count;
  CUdeviceptr arguments[GPURUN_MAX_ARGUMENTS];
} gpurun_launch;

int gpurun_start(gpurun_launch launch);
