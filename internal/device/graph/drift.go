package graph

import "github.com/gpurun/gpurun/internal/model"

func (l *learner) Drifts(start model.Weights) ([]model.Drift, error) {
	return model.Drifts(l.device, start)
}
