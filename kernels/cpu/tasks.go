package cpu

import (
	"fmt"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
)

// BeginTask takes the tiles' sums afresh, as Open does. A task then rounds like a run that starts
// from the same weights.
func (d *device) BeginTask(number int, train model.Samples) error {
	if number < 0 {
		return fmt.Errorf("there is no task number %d", number)
	}
	if err := d.checkInputs(train); err != nil {
		return err
	}
	d.training.take(train, nil)
	for _, s := range d.steppers {
		s.drawer.mask.Task = number
	}
	return d.call(func(kernels.Span) {
		for tile := range d.plastic.count() {
			d.hidden.refreshSums(tile)
		}
		d.path.beginTask()
	}, kernels.Span{}, &d.tensors)
}

func (d *device) ValidateOn(validation model.Samples) error {
	if err := d.checkInputs(validation); err != nil {
		return err
	}
	d.validation.take(validation, nil)
	return nil
}

// checkInputs guards the assembly, which checks no bounds.
func (d *device) checkInputs(data model.Samples) error {
	if data.Inputs != d.hiddenRule.Inputs {
		return fmt.Errorf("the samples have %d inputs, but the network has %d", data.Inputs, d.hiddenRule.Inputs)
	}
	return nil
}
