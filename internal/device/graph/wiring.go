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
func asInner(t *kernels.Tensors) **tensor.Dense   { return &t.Inner }
func asOutput(t *kernels.Tensors) **tensor.Dense  { return &t.Output }
func asDrive(t *kernels.Tensors) **tensor.Dense   { return &t.Drive }
func asDelta(t *kernels.Tensors) **tensor.Dense   { return &t.Delta }
func asWinners(t *kernels.Tensors) **tensor.Dense { return &t.Winners }
func asLedger(t *kernels.Tensors) **tensor.Dense  { return &t.Ledger }
func asScores(t *kernels.Tensors) **tensor.Dense  { return &t.Scores }
func asTasks(t *kernels.Tensors) **tensor.Dense   { return &t.Tasks }

// state is the nodes that one block hands on to the next. The ops that learn also change the layers
// above w1 in place, as an op has only one result. inner is nil in a network with one hidden layer.
type state struct{ w1, inner, output, ledger *gorgonia.Node }

// weightsOf returns a state with a node for each of the device's tensors of weights.
func weightsOf(b builder, d kernels.Device) state {
	s := state{w1: b.input("w1", asHidden), output: b.input("output", asOutput)}
	if d.Tensors().Inner != nil {
		s.inner = b.input("inner", asInner)
	}
	return s
}

// applyAbove applies an operation that also takes the layers above w1, on its last edges.
func (s state) applyAbove(b builder, o operation, span kernels.Span, operands ...*gorgonia.Node) *gorgonia.Node {
	o.operands, operands = append(o.operands, asOutput), append(operands, s.output)
	if s.inner != nil {
		o.operands, operands = append(o.operands, asInner), append(operands, s.inner)
	}
	return b.apply(o, span, operands...)
}

// wireTraining chains the blocks of one run.
func wireTraining(b builder, d kernels.Device, winners model.WinnerForm) {
	// Blocks share their buffers, so each takes the last one's ledger in order to wait for it.
	gather := operation{name: "gather", kernel: d.Gather, operands: []role{asSamples, asLedger}, result: asInputs}
	schedule, wire := d.Schedule(), wireStepwise
	if schedule.Blocked {
		wire = wireBlocked
	}
	samples := b.input("samples", asSamples)
	s := weightsOf(b, d)
	s.ledger = b.input("ledger", asLedger)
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
		forward   = operation{name: "forward", kernel: d.Forward, operands: []role{asHidden, asInputs, asWinners}, result: asDrive}
		backward  = operation{name: "backward", kernel: d.Backward, operands: []role{asDrive, asInputs}, result: asDelta}
		write     = operation{name: "write", kernel: d.Write, operands: []role{asHidden, asDelta, asWinners}, result: asHidden}
		charge    = operation{name: "charge", kernel: d.Charge, operands: []role{asLedger, asHidden, asDelta, asWinners}, result: asLedger}
	)
	u := x
	if winners == model.SameInputs {
		u = b.apply(selection, block, x)
	}
	drive := s.applyAbove(b, forward, block, s.w1, x, u)
	delta := s.applyAbove(b, backward, block, drive, x)
	s.w1 = b.apply(write, block, s.w1, delta, u)
	s.ledger = s.applyAbove(b, charge, block, s.ledger, s.w1, delta, u)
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
			name: "steps", kernel: forEachSample(step), operands: []role{asHidden, asInputs, asLedger}, result: asHidden,
			scratch: []role{asDrive, asDelta, asWinners},
		}
		charge = operation{name: "charge", kernel: d.Charge, operands: []role{asLedger, asHidden, asInputs}, result: asLedger}
	)
	s.w1 = s.applyAbove(b, steps, block, s.w1, x, s.ledger)
	s.ledger = s.applyAbove(b, charge, block, s.ledger, s.w1, x)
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
func wireValidation(b builder, d kernels.Device, validate kernels.Kernel) {
	o := operation{
		name: "validate", kernel: validate, operands: []role{asHidden}, result: asScores,
		scratch: []role{asSamples, asInputs, asDrive},
	}
	s := weightsOf(b, d)
	s.applyAbove(b, o, kernels.Span{Count: math.MaxInt}, s.w1)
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
