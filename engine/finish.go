package engine

import (
	"runtime"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
)

// finish completes the result of a run whose last task has ended.
func (r *run) finish() (*Result, error) {
	drifts, err := r.reportSynapses()
	if err != nil {
		return nil, err
	}
	if r.result.Energy, err = r.bill(drifts, nil); err != nil {
		return nil, err
	}
	// A copy, so that the result does not keep the learner's memory alive.
	return new(r.result), nil
}

// reportSynapses adds what was asked of single synapses to the result, and returns the drifts.
func (r *run) reportSynapses() ([]model.Drift, error) {
	if !r.options.weights && !r.config.PerSynapse {
		return model.Drifts(r.learner, r.start)
	}
	snapshot, drifts, err := r.finalSnapshot()
	if err != nil {
		return nil, err
	}
	if r.config.PerSynapse && r.result.Samples > r.config.SimpsonFrom {
		r.result.Simpson = energy.Simpson(r.counted(snapshot[0].M0))
	}
	if r.options.weights {
		r.result.Network = r.newNetwork(snapshot)
	}
	return drifts, nil
}

// finalSnapshot measures a large network's drifts first, so that its snapshot can take the memory of
// the initial weights. A small one's come from the snapshot, so that a GPU's weights are fetched once.
func (r *run) finalSnapshot() (model.Snapshot, []model.Drift, error) {
	if r.network().Synapses() < collectFrom {
		snapshot, err := r.learner.Snapshot()
		return snapshot, snapshot.Drifts(r.start), err
	}
	drifts, err := model.Drifts(r.learner, r.start)
	if err != nil {
		return nil, nil, err
	}
	r.start, r.task.start = nil, nil
	runtime.GC()
	snapshot, err := r.learner.Snapshot()
	return snapshot, drifts, err
}

// bill prices the learner's account, less what was spent before, if that is not nil.
func (r *run) bill(drifts []model.Drift, spent []energy.Tally) (energy.Bill, error) {
	account, err := r.learner.Account()
	if err != nil {
		return energy.Bill{}, err
	}
	return r.price(account, drifts, spent), nil
}

func (r *run) price(account model.Account, drifts []model.Drift, spent []energy.Tally) energy.Bill {
	figures := make([]energy.Figures, len(drifts))
	for layer, tally := range account.Layers {
		if spent != nil {
			tally = since(spent[layer], tally)
		}
		figures[layer] = tally.Figures(r.config.Alpha, r.config.CacheCost)
		if r.config.Cost != "" {
			figures[layer].MCost = new(tally.Cost)
		}
		figures[layer].Unconsolidated = drifts[layer].Unconsolidated
		figures[layer].M1Direct = drifts[layer].Distance
	}
	return energy.SumLayers(figures...)
}

// since returns what an account has gained between two readings, in the memory of the second.
func since(before, now energy.Tally) energy.Tally {
	now.Writes.Ups -= before.Writes.Ups
	now.Writes.Downs -= before.Writes.Downs
	now.Writes.Up -= before.Writes.Up
	now.Writes.Down -= before.Writes.Down
	now.Held -= before.Held
	now.Cost -= before.Cost
	for i, power := range before.Powers {
		now.Powers[i] -= power
	}
	return now
}

// counted returns the writes since SimpsonFrom, in the memory of r.uncounted.
func (r *run) counted(writes []int64) []int64 {
	if r.uncounted == nil {
		return writes
	}
	for synapse, count := range writes {
		r.uncounted[synapse] = count - r.uncounted[synapse]
	}
	return r.uncounted
}
