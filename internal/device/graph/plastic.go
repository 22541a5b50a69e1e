package graph

import "github.com/gpurun/gpurun/internal/model"

func (l *learner) PlasticSnapshot() (model.Snapshot, error) { return model.PlasticSnapshot(l.device) }
