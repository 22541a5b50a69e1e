package scheduler

import (
	"cmp"
	"strings"
	"time"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/device/cost"
)

// device is a place for runs: the CPU, the reference or a GPU.
type device struct {
	// name is as Config.Device takes it.
	name string
	// running counts the attempts on it, dropped ones included, and wanted is the seats that they
	// would keep busy on a GPU.
	running, wanted int
	// slots is how many attempts it takes at once, unless it is a GPU.
	slots int
	speed speed

	// The rest is for a GPU. seats is how many thread blocks it runs at once.
	seats int
	// free is the memory that it had when it was opened, room what runs may take together, and used
	// what they and their data have taken.
	free, room, used float64
	// sharers counts the attempts that use each copy of the data.
	sharers map[dataKey]int
	// failures counts the runs that have failed on it since one succeeded.
	failures int
	// lastBusy is when it last had an attempt, and rests how often it has been left idle for long.
	lastBusy time.Time
	rests    int
	release  func()
}

func (d *device) isGPU() bool { return d.seats > 0 }

// fullness is 1 or more for a device that has all the runs that it can use.
func (d *device) fullness() float64 {
	if d.isGPU() {
		// Two runs are needed for one to be on the GPU while the other is with the host, however large they are.
		return min(float64(d.wanted)/float64(cost.OpenPerSeat*d.seats), float64(d.running)/cost.OpenPerSeat)
	}
	if d.slots == 0 {
		return 1
	}
	return float64(d.running) / float64(d.slots)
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
