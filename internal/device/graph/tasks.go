package graph

import (
	"errors"

	"github.com/gpurun/gpurun/internal/model"
)

var errOneTask = errors.New("the cpu device does not support --sequence")

func (l *learner) BeginTask(int, model.Samples) error { return errOneTask }
func (l *learner) ValidateOn(model.Samples) error     { return errOneTask }
