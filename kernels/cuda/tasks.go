//go:build gpu

package cuda

import (
	"errors"

	"github.com/gpurun/gpurun/internal/model"
)

var errOneTask = errors.New("the cuda device does not support --sequence")

func (l *learner) BeginTask(int, model.Samples) error { return errOneTask }
func (l *learner) ValidateOn(model.Samples) error     { return errOneTask }
