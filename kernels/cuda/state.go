//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"cmp"
	"fmt"

	"gorgonia.org/cu"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cuda/internal/driver"
)

// ledgerName is a layer's key in [model.State.Private]. Another layout of a ledger needs another name.
func ledgerName(index int) string { return fmt.Sprint("cuda/ledger/", index+1) }

// Save only copies. A request ends with all its writes made, and leaves nothing for the next but the
// layers' arrays, their ledgers, Progress, and masks that can be drawn again.
func (l *learner) Save() (*model.State, error) {
	account, err := l.Account()
	if err != nil {
		return nil, err
	}
	state := &model.State{Steps: l.steps, Task: l.task, Account: account, Private: map[string][]byte{}}
	progress := make([]C.Progress, 1)
	err = l.session.transfer(func(stream *driver.Stream) error {
		for index := range l.rule.Layers {
			state.Layers = append(state.Layers, l.saveLayer(stream, index))
			if layer := l.layerAt(index); layer.slots > 0 {
				g := l.newLedger(layer)
				if err := g.download(stream, layer); err != nil {
					return err
				}
				state.Private[ledgerName(index)] = g.bytes
			}
		}
		return driver.Download(stream, progress, cu.DevicePtr(l.runs[0].progress))
	})
	if err := l.note(err); err != nil {
		return nil, err
	}
	state.Updates = l.steps - int64(progress[0].gatedSteps)
	return state, nil
}

// saveLayer leaves any error in l.failure. The device keeps no moments and no s where they cannot
// affect a later step, and those are saved as 0.
func (l *learner) saveLayer(stream *driver.Stream, index int) model.LayerState {
	layer, formulas, propose := l.layerAt(index), l.formulas[index], l.rule.Layers[index].Propose
	s := model.LayerState{
		Persistent: downloadMatrix[float32](l, stream, index, layer.weights),
		Transient:  downloadMatrix[float32](l, stream, index, layer.transient),
		M0:         downloadMatrix[int64](l, stream, index, layer.m0),
		M1:         downloadMatrix[float64](l, stream, index, layer.m1),
		Held:       downloadMatrix[float64](l, stream, index, layer.held),
		Cost:       downloadMatrix[float64](l, stream, index, formulas.costs),
	}
	plasticRows := func(from C.u64) []float32 { return downloadRows[float32](l, stream, index, int(layer.rows), from) }
	if propose.Optimizer == model.Adam {
		s.Mean, s.Square = plasticRows(layer.mean), plasticRows(layer.variance)
	}
	if propose.State != nil {
		s.Own = plasticRows(formulas.state)
	}
	return s
}

// resume puts a checked state into a run that has learned nothing. Its persistent weights are already there.
func (l *learner) resume(stream *driver.Stream, state *model.State) error {
	l.steps, l.drawStep, l.task = state.Steps, state.Steps, state.Task
	l.setReport(state.Account)
	for index, s := range state.Layers {
		if err := l.resumeLayer(stream, index, s); err != nil {
			return err
		}
		if layer := l.layerAt(index); layer.slots > 0 {
			g := l.newLedger(layer)
			g.restore(state.Private[ledgerName(index)], state.Account.Layers[index])
			if err := g.upload(stream, layer); err != nil {
				return err
			}
		}
	}
	return driver.Upload(stream, cu.DevicePtr(l.runs[0].progress), []C.Progress{{
		nonFinite: flag(state.Account.NonFinite), gatedSteps: C.i64(state.Steps - state.Updates),
		meanCorrection: adamCorrection(model.AdamBeta1, state.Updates), varianceCorrection: adamCorrection(model.AdamBeta2, state.Updates),
	}})
}

func (l *learner) resumeLayer(stream *driver.Stream, index int, s model.LayerState) error {
	layer, formulas := l.layerAt(index), l.formulas[index]
	columns, pitch := int(layer.columns), int(layer.pitch)
	plasticRows := func(to C.u64, matrix []float32) error {
		return uploadMatrix(stream, columns, pitch, to, matrix[:min(len(matrix), int(layer.rows)*columns)])
	}
	return cmp.Or(
		uploadMatrix(stream, columns, pitch, layer.transient, s.Transient),
		uploadMatrix(stream, columns, pitch, layer.m0, s.M0),
		uploadMatrix(stream, columns, pitch, layer.m1, s.M1),
		uploadMatrix(stream, columns, pitch, layer.held, s.Held),
		uploadMatrix(stream, columns, pitch, formulas.costs, s.Cost),
		plasticRows(layer.mean, s.Mean), plasticRows(layer.variance, s.Square), plasticRows(formulas.state, s.Own))
}

// adamCorrection is 1 − βⁿ with the very bits that record_gate in src/proposal.cuh reaches after n updates.
// It stops changing within 40,000 of them.
func adamCorrection(beta float64, updates int64) C.double {
	var correction float64
	for range updates {
		// The conversion keeps the compiler from fusing the product.
		next := 1 - float64(beta*(1-correction))
		if next == correction {
			break
		}
		correction = next
	}
	return C.double(correction)
}
