//go:build gpu

package driver

// The empty libcuda.a in this folder satisfies the -lcuda of gorgonia.org/cu.

// #cgo CFLAGS: -I/usr/local/cuda/include -I/opt/cuda/include
// #cgo LDFLAGS: -L${SRCDIR} -Wl,--as-needed -ldl
// #include "driver.h"
import "C"

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"sync"
	"sync/atomic"

	"gorgonia.org/cu"
)

// These follow from the PTX: the compiler that made it, and its target.
const (
	oldestDriver     = 12000
	oldestCapability = 70
)

// Version is a CUDA version, as the driver counts: 12040 is 12.4.
type Version int

func (v Version) String() string { return fmt.Sprintf("%d.%d", v/1000, v%1000/10) }

// Load opens the driver, the first time that it is called. The version is 0 if there is none.
var Load = sync.OnceValues(func() (Version, error) {
	// The text of dlerror belongs to the thread.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if reason := C.gpurun_open_driver(); reason != nil {
		return 0, fmt.Errorf("no NVIDIA driver (%s)", C.GoString(reason))
	}
	status := Error(C.gpurun_initialise_driver())
	version := Version(max(0, cu.Version()))
	visible, restricted := os.LookupEnv("CUDA_VISIBLE_DEVICES")
	switch {
	case status == C.CUDA_ERROR_NO_DEVICE && restricted:
		return version, fmt.Errorf("no CUDA device is visible with CUDA_VISIBLE_DEVICES=%q", visible)
	case status != C.CUDA_SUCCESS:
		return version, status
	case version < oldestDriver:
		return version, fmt.Errorf("the NVIDIA driver is too old: it has CUDA %s, and %s is needed (driver 525 or later)",
			version, Version(oldestDriver))
	}
	return version, nil
})

// Device is a visible GPU.
type Device struct {
	Ordinal int
	Name    string
	// BusID is as nvidia-smi shows it. That numbers the devices by it, and the driver by their speed.
	BusID string
	// Capability is 86 for sm_86.
	Capability, Multiprocessors int
	Memory                      int64
	// Cooperative is set if the thread blocks of a launch can wait for one another.
	Cooperative bool

	handle cu.Device
	// fault holds the first lasting Error, or 0. It outlives every Context of the device.
	fault *atomic.Int64
}

// Devices lists the visible GPUs. There is at least one, or else an error.
func Devices() ([]Device, error) {
	if _, err := Load(); err != nil {
		return nil, err
	}
	count, err := cu.NumDevices()
	if err != nil {
		return nil, explain(err)
	}
	if count == 0 {
		return nil, Error(C.CUDA_ERROR_NO_DEVICE)
	}
	devices := make([]Device, count)
	for ordinal := range devices {
		if devices[ordinal], err = describe(ordinal); err != nil {
			return nil, fmt.Errorf("asking about cuda:%d: %w", ordinal, explain(err))
		}
	}
	return devices, nil
}

func describe(ordinal int) (Device, error) {
	handle, err := cu.GetDevice(ordinal)
	if err != nil {
		return Device{}, err
	}
	name, nameErr := handle.Name()
	memory, memoryErr := handle.TotalMem()
	values, err := handle.Attributes(cu.ComputeCapabilityMajor, cu.ComputeCapabilityMinor, cu.MultiprocessorCount,
		C.CU_DEVICE_ATTRIBUTE_COOPERATIVE_LAUNCH, cu.PciDomainID, cu.PciBusID, cu.PciDeviceID)
	if err := cmp.Or(nameErr, memoryErr, err); err != nil {
		return Device{}, err
	}
	return Device{
		Ordinal: ordinal, Name: name, Memory: memory, handle: handle, fault: new(atomic.Int64),
		BusID:      fmt.Sprintf("%08X:%02X:%02X.0", values[4], values[5], values[6]),
		Capability: 10*values[0] + values[1], Multiprocessors: values[2], Cooperative: values[3] != 0,
	}, nil
}

// Supported returns an error if the device cannot run the kernels.
func (d Device) Supported() error {
	if d.Capability < oldestCapability {
		return fmt.Errorf("%s is too old: it is sm_%d, and sm_%d or later is needed", d.Name, d.Capability, oldestCapability)
	}
	return nil
}
