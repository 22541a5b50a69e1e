package masks

import (
	"math"

	"github.com/gpurun/gpurun/internal/random"
)

// Kind is the pattern of a mask.
type Kind string

// The kinds of mask.
const (
	None       Kind = "none"
	Synapse    Kind = "synapse"
	Neuron     Kind = "neuron"
	Subnet     Kind = "subnet"
	OutputOnly Kind = "output-only"
)

// Draw says how often a mask is drawn.
type Draw string

// The ways to draw a mask.
const (
	Fixed     Draw = "fixed"
	PerSample Draw = "per-sample"
	PerClass  Draw = "per-class"
	PerTask   Draw = "per-task"
)

// Mask restricts plasticity in a network of Inputs × Hidden × Classes units, biases aside.
// A deeper network has one Mask for each hidden layer, whose Classes are the units of the layer above.
type Mask struct {
	Kind                    Kind
	Draw                    Draw
	Inputs, Hidden, Classes int
	// Units is the number of plastic units under Neuron and Subnet.
	Units int
	// Fractions are the plastic shares of the two layers under Synapse.
	Fractions [2]float64
	Seed      uint64
	// Task is the current one of a sequence, counted from 0. Only PerTask reads it.
	Task int
}

// Plastic is one draw of a mask. A synapse is plastic if every subset that concerns it agrees.
type Plastic struct {
	// Rows holds the units whose incoming synapses are plastic.
	Rows Subset
	// Columns holds the units whose outgoing synapses are plastic. The output bias is no unit.
	Columns Subset
	// Hidden holds synapses of the hidden layer, numbered input·Hidden + unit.
	Hidden Subset
	// Output holds synapses of the output layer, numbered class·(Hidden+1) + unit.
	Output Subset
}

// At returns the mask for the sample presented at a step, counted from 0.
func (m Mask) At(step int64, label int) Plastic {
	var draw uint64
	switch m.Draw {
	case PerSample:
		draw = uint64(step)
	case PerClass:
		draw = uint64(label)
	case PerTask:
		draw = uint64(m.Task)
	case Fixed:
	}
	drawn := func(stream random.Stream, count, total int) Subset {
		return Subset{Count: count, Total: total, Random: true, Key: uint64(random.NewKey(m.Seed, stream, draw))}
	}
	all := func(total int) Subset { return Subset{Count: total, Total: total} }
	p := Plastic{
		Rows: all(m.Hidden), Columns: all(m.Hidden),
		Hidden: all(m.Hidden * (m.Inputs + 1)), Output: all(m.Classes * (m.Hidden + 1)),
	}
	switch m.Kind {
	case Synapse:
		p.Hidden = drawn(random.HiddenMask, share(m.Fractions[0], p.Hidden.Total), p.Hidden.Total)
		p.Output = drawn(random.OutputMask, share(m.Fractions[1], p.Output.Total), p.Output.Total)
	case Neuron, Subnet:
		p.Rows = drawn(random.UnitMask, min(m.Units, m.Hidden), m.Hidden)
		p.Rows.Random = m.Draw != Fixed && m.Draw != PerTask
		if m.Draw == PerTask && p.Rows.Count < m.Hidden {
			p.Rows.First = m.Task * p.Rows.Count % m.Hidden
		}
		if m.Kind == Subnet {
			p.Columns = p.Rows
		}
	case OutputOnly:
		p.Rows.Count = 0
	case None:
	}
	return p
}

// Incoming reports whether w1[unit, input] is plastic.
func (p Plastic) Incoming(unit, input int) bool {
	return p.Rows.Contains(unit) && p.Hidden.Contains(input*p.Rows.Total+unit)
}

// Outgoing reports whether w2[class, unit] is plastic.
func (p Plastic) Outgoing(class, unit int) bool {
	hidden := p.Columns.Total
	return (unit == hidden || p.Columns.Contains(unit)) && p.Output.Contains(class*(hidden+1)+unit)
}

// OptimalFractions returns the plastic shares of the two layers that keep the given number
// of plastic paths from each input to each output with the fewest plastic synapses.
func OptimalFractions(paths float64, inputs, hidden, classes int) [2]float64 {
	excess := math.Sqrt(float64(hidden) * float64(classes) / (paths * float64(inputs)))
	return [2]float64{min(1, paths/float64(hidden)*max(1, excess)), min(1, 1/excess)}
}

// share rounds fraction·total, halves up. The nudge keeps a decimal half such as
// 0.009·1500, which binary arithmetic puts just below 13.5, a half.
func share(fraction float64, total int) int {
	return int(math.Round(fraction * float64(total) * (1 + 0x1p-50)))
}
