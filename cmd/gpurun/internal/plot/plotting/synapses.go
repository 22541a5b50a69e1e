package plotting

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/internal/files/arrays"
)

// synapseQuantity is something that a saved network has for each synapse.
type synapseQuantity struct {
	// array is the name of a layer's array, but for the layer's number.
	array  string
	label  string
	shades figures.Shades
	// savedBy is the flags of train that write it.
	savedBy string
}

// synapseQuantities holds the values of --y.
var synapseQuantities = map[string]synapseQuantity{
	"m0":      {"m0_w", "m0", figures.Heat, "--per-synapse --save"},
	"m1":      {"m1_w", "m1", figures.Heat, "--per-synapse --save"},
	"m_cost":  {"m_cost_w", "m_cost", figures.Heat, "--cost FORMULA --per-synapse --save"},
	"weights": {"w", "weight", figures.Signed, "--save"},
	"mask":    {"mask", "frozen (0) or plastic (1)", figures.Share, "--save"},
}

// mostMasks is how many of a layer's masks can still be told apart in one panel.
const mostMasks = 10

// savedLayer is a layer's matrix of one quantity. With a mask for each task or class it has several.
type savedLayer struct {
	matrices, rows, columns int
	values                  []float64
}

func (l savedLayer) hasNegative() bool {
	return slices.ContainsFunc(l.values, func(value float64) bool { return value < 0 })
}

func drawSynapses(path string, r Request) (figures.Figure, error) {
	if err := r.refuseSweepFlags("a saved network"); err != nil {
		return figures.Figure{}, err
	}
	if r.X != "" {
		return figures.Figure{}, requestErrorf("--x has no effect on a saved network")
	}
	figure := figures.Figure{Columns: 2, PanelWidth: 340, PanelHeight: 290}
	for _, y := range r.yOr("m1") {
		quantity, known := synapseQuantities[y]
		if !known {
			return figures.Figure{}, requestErrorf("--y must be m0, m1, m_cost, weights or mask for a saved network, not %q", y)
		}
		layers, err := quantity.read(path)
		if err != nil {
			return figures.Figure{}, err
		}
		if y == "m_cost" && slices.ContainsFunc(layers, savedLayer.hasNegative) {
			quantity.shades = figures.Signed
		}
		scale := figures.Axis{Label: quantity.label, Log: quantity.shades == figures.Heat && r.YScale != "linear"}
		if scale.Log {
			figure.Note = "Synapses whose energy is grey never changed."
			if slices.Contains(r.Y, "m_cost") {
				figure.Note = "Synapses whose energy is grey spent nothing."
			}
		} else if r.YScale == "log" {
			r.Note(fmt.Sprintf("The colours of --y %s are on a linear scale, as a logarithmic one cannot show all its values.", y))
		}
		if slices.ContainsFunc(layers, func(l savedLayer) bool { return floats.HasNaN(l.values) }) {
			r.Note(fmt.Sprintf("Some values of --y %s are not numbers, as after a run that diverged. They are left white.", y))
		}
		panels := layerPanels(layers)
		if y != "mask" {
			panels = append(panels, inputPanels(layers[0], len(layers) > 2)...)
		}
		for _, panel := range panels {
			panel.X, panel.Image.Shades = scale, quantity.shades
			figure.Panels = append(figure.Panels, panel)
		}
	}
	return figure, nil
}

// read returns the hidden layers, and then the output layer.
func (q synapseQuantity) read(path string) ([]savedLayer, error) {
	var layers []savedLayer
	for {
		name := fmt.Sprint(q.array, len(layers)+1)
		shape, values, err := arrays.ReadArray[float64](path, name)
		switch {
		case errors.Is(err, arrays.ErrNoArray) && len(layers) >= 2:
			return layers, nil
		case errors.Is(err, arrays.ErrNoArray):
			return nil, fmt.Errorf("%s has no array %s: save the network with `gpurun train %s`, or choose another --y of m0, m1, m_cost, weights and mask", path, name, q.savedBy)
		case err != nil:
			return nil, err
		case len(values) == 0 || len(shape) != 2 && (len(shape) != 3 || q.array != "mask"):
			return nil, fmt.Errorf("%s: %s should be a matrix of synapses, but has the shape %v", path, name, shape)
		}
		rows, columns := shape[len(shape)-2], shape[len(shape)-1]
		layers = append(layers, savedLayer{len(values) / (rows * columns), rows, columns, values})
	}
}

// layerPanels shows each layer as its matrix.
func layerPanels(layers []savedLayer) []figures.Panel {
	var panels []figures.Panel
	for i, layer := range layers {
		name, rows, columns := "Hidden layer", "units", "units"
		if i == 0 {
			columns = "inputs"
		}
		if i == len(layers)-1 {
			name, rows = "Output layer", "classes"
		} else if len(layers) > 2 {
			name += fmt.Sprint(" ", i+1)
		}
		title := fmt.Sprintf("%s: %d %s (rows) by %d %s and the bias", name, layer.rows, rows, layer.columns-1, columns)
		if layer.matrices > mostMasks {
			title += fmt.Sprintf(". The first %d of its %d masks, from the left", mostMasks, layer.matrices)
		} else if layer.matrices > 1 {
			title += fmt.Sprintf(". Its %d masks, from the left", layer.matrices)
		}
		panels = append(panels, figures.Panel{Title: title, Image: layer.sideBySide()})
	}
	return panels
}

// sideBySide sets out a layer's matrices, with a blank strip between them.
func (l savedLayer) sideBySide() *figures.Image {
	if l.matrices == 1 {
		return &figures.Image{Columns: l.columns, Values: l.values}
	}
	shown, gap := min(l.matrices, mostMasks), slices.Repeat([]float64{math.NaN()}, l.columns/10+1)
	sheet := &figures.Image{Columns: shown*(l.columns+len(gap)) - len(gap)}
	sheet.Values = make([]float64, 0, l.rows*sheet.Columns)
	for row := range l.rows {
		for matrix := range shown {
			if matrix > 0 {
				sheet.Values = append(sheet.Values, gap...)
			}
			sheet.Values = append(sheet.Values, l.values[(matrix*l.rows+row)*l.columns:][:l.columns]...)
		}
	}
	return sheet
}

// inputPanels shows the first layer as pictures, if its inputs form a square.
func inputPanels(first savedLayer, isDeep bool) []figures.Panel {
	inputs := first.columns - 1
	side := int(math.Sqrt(float64(inputs)))
	if side < 2 || side*side != inputs {
		return nil
	}
	total := make([]float64, inputs)
	for unit := range first.rows {
		floats.Add(total, first.values[unit*first.columns:][:inputs])
	}
	const mostTiles = 36
	shown, units := min(first.rows, mostTiles), "units"
	if isDeep {
		units = "units of layer 1"
	}
	return []figures.Panel{
		{Title: "Each input, summed over the " + units, Image: &figures.Image{Columns: side, Values: total, Square: true}},
		{Title: fmt.Sprintf("The inputs of the first %d %s", shown, units), Image: tiles(first, shown, side)},
	}
}

// tiles sets out rows of a layer as pictures, with a blank line between them.
func tiles(layer savedLayer, count, side int) *figures.Image {
	across := int(math.Ceil(math.Sqrt(float64(count))))
	width, height := across*(side+1)-1, (count+across-1)/across*(side+1)-1
	sheet := &figures.Image{Columns: width, Values: make([]float64, width*height), Square: true}
	floats.AddConst(math.NaN(), sheet.Values)
	for unit := range count {
		top, left := unit/across*(side+1), unit%across*(side+1)
		for row := range side {
			copy(sheet.Values[(top+row)*width+left:], layer.values[unit*layer.columns+row*side:][:side])
		}
	}
	return sheet
}
