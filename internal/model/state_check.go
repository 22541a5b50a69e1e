package model

import (
	"cmp"
	"fmt"
)

// Check reports whether the state has the arrays that the network's rule needs, and no others.
// The answer is the same for the network [Network.WithoutIdleStages]. Private is each device's to check.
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
	synapsesIf := func(isKept bool) int {
		if isKept {
			return l.Synapses()
		}
		return 0
	}
	cached, adam, perSynapse := l.Write.Cached(), l.Propose.Optimizer == Adam, l.Charge.PerSynapse
	return cmp.Or(
		count("weights", len(s.Persistent), l.Synapses()),
		count("transient weights", len(s.Transient), synapsesIf(cached)),
		count("first moments", len(s.Mean), synapsesIf(adam)),
		count("second moments", len(s.Square), synapsesIf(adam)),
		count("values of s", len(s.Own), synapsesIf(l.Propose.State != nil)),
		count("values of m0", len(s.M0), synapsesIf(perSynapse)),
		count("values of m1", len(s.M1), synapsesIf(perSynapse)),
		count("values of upkeep", len(s.Held), synapsesIf(perSynapse && cached)),
		count("values of cost", len(s.Cost), synapsesIf(perSynapse && l.Charge.Cost != nil)),
		count("exponents", powers, len(l.Charge.Alphas)),
	)
}
