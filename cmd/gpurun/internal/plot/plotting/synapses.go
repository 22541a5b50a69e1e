package plotting

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/internal/files/arrays"
)

func drawSynapses(path string, r Request) (figures.Figure, error) {
	if err := r.refuseSweepFlags("a saved network"); err != nil {
		return figures.Figure{}, err
	}
	if r.X != "" {
		return figures.Figure{}, requestErrorf("--x has no effect on a saved network")
	}
	figure := figures.Figure{Columns: 2, PanelWidth: 340, PanelHeight: 290}
	if r.YScale != "linear" {
		figure.Note = "Grey synapses never changed."
	}
	for _, energy := range r.yOr("m1") {
		if energy != "m0" && energy != "m1" {
			return figures.Figure{}, requestErrorf("--y must be m0 or m1 for a saved network, not %q", energy)
		}
		hidden, err := readLayer(path, energy+"_w1")
		if err != nil {
			return figures.Figure{}, err
		}
		output, err := readLayer(path, energy+"_w2")
		if err != nil {
			return figures.Figure{}, err
		}
		figure.Panels = append(figure.Panels, synapsePanels(hidden, output, figures.Axis{Label: energy, Log: r.YScale != "linear"})...)
	}
	return figure, nil
}

func readLayer(path, name string) (*figures.Image, error) {
	shape, values, err := arrays.ReadArray[float64](path, name)
	if errors.Is(err, arrays.ErrNoArray) {
		return nil, fmt.Errorf("%s has no array %s: save the network with `gpurun train --per-synapse --save`", path, name)
	} else if err != nil {
		return nil, err
	}
	if len(shape) != 2 || len(values) == 0 {
		return nil, fmt.Errorf("%s: %s should be a matrix of synapses, but has the shape %v", path, name, shape)
	}
	return &figures.Image{Columns: shape[1], Values: values}, nil
}

// synapsePanels shows each layer as its matrix and, if the inputs form a square, as pictures too.
func synapsePanels(hidden, output *figures.Image, scale figures.Axis) []figures.Panel {
	units, inputs := len(hidden.Values)/hidden.Columns, hidden.Columns-1
	panels := []figures.Panel{
		{Title: fmt.Sprintf("Hidden layer: %d units (rows) by %d inputs and the bias", units, inputs), X: scale, Image: hidden},
		{Title: fmt.Sprintf("Output layer: %d classes (rows) by %d units and the bias", len(output.Values)/output.Columns, output.Columns-1), X: scale, Image: output},
	}
	side := int(math.Sqrt(float64(inputs)))
	if side < 2 || side*side != inputs {
		return panels
	}
	total := make([]float64, inputs)
	for unit := range units {
		floats.Add(total, hidden.Values[unit*hidden.Columns:][:inputs])
	}
	const mostTiles = 36
	shown := min(units, mostTiles)
	return append(panels,
		figures.Panel{Title: "Each input, summed over the units", X: scale, Image: &figures.Image{Columns: side, Values: total, Square: true}},
		figures.Panel{Title: fmt.Sprintf("The inputs of the first %d units", shown), X: scale, Image: tiles(hidden, shown, side)},
	)
}

// tiles sets out rows of a layer as pictures, with a blank line between them.
func tiles(layer *figures.Image, count, side int) *figures.Image {
	across := int(math.Ceil(math.Sqrt(float64(count))))
	width, height := across*(side+1)-1, (count+across-1)/across*(side+1)-1
	sheet := &figures.Image{Columns: width, Values: make([]float64, width*height), Square: true}
	floats.AddConst(math.NaN(), sheet.Values)
	for unit := range count {
		top, left := unit/across*(side+1), unit%across*(side+1)
		for row := range side {
			copy(sheet.Values[(top+row)*width+left:], layer.Values[unit*layer.Columns+row*side:][:side])
		}
	}
	return sheet
}
