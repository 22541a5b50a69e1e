package graph

import (
	"math"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
)

// The roles.
func asSamples(t *kernels.Tensors) **tensor.Dense { return &t.Samples }
func asInputs(t *kernels.Tensors) **tensor.Dense  { return &t.Inputs }
func asHidden(t *kernels.Tensors) **tensor.Dense  { return &t.Hidden }
func asOutput(t *kernels.Tensors) **tensor.Dense  { return &t.Output }
func asDrive(t *kernels.Tensors) **tensor.Dense   { return &t.Drive }
func asDelta(t *kernels.Tensors) **tensor.Dense   { return &t.Delta }
func asWinners(t *kernels.Tensors) **tensor.Dense { return &t.Winners }
func asLedger(t *kernels.Tensors) **tensor.Dense  { return &t.Ledger }
func asScores(t *kernels.Tensors) **tensor.Dense  { return &t.Scores }
func asTasks(t *kernels.Tensors) **tensor.Dense   { return &t.Tasks }

// state is the nodes that one block hands on to the next. The ops that learn also change w2 in
// place, as an op has only one result.
type state struct{ w1, w2, ledger *gorgonia.Node }

// wireTraining chains the blocks of one run.
func wireTraining(b builder, d kernels.Device, winners model.WinnerForm) {
	// Blocks share their buffers, so each takes the last one's ledger in order to wait for it.
	gather := operation{name: "gather", kernel: d.Gather, operands: []role{asSamples, asLedger}, result: asInputs}
	schedule, wire := d.Schedule(), wireStepwise
	if schedule.Blocked {
		wire = wireBlocked
	}
	samples := b.input("samples", asSamples)
	s := state{w1: b.input("w1", asHidden), w2: b.input("w2", asOutput), ledger: b.input("ledger", asLedger)}
	for i := range schedule.Blocks {
		block := kernels.Span{First: i * schedule.Block, Count: schedule.Block}
		s = wire(b, d, block, b.apply(gather, block, samples, s.ledger), s, winners)
	}
}

// wireBlocked learns a block of a rank-one rule. Step t adds δ_t·u_tᵀ to w1, where u is the
// winners among the inputs, and without such a selection the inputs themselves.
func wireBlocked(b builder, d kernels.Device, block kernels.Span, x *gorgonia.Node, s state, winners model.WinnerForm) state {
	var (
		selection = operation{name: "select", kernel: d.Select, operands: []role{asInputs}, result: asWinners}
		forward   = operation{name: "forward", kernel: d.Forward, operands: []role{asHidden, asOutput, asInputs, asWinners}, result: asDrive}
		backward  = operation{name: "backward", kernel: d.Backward, operands: []role{asDrive, asOutput, asInputs}, result: asDelta}
		write     = operation{name: "write", kernel: d.Write, operands: []role{asHidden, asDelta, asWinners}, result: asHidden}
		charge    = operation{name: "charge", kernel: d.Charge, operands: []role{asLedger, asHidden, asOutput, asDelta, asWinners}, result: asLedger}
	)
	u := x
	if winners == model.SameInputs {
		u = b.apply(selection, block, x)
	}
	drive := b.apply(forward, block, s.w1, s.w2, x, u)
	delta := b.apply(backward, block, drive, s.w2, x)
	s.w1 = b.apply(write, block, s.w1, delta, u)
	s.ledger = b.apply(charge, block, s.ledger, s.w1, s.w2, delta, u)
	return s
}

// wireStepwise learns a block of any rule. Its steps are fused into one op, because Gorgonia
// compiles in time that grows with the square of the nodes, and a run should hold many blocks.
func wireStepwise(b builder, d kernels.Device, block kernels.Span, x *gorgonia.Node, s state, winners model.WinnerForm) state {
	step := []kernels.Kernel{d.Forward, d.Backward, d.Select, d.Write}
	if winners == model.AllWin {
		step = []kernels.Kernel{d.Forward, d.Backward, d.Write}
	}
	var (
		steps = operation{
			name: "steps", kernel: forEachSample(step), operands: []role{asHidden, asOutput, asInputs, asLedger}, result: asHidden,
			scratch: []role{asDrive, asDelta, asWinners},
		}
		charge = operation{name: "charge", kernel: d.Charge, operands: []role{asLedger, asHidden, asOutput, asInputs}, result: asLedger}
	)
	s.w1 = b.apply(steps, block, s.w1, s.w2, x, s.ledger)
	s.ledger = b.apply(charge, block, s.ledger, s.w1, s.w2, x)
	return s
}

// forEachSample fuses the kernels of one step into a kernel for a block.
func forEachSample(step []kernels.Kernel) kernels.Kernel {
	return func(block kernels.Span, t *kernels.Tensors) error {
		for i := range block.Count {
			for _, kernel := range step {
				if err := kernel(kernels.Span{First: block.First + i, Count: 1}, t); err != nil {
					return err
				}
			}
		}
		return nil
	}
}

// wireValidation is one op for a whole validation, whose kernel stages and classifies a batch at a
// time. A run for each batch would be too short.
func wireValidation(b builder, validate kernels.Kernel) {
	o := operation{
		name: "validate", kernel: validate, operands: []role{asHidden, asOutput}, result: asScores,
		scratch: []role{asSamples, asInputs, asDrive},
	}
	b.apply(o, kernels.Span{Count: math.MaxInt}, b.input("w1", asHidden), b.input("w2", asOutput))
}

// WireCohort is a [kernels.Wiring]. Its one op is a whole launch.
func WireCohort(cohort kernels.Cohort) (run func(tasks int) error, err error) {
	p, err := compile(cohort, func(b builder) { wireLaunch(b, cohort) })
	if err != nil {
		return nil, err
	}
	return p.execute, nil
}

func wireLaunch(b builder, cohort kernels.Cohort) {
	advance := operation{name: "advance", kernel: cohort.Advance, operands: []role{asTasks, asSamples}, result: asScores}
	b.apply(advance, kernels.Span{Count: math.MaxInt}, b.input("tasks", asTasks), b.input("samples", asSamples))
}
