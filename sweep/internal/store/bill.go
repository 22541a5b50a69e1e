package store

import (
	"cmp"
	"math"
	"strconv"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/engine"
)

// This file reads the figures of a result, in which a number that was not finite is null.

// storedNumber reads a null as NaN.
type storedNumber float64

func (n *storedNumber) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		*n = storedNumber(math.NaN())
		return nil
	}
	value, err := strconv.ParseFloat(string(text), 64)
	*n = storedNumber(value)
	return err
}

type storedFigures struct {
	M0             int64                   `json:"m0"`
	M1             storedNumber            `json:"m1"`
	M0LTP          int64                   `json:"m0_ltp"`
	M1LTP          storedNumber            `json:"m1_ltp"`
	M1Transient    storedNumber            `json:"m1_transient"`
	M1Direct       storedNumber            `json:"m1_direct"`
	Unconsolidated storedNumber            `json:"unconsolidated"`
	MAlpha         map[string]storedNumber `json:"m_alpha"`
	MCost          *float64                `json:"m_cost"`
}

// figures needs to know if the run has a cost formula, as m_cost is also null without one.
func (f storedFigures) figures(hasCost bool) energy.Figures {
	figures := energy.Figures{
		M0: f.M0, M1: float64(f.M1), M0LTP: f.M0LTP, M1LTP: float64(f.M1LTP),
		M1Transient: float64(f.M1Transient), M1Direct: float64(f.M1Direct), Unconsolidated: float64(f.Unconsolidated),
	}
	if hasCost {
		figures.MCost = cmp.Or(f.MCost, new(math.NaN()))
	}
	if f.MAlpha != nil {
		figures.MAlpha = make(map[string]float64, len(f.MAlpha))
	}
	for alpha, sum := range f.MAlpha {
		figures.MAlpha[alpha] = float64(sum)
	}
	return figures
}

type storedBill struct {
	storedFigures
	Hidden, Output storedFigures
	Layers         []storedFigures
}

func (b storedBill) bill(hasCost bool) energy.Bill {
	bill := energy.Bill{Figures: b.figures(hasCost), Hidden: b.Hidden.figures(hasCost), Output: b.Output.figures(hasCost)}
	if len(b.Layers) == 0 {
		// A result that was stored without its layers has these two.
		b.Layers = []storedFigures{b.Hidden, b.Output}
	}
	for _, layer := range b.Layers {
		bill.Layers = append(bill.Layers, layer.figures(hasCost))
	}
	return bill
}

type storedTask struct {
	Status     engine.Status
	Samples    int64
	Energy     storedBill
	Accuracies []storedNumber
}

func (t storedTask) task(hasCost bool) engine.Task {
	task := engine.Task{Status: t.Status, Samples: t.Samples, Energy: t.Energy.bill(hasCost)}
	for _, accuracy := range t.Accuracies {
		task.Accuracies = append(task.Accuracies, float64(accuracy))
	}
	return task
}
