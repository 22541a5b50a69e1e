"""Just enough of the CUDA driver to launch a kernel on an emulator, and to read what it counted."""

import ctypes
import json
import os
import tempfile
from array import array
from ctypes import byref, c_size_t, c_uint64, c_void_p
from pathlib import Path


class DriverError(Exception):
    """A call failed. The emulator has said why on standard error."""


def launch(
    emulator: Path,
    ptx: Path,
    kernel: str,
    shape: tuple[int, int, int],
    *arguments: "array[int] | array[float] | int",
    cooperative: bool = False,
) -> dict[str, float]:
    """Run a kernel on x × y thread blocks of some threads, and return what it adds to the report.

    Arrays go to the device, and come back with the kernel's changes. Nothing is freed before the
    process ends.
    """
    library = ctypes.CDLL(str(emulator))

    def call(name: str, *values: object) -> None:
        if status := getattr(library, name)(*values):
            raise DriverError(f"{name} failed with {status}")

    def counted() -> dict[str, float]:
        # A claim on the context has the emulator write its report.
        call("cuDevicePrimaryCtxRetain", byref(context), 0)
        figures: dict[str, float] = json.loads(Path(report.name).read_text())
        return figures

    context, module, function, stream = (c_void_p() for _ in range(4))
    words = [c_uint64(value if isinstance(value, int) else 0) for value in arguments]
    with tempfile.NamedTemporaryFile() as report:
        os.environ.update(GPURUN_EMULATOR_REPORT=report.name, GPURUN_EMULATOR_COUNT="1")
        call("cuInit", 0)
        before = counted()
        call("cuCtxSetCurrent", context)
        call("cuModuleLoadData", byref(module), ptx.read_bytes())
        call("cuModuleGetFunction", byref(function), module, kernel.encode())
        call("cuStreamCreate", byref(stream), 0)
        copies = []
        for word, values in zip(words, arguments, strict=True):
            if isinstance(values, array):
                pinned, size = c_void_p(), c_size_t(len(values) * values.itemsize)
                call("cuMemHostAlloc", byref(pinned), size, 0)
                call("cuMemAlloc_v2", byref(word), size)
                ctypes.memmove(pinned, values.tobytes(), size.value)
                call("cuMemcpyHtoDAsync_v2", word, pinned, size, stream)
                copies.append((values, pinned, word, size))
        pointers = (c_void_p * (len(words) + 1))(*map(ctypes.addressof, words))
        start = "cuLaunchCooperativeKernel" if cooperative else "cuLaunchKernel"
        call(start, function, shape[0], shape[1], 1, shape[2], 1, 1, 0, stream, pointers, None)
        call("cuStreamSynchronize", stream)
        for values, pinned, word, size in copies:
            call("cuMemcpyDtoHAsync_v2", pinned, word, size, stream)
            call("cuStreamSynchronize", stream)
            ctypes.memmove(values.buffer_info()[0], pinned, size.value)
        after = counted()
    return {key: amount - before.get(key, 0) for key, amount in after.items()}
