package main

import (
	"archive/zip"
	"io"
	"io/fs"
	"os"
	"slices"
	"strconv"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/arrays"
)

func writeCurve(w io.Writer, result *engine.Result) error { return result.WriteCurve(w) }

// layersToShow returns none for one hidden layer, where they would repeat hidden and output.
func layersToShow(bill energy.Bill) []energy.Figures {
	if len(bill.Layers) <= 2 {
		return nil
	}
	return bill.Layers
}

func isCurve(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	const wanted = "samples,accuracy,m0,"
	start, _ := io.ReadAll(io.LimitReader(file, int64(len(wanted))))
	return string(start) == wanted
}

func writeNetwork(w io.Writer, result *engine.Result) error {
	var all []arrays.Array
	for i, layer := range result.Network.Layers {
		number := strconv.Itoa(i + 1)
		shape := []int{layer.Rows, layer.Columns}
		maskShape := shape
		if draw := result.Config.MaskDraw; draw == "per-class" || draw == "per-task" {
			maskShape = []int{len(layer.Mask) / len(layer.Weights), layer.Rows, layer.Columns}
		}
		all = append(all, arrays.Of("w"+number, layer.Weights, shape...), arrays.Of("mask"+number, layer.Mask, maskShape...))
		if result.Config.PerSynapse {
			all = append(all, arrays.Of("m0_w"+number, layer.M0, shape...), arrays.Of("m1_w"+number, layer.M1, shape...))
		}
		if layer.MCost != nil {
			all = append(all, arrays.Of("m_cost_w"+number, layer.MCost, shape...))
		}
		if layer.Feedback != nil {
			all = append(all, arrays.Of("b"+number, layer.Feedback, layer.Rows, layer.Columns-1))
		}
	}
	if orders := result.Network.Permutations; orders != nil {
		var inputs []int64
		for _, input := range slices.Concat(orders...) {
			inputs = append(inputs, int64(input))
		}
		all = append(all, arrays.Of("permutations", inputs, len(orders), len(orders[0])))
	}
	if means := result.Network.InputMeans; means != nil {
		shape := []int{len(means), len(means[0])}
		all = append(all, arrays.Of("input_mean", slices.Concat(means...), shape...), arrays.Of("input_std", slices.Concat(result.Network.InputDeviations...), shape...))
	}
	return arrays.WriteNPZ(w, all...)
}

func isNetwork(path string) bool { return hasArray(path, "mask1") }

func hasArray(path, name string) bool {
	archive, err := zip.OpenReader(path)
	if err != nil {
		return false
	}
	defer func() { _ = archive.Close() }()
	_, err = fs.Stat(archive, name+".npy")
	return err == nil
}
