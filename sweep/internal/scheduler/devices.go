package scheduler

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/device/gpus"
)

const (
	// runsPerGPU is how many runs a GPU has in flight, since the sequential part of one cannot
	// fill it. It is a choice, not a measurement.
	runsPerGPU = 8
	// memoryShare leaves room for the data, the runtime and the errors of the estimates.
	memoryShare = 0.8
)

// device is a place for runs.
type device struct {
	// name is as Config.Device takes it.
	name  string
	isGPU bool
	// slots is how many runs it takes at once, and running how many it has.
	slots, running int
	// memory is what runs may take of a GPU, and used what they have taken.
	memory, used float64
	// cpuAbove, unless 0, is the size of run that no GPU holds, and that the CPU takes instead.
	cpuAbove float64
	// failures counts the runs that have failed on it since one succeeded.
	failures int
}

// CheckDevices checks the spelling of a list such as "cuda:0,cuda:1".
func CheckDevices(list string) error {
	names := splitDevices(list)
	for _, name := range names {
		c := engine.DefaultConfig()
		c.Device = name
		if err := c.Check(); err != nil {
			return err
		}
		if name == "auto" && len(names) > 1 {
			return &engine.SettingError{Setting: "device", Problem: "cannot list auto with others"}
		}
	}
	return nil
}

func splitDevices(list string) []string {
	names := strings.Split(cmp.Or(list, "auto"), ",")
	for i, name := range names {
		names[i] = strings.TrimSpace(name)
	}
	return names
}

// openDevices finds the listed devices and shares the jobs out. With jobs at 0 it fills them.
func openDevices(list string, jobs, cpus int, note func(string)) ([]*device, error) {
	if err := CheckDevices(list); err != nil {
		return nil, err
	}
	var devices []*device
	for _, name := range splitDevices(list) {
		found, err := findDevices(name, cpus, note)
		if err != nil {
			return nil, fmt.Errorf("--device %s: %w", name, err)
		}
		for _, d := range found {
			if !slices.ContainsFunc(devices, func(other *device) bool { return other.name == d.name }) {
				devices = append(devices, d)
			}
		}
	}
	if jobs > 0 {
		for i, d := range devices {
			d.slots = jobs / len(devices)
			if i < jobs%len(devices) {
				d.slots++
			}
		}
	}
	return slices.DeleteFunc(devices, func(d *device) bool { return d.slots == 0 }), nil
}

func findDevices(name string, cpus int, note func(string)) ([]*device, error) {
	onCPU := func(name string) []*device { return []*device{{name: name, slots: cpus, memory: math.Inf(1)}} }
	switch name {
	case "cpu", "reference":
		return onCPU(name), nil
	case "auto":
		usable, err := gpus.Usable()
		if err == nil {
			return withFallback(onGPUs(usable), usable), nil
		} else if !errors.Is(err, gpus.ErrNotExpected) {
			note(fmt.Sprintf("using the CPU: %v", err))
		}
		return onCPU("cpu"), nil
	}
	visible, err := gpus.Visible()
	all := onGPUs(visible)
	if err != nil || name == "cuda" {
		return all, err
	}
	var names []string
	for _, d := range all {
		if d.name == name {
			return []*device{d}, nil
		}
		names = append(names, d.name)
	}
	return nil, fmt.Errorf("there is no such GPU: use %s", strings.Join(names, " or "))
}

func onGPUs(list []gpus.GPU) []*device {
	devices := make([]*device, len(list))
	for i, gpu := range list {
		devices[i] = &device{name: fmt.Sprintf("cuda:%d", gpu.Ordinal), isGPU: true, slots: runsPerGPU, memory: memoryShare * gpu.Free}
	}
	return devices
}

// withFallback lets a run that is too large for every GPU use the CPU, as under `gpurun train`.
func withFallback(devices []*device, list []gpus.GPU) []*device {
	for _, d := range devices {
		for _, gpu := range list {
			d.cpuAbove = max(d.cpuAbove, gpu.Free)
		}
	}
	return devices
}

func (d *device) load() float64 { return float64(d.running) / float64(d.slots) }
