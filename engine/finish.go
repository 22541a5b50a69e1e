package engine

import (
	"context"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
)

// finish completes the result of a run that has ended.
func (r *run) finish(ctx context.Context) (*Result, error) {
	if !r.options.discard {
		ctx = context.WithoutCancel(ctx)
	} else if r.result.Status == Interrupted {
		return nil, ctx.Err()
	}
	result := &r.result
	if r.measuredAt != result.Samples {
		if err := r.measure(ctx, 0); err != nil {
			return nil, err
		}
	}
	// The last step can leave finite weights whose outputs are not.
	if result.Status == Limit && r.validator.overflowed {
		result.Status = Diverged
	}
	drifts, err := r.reportSynapses()
	if err != nil {
		return nil, err
	}
	bill, err := r.bill(drifts)
	if err != nil {
		return nil, err
	}
	result.Energy = bill
	if last := len(result.Curve) - 1; r.options.curve && (last < 0 || result.Curve[last].Samples != result.Samples) {
		result.Curve = append(result.Curve, Point{Samples: result.Samples, Accuracy: result.Accuracy, Energy: bill})
	}
	// A copy, so that the result does not keep the learner's memory alive.
	return new(*result), nil
}

// reportSynapses adds what was asked of single synapses to the result. The drifts that it returns
// come from the same snapshot, so that a GPU's weights are fetched once.
func (r *run) reportSynapses() ([]model.Drift, error) {
	if !r.options.weights && !r.config.PerSynapse {
		return model.Drifts(r.learner, r.start)
	}
	snapshot, err := r.learner.Snapshot()
	if err != nil {
		return nil, err
	}
	if r.config.PerSynapse && r.result.Samples > r.config.SimpsonFrom {
		r.result.Simpson = energy.Simpson(r.counted(snapshot[model.HiddenLayer].M0))
	}
	if r.options.weights {
		r.result.Network = newNetwork(r.rule, snapshot, r.config.CacheCost)
	}
	return snapshot.Drifts(r.start), nil
}

func (r *run) bill(drifts []model.Drift) (energy.Bill, error) {
	account, err := r.learner.Account()
	if err != nil {
		return energy.Bill{}, err
	}
	figures := make([]energy.Figures, len(drifts))
	for layer := range figures {
		figures[layer] = account.Layers[layer].Figures(r.config.Alpha, r.config.CacheCost)
		figures[layer].Unconsolidated = drifts[layer].Unconsolidated
		figures[layer].M1Direct = drifts[layer].Distance
	}
	return energy.NewBill(figures[model.HiddenLayer], figures[model.OutputLayer]), nil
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
