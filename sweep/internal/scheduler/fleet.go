package scheduler

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gpurun/gpurun/internal/device/gpus"
)

// fleet is the devices that a sweep was given. It finds and opens GPUs in the background, since that
// takes seconds, or minutes on a sick one. It opens each once, and holds it to the end.
type fleet struct {
	// devices get runs. cpu is the one of them that shares runs with the GPUs by speed, or nil.
	devices []*device
	cpu     *device
	// lost are the GPUs that have faulted, or keep failing.
	lost []*device

	// list is --device, and unsought the names in it that stand for GPUs, until the search for them begins.
	list     string
	unsought []string
	// searchBegan is when it did, and listing is set until the driver has listed the GPUs.
	searchBegan time.Time
	listing     bool
	// opening are being opened and checked. The spares wait, in order, for a GPU to be lost.
	opening, spares []candidate
	// lastFault is the fault that cost the last GPU lost.
	lastFault error
}

// candidate is a GPU that has not been opened.
type candidate struct {
	name string
	hold func() (gpus.Held, error)
	// named is set for a GPU that was asked for by its number, which a sweep does not do without.
	named bool
}

// listGPUs asks the driver, except in tests of the scheduling. It opens none of them.
var listGPUs = func() ([]candidate, error) {
	cards, err := gpus.Cards()
	var all []candidate
	for _, card := range cards {
		all = append(all, candidate{name: card.Device(), hold: card.Hold})
	}
	return all, err
}

// newFleet has the listed devices that need no opening.
func newFleet(list string) (fleet, error) {
	if err := CheckDevices(list); err != nil {
		return fleet{}, err
	}
	names := splitDevices(list)
	f := fleet{list: strings.Join(names, ",")}
	if f.isAuto() {
		names = []string{"cpu", "cuda"}
	}
	for i, name := range names {
		switch {
		case slices.Contains(names[:i], name):
		case strings.HasPrefix(name, "cuda"):
			f.unsought = append(f.unsought, name)
		case name == "cpu":
			f.cpu = &device{name: name}
			f.devices = append(f.devices, f.cpu)
		default:
			f.devices = append(f.devices, &device{name: name})
		}
	}
	return f, nil
}

func (f *fleet) isAuto() bool { return f.list == "auto" }

// gpus counts those in use.
func (f *fleet) gpus() (count int) {
	for _, d := range f.devices {
		if d.isGPU() {
			count++
		}
	}
	return count
}

// awaitsGPUs reports whether more GPUs may be about to join.
func (f *fleet) awaitsGPUs() bool { return f.listing || len(f.opening) > 0 }

// search starts to look for the GPUs of the list, unless it has.
func (p *pool) search() {
	names := p.unsought
	if len(names) == 0 {
		return
	}
	p.unsought, p.listing, p.searchBegan = nil, true, time.Now()
	go func() {
		visible, err := listGPUs()
		p.post(func() {
			p.listing = false
			p.found(names, visible, err)
		})
	}()
}

func (p *pool) found(names []string, visible []candidate, err error) {
	for i := 0; i < len(names) && err == nil; i++ {
		err = p.addSpares(names[i], visible)
	}
	switch {
	case err == nil:
		p.openSpares()
	case !p.isAuto():
		p.stop(fmt.Errorf("--device %s: %w", p.list, err))
	case !errors.Is(err, gpus.ErrNotExpected):
		p.Note(fmt.Sprintf("using the CPU: %v", err))
	}
}

// addSpares adds the GPUs that a name stands for.
func (f *fleet) addSpares(name string, visible []candidate) error {
	var names []string
	for _, c := range visible {
		names, c.named = append(names, c.name), c.name == name
		if at := slices.IndexFunc(f.spares, c.is); at >= 0 {
			f.spares[at].named = f.spares[at].named || c.named
		} else if c.named || name == "cuda" {
			f.spares = append(f.spares, c)
		}
	}
	if name != "cuda" && !slices.Contains(names, name) {
		return fmt.Errorf("there is no such GPU: use %s", strings.Join(names, " or "))
	}
	return nil
}

func (c candidate) is(other candidate) bool { return c.name == other.name }

// openSpares starts to open spares, until there is a GPU for each job or none is left.
func (p *pool) openSpares() {
	for p.stopReason == nil && len(p.spares) > 0 && p.gpus()+len(p.opening) < p.mostRuns {
		c := p.spares[0]
		p.spares, p.opening = p.spares[1:], append(p.opening, c)
		go func() {
			held, err := c.hold()
			if heard := p.post(func() { p.opened(c, held, err) }); !heard && err == nil {
				held.Release()
			}
		}()
	}
}

func (p *pool) opened(c candidate, held gpus.Held, err error) {
	p.opening = slices.DeleteFunc(p.opening, c.is)
	if err == nil {
		p.devices = append(p.devices, &device{
			name: c.name, seats: held.Seats, free: held.Free, room: memoryShare * held.Free,
			sharers: map[dataKey]int{}, lastBusy: time.Now(), release: held.Release,
		})
		// Ties go to the first device, which should not be the one that happened to open first.
		slices.SortStableFunc(p.devices, func(a, b *device) int { return strings.Compare(a.name, b.name) })
		return
	}
	atStart := len(p.lost) == 0
	noneWorks := atStart && p.gpus()+len(p.opening)+len(p.spares) == 0
	switch {
	case p.stopReason != nil:
	case atStart && c.named, noneWorks && !p.isAuto():
		p.stop(fmt.Errorf("--device %s: %w", p.list, err))
	case noneWorks:
		p.Note(fmt.Sprintf("using the CPU: %v", err))
	default:
		p.Note(fmt.Sprintf("passing over a GPU: %v", err))
		p.replace()
	}
}

// lose takes a GPU out of use.
func (p *pool) lose(d *device) {
	p.lost = append(p.lost, d)
	p.devices = slices.DeleteFunc(p.devices, func(other *device) bool { return other == d })
	p.replace()
}

// replace opens a spare in the place of a GPU, and stops the sweep if it has no device left.
func (p *pool) replace() {
	if p.openSpares(); len(p.devices)+len(p.opening) == 0 {
		p.stop(fmt.Errorf("%w\nNo other device is left. Finished runs are safe, and the same command goes on with the rest", p.lastFault))
	}
}

// names lists the devices that are in use, or about to be.
func (f *fleet) names() string {
	var names []string
	for _, d := range f.devices {
		names = append(names, d.name)
	}
	for _, c := range f.opening {
		names = append(names, c.name)
	}
	return strings.Join(names, ", ")
}

// releaseGPUs lets go of all that were opened. One that still has a dropped attempt stays open until that returns.
func (f *fleet) releaseGPUs() {
	for _, d := range slices.Concat(f.devices, f.lost) {
		if d.isGPU() {
			d.release()
		}
	}
}
