package reference

import "github.com/gpurun/gpurun/internal/model"

// Save needs nothing private, as the reference keeps just what the model defines.
func (n *network) Save() (*model.State, error) {
	account, err := n.Account()
	s := &model.State{Steps: n.steps, Updates: n.proposed, Task: n.task, Account: account}
	for _, l := range n.layers {
		saved := l.NewState()
		copyArrays(saved, l.arrays())
		s.Layers = append(s.Layers, saved)
	}
	return s, err
}

// resume takes a new network to a state.
func (n *network) resume(s *model.State) error {
	if err := s.Check(n.problem.Network); err != nil {
		return err
	}
	n.steps, n.proposed, n.task, n.nonFinite = s.Steps, s.Updates, s.Task, s.Account.NonFinite
	for i, l := range n.layers {
		copyArrays(l.arrays(), s.Layers[i])
		for synapse, transient := range l.transient {
			l.weights[synapse] = l.persistent[synapse] + transient
		}
		l.tally.Add(s.Account.Layers[i])
	}
	return nil
}

// arrays returns the layer's own memory.
func (l *layer) arrays() model.LayerState {
	s := model.LayerState{
		Persistent: l.weights, Transient: l.transient, Mean: l.mean, Square: l.square, Own: l.state,
		M0: l.m0, M1: l.m1, Held: l.held, Cost: l.totalCosts,
	}
	if l.Write.Cached() {
		s.Persistent = l.persistent
	}
	return s
}

func copyArrays(to, from model.LayerState) {
	copy(to.Persistent, from.Persistent)
	copy(to.Transient, from.Transient)
	copy(to.Mean, from.Mean)
	copy(to.Square, from.Square)
	copy(to.Own, from.Own)
	copy(to.M0, from.M0)
	copy(to.M1, from.M1)
	copy(to.Held, from.Held)
	copy(to.Cost, from.Cost)
}
