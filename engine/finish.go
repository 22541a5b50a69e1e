package engine

import (
	"context"
	"math"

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
	snapshot, err := r.snapshot(r.options.weights || r.config.PerSynapse)
	if err != nil {
		return nil, err
	}
	bill, err := r.bill(snapshot)
	if err != nil {
		return nil, err
	}
	result.Energy = bill
	if last := len(result.Curve) - 1; r.options.curve && (last < 0 || result.Curve[last].Samples != result.Samples) {
		result.Curve = append(result.Curve, Point{result.Samples, result.Accuracy, bill})
	}
	if r.config.PerSynapse && result.Samples > r.config.SimpsonFrom {
		result.Simpson = energy.Simpson(r.counted(snapshot[model.HiddenLayer].M0))
	}
	if r.options.weights {
		result.Network = newNetwork(r.rule, snapshot, r.config.CacheCost)
	}
	// A copy, so that the result does not keep the learner's memory alive.
	return new(*result), nil
}

// snapshot may leave out frozen units, unless whole is set. They add nothing to a bill.
func (r *run) snapshot(whole bool) (model.Snapshot, error) {
	if whole {
		return r.learner.Snapshot()
	}
	return model.PlasticSnapshot(r.learner)
}

func (r *run) bill(snapshot model.Snapshot) (energy.Bill, error) {
	account, err := r.learner.Account()
	if err != nil {
		return energy.Bill{}, err
	}
	figures := make([]energy.Figures, len(snapshot))
	for layer := range figures {
		figures[layer] = account.Layers[layer].Figures(r.config.Alpha, r.config.CacheCost)
		figures[layer].Unconsolidated = snapshot[layer].Unconsolidated
		figures[layer].M1Direct = distance(r.start[layer], snapshot[layer].Weights)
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

func distance(from, to []float32) float64 {
	var sum float64
	for i, w := range to {
		sum += math.Abs(float64(w) - float64(from[i]))
	}
	return sum
}
