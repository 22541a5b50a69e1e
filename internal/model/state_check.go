package model

import (
	"cmp"
	"fmt"
)

// stateSizes has the lengths of a [LayerState]'s arrays.
type stateSizes struct{ weights, transient, moments, own, energies, held, cost int }

func (l Layer) stateSizes() stateSizes {
	only := func(isKept bool) int {
		if isKept {
			return l.Synapses()
		}
		return 0
	}
	cached, perSynapse := l.Write.Cached(), l.Charge.PerSynapse
	return stateSizes{
		weights: l.Synapses(), transient: only(cached), moments: only(l.Propose.Optimizer == Adam), own: only(l.Propose.State != nil),
		energies: only(perSynapse), held: only(perSynapse && cached), cost: only(perSynapse && l.Charge.Cost != nil),
	}
}

// NewState returns the arrays that the layer's rule needs, filled with zeros.
func (l Layer) NewState() LayerState {
	n := l.stateSizes()
	return LayerState{
		Persistent: zeros[float32](n.weights), Transient: zeros[float32](n.transient),
		Mean: zeros[float32](n.moments), Square: zeros[float32](n.moments), Own: zeros[float32](n.own),
		M0: zeros[int64](n.energies), M1: zeros[float64](n.energies), Held: zeros[float64](n.held), Cost: zeros[float64](n.cost),
	}
}

func zeros[T any](count int) []T {
	if count == 0 {
		return nil
	}
	return make([]T, count)
}

// Check returns an error unless the state has the arrays that the network's rule needs, and no others.
// The answer is the same for [Network.WithoutIdleStages]. Private is each device's to check.
func (s *State) Check(network Network) error {
	switch {
	case s.Updates < 0 || s.Updates > s.Steps:
		return fmt.Errorf("the state has %d updates in %d steps", s.Updates, s.Steps)
	case s.Task < 0:
		return fmt.Errorf("the state is in task number %d", s.Task)
	case len(s.Layers) != len(network.Layers) || len(s.Account.Layers) != len(network.Layers):
		return fmt.Errorf("the state has %d layers and the energies of %d, but the network has %d", len(s.Layers), len(s.Account.Layers), len(network.Layers))
	}
	for i, l := range network.Layers {
		if err := s.Layers[i].check(l, len(s.Account.Layers[i].Powers)); err != nil {
			return fmt.Errorf("layer %d of the state %w", i+1, err)
		}
	}
	return nil
}

func (s *LayerState) check(l Layer, powers int) error {
	count := func(what string, has, needs int) error {
		if has != needs {
			return fmt.Errorf("has %d %s, but the network has %d", has, what, needs)
		}
		return nil
	}
	n := l.stateSizes()
	return cmp.Or(
		count("weights", len(s.Persistent), n.weights),
		count("transient weights", len(s.Transient), n.transient),
		count("first moments", len(s.Mean), n.moments),
		count("second moments", len(s.Square), n.moments),
		count("values of s", len(s.Own), n.own),
		count("values of m0", len(s.M0), n.energies),
		count("values of m1", len(s.M1), n.energies),
		count("values of upkeep", len(s.Held), n.held),
		count("values of cost", len(s.Cost), n.cost),
		count("exponents", powers, len(l.Charge.Alphas)),
	)
}
