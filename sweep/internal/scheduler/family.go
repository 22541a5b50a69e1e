package scheduler

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/share"
	"github.com/gpurun/gpurun/internal/settings"
	"github.com/gpurun/gpurun/masks"
)

// This file finds the runs whose frozen units compute the same, and says in which order they start.

// mayDiffer lists the settings that change nothing about what a frozen unit makes of a sample, or
// that familyKey and share.Demand cover. Any other setting, so also a new one, parts two runs.
var mayDiffer = strings.Fields(`data validation validation-fraction label-column drop-columns header seed
	loss lr optimizer weight-decay lazy sampling order mask plastic select select-fraction
	cache-threshold cache-cost cache-decay cache-spread cache-trigger feedback feedback-std alpha per-synapse simpson-from
	state propose score cost param target-accuracy validate-every max-samples max-m0 max-m1 device threads`)

type familyKey struct {
	data     *dataset.Set
	settings string
	drives   bool
	// seed is 0 if the weights come from a file.
	seed uint64
}

// frozenPart is what the runs of a group could share.
type frozenPart struct {
	// key lacks the seed.
	key    familyKey
	demand share.Demand
	// startBytes is 0 if each run reads the weights from a file.
	startBytes float64
}

// bytes is the part of a run's own need that a family takes over.
func (f *frozenPart) bytes() float64 { return f.startBytes + f.demand.Bytes(0) }

// findFrozenPart returns nil if the group's runs have no frozen tile.
func (g *group) findFrozenPart() *frozenPart {
	c := g.resolved
	// This spares most runs the building of their rule.
	if kind := masks.Kind(c.Mask); kind == masks.None || kind == masks.Synapse {
		return nil
	}
	// The samples of a sequence change from task to task.
	if c.Sequence != "" {
		return nil
	}
	network := model.FromSettings(&c, slices.Concat([]int{g.data.Inputs()}, c.HiddenWidths(), []int{len(g.data.Classes())})...)
	demand := network.WithoutIdleStages().Rule().Demand(g.data.Train().Len(), g.data.Validation().Len())
	if len(demand.Cuts) == 0 {
		return nil
	}
	f := &frozenPart{key: familyKey{data: g.data, drives: demand.Drives}, demand: demand}
	for _, s := range settings.Of(&c) {
		if !slices.Contains(mayDiffer, s.Name) {
			f.key.settings += fmt.Sprintf("%q", s.String())
		}
	}
	if c.Init == "" {
		f.startBytes = demand.StartBytes()
	}
	return f
}

// family is two or more runs that can share their frozen units' work on the CPU.
type family struct {
	demand share.Demand
	// unfinished counts its runs that are queued or open, and users the attempts that have shared.
	unfinished, users int
	// shared is nil while the family is closed, and takes at most bytes.
	shared *share.Family
	bytes  float64
	// isFilled is set once a run has trained with shared. Until then that has taken next to nothing.
	isFilled bool
}

// formFamilies sets the tasks' families.
func formFamilies(tasks []*task) {
	byKey := map[familyKey][]*task{}
	for _, t := range tasks {
		if t.frozen != nil {
			key := t.frozen.key
			if t.resolved.Init == "" {
				key.seed = t.seed
			}
			byKey[key] = append(byKey[key], t)
		}
	}
	for _, members := range byKey {
		if len(members) == 1 {
			continue
		}
		f := &family{unfinished: len(members)}
		for _, t := range members {
			t.family, f.demand = f, f.demand.With(t.frozen.demand)
		}
	}
}

// keepFamiliesTogether reorders tasks that have the longest first, so that few families are open at
// once. The rest of a family follows its longest run, unless that would make the sweep longer: the
// longest run that is put off must still leave enough work for the other cores while it lasts.
func keepFamiliesTogether(tasks []*task, cores int) []*task {
	families := map[*family][]*task{}
	for _, t := range tasks {
		if t.family != nil {
			families[t.family] = append(families[t.family], t)
		}
	}
	// left is the work that has not been placed, summed from the short end for the rounding's sake.
	var left float64
	for _, t := range slices.Backward(tasks) {
		left += t.guess.Work
	}
	order, isPlaced, next := make([]*task, 0, len(tasks)), map[*task]bool{}, 0
	place := func(t *task) {
		order, isPlaced[t], left = append(order, t), true, left-t.guess.Work
		if t.family != nil {
			families[t.family] = families[t.family][1:]
		}
		for next < len(tasks) && isPlaced[tasks[next]] {
			next++
		}
	}
	for next < len(tasks) {
		f := tasks[next].family
		place(tasks[next])
		for len(families[f]) > 0 {
			relative, putOff := families[f][0], tasks[next]
			if cores > 1 && left-relative.guess.Work < float64(cores)*putOff.guess.Work {
				break
			}
			place(relative)
		}
	}
	return order
}
