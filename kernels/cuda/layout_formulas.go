//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"cmp"

	"gorgonia.org/cu"

	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/kernels/cuda/internal/driver"
)

// addFormulas gives a layer what its formulas need. Only the first rows of its matrix can change.
func (l *layout) addFormulas(layer *C.Layer, index, allRows int) {
	p, f := l.programs[index], &l.formulas[index]
	if p == nil {
		return
	}
	layer.formulas, layer.hasMemory, f.hasState = scratch[C.Formulas](l, 1), layer.hasMemory|flag(p.hasState), flag(p.hasState)
	place := func(code program) C.Program {
		return C.Program{code: scratch[C.Instruction](l, len(code)), length: C.int(len(code))}
	}
	f.row, f.propose, f.score, f.cost = place(p.row), place(p.propose), place(p.score), place(p.cost)
	for variable, code := range variableCodes {
		if f.cells[code] = C.NO_CELL; p.reads(variable) {
			f.cells[code] = p.variables[variable]
		}
	}
	plastic := int(layer.rows) * int(layer.pitch)
	if p.reads(formula.Start) {
		f.start = scratch[float32](l, plastic)
	}
	if p.keepsState {
		f.state = zeros[float32](l, plastic)
	}
	if l.priced() && l.first().Charge.PerSynapse {
		f.costs = zeros[float64](l, allRows*int(layer.pitch))
	}
}

// addEvaluation sets what the formulas of all layers share.
func (l *layout) addEvaluation(run *C.Run) {
	run.cellsAt, run.cellFloats, run.priced = C.int(l.cellsAt), C.int(l.cellFloats), flag(l.priced())
	run.needsGatedErrors = flag(l.first().NeedsGatedErrors())
	if l.cellsAt < 0 && l.cellFloats > 0 {
		run.farCells = scratch[float32](l, l.learning().largestTeam()*l.cellFloats)
	}
	if l.programs[len(l.hidden)].reads(formula.Post) {
		run.outputs = scratch[float32](l, l.mostOwners()*l.classes)
	}
}

// uploadFormulas copies in a layer's programs, and its initial weights again if they read those.
func (l *layout) uploadFormulas(stream *driver.Stream, index int, start []float32) error {
	p, f, layer := l.programs[index], l.formulas[index], l.layerAt(index)
	if p == nil {
		return nil
	}
	upload := func(to C.Program, code program) error { return driver.Upload(stream, cu.DevicePtr(to.code), code) }
	err := cmp.Or(upload(f.row, p.row), upload(f.propose, p.propose), upload(f.score, p.score), upload(f.cost, p.cost),
		driver.Upload(stream, cu.DevicePtr(layer.formulas), []C.Formulas{f}))
	if err != nil || f.start == 0 {
		return err
	}
	return uploadMatrix(stream, int(layer.columns), int(layer.pitch), f.start, start[:int(layer.rows)*int(layer.columns)])
}
