package main

import (
	"archive/zip"
	"encoding/csv"
	"io"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/internal/files/csvtext"
)

var curveColumns = []string{"samples", "accuracy"}

func writeCurve(w io.Writer, result *engine.Result) error {
	alphas := result.Config.Alpha
	rows := [][]string{slices.Concat(curveColumns, csvtext.EnergyHeader(alphas))}
	for _, point := range result.Curve {
		row := []string{csvtext.Int(point.Samples), csvtext.Float(point.Accuracy)}
		rows = append(rows, append(row, csvtext.EnergyCells(point.Energy, alphas)...))
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func isCurve(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	wanted := strings.Join(curveColumns, ",") + ",m0,"
	start, _ := io.ReadAll(io.LimitReader(file, int64(len(wanted))))
	return string(start) == wanted
}

func writeNetwork(w io.Writer, result *engine.Result) error {
	var all []arrays.Array
	for i, layer := range []engine.Layer{result.Network.Hidden, result.Network.Output} {
		number := strconv.Itoa(i + 1)
		shape := []int{layer.Rows, layer.Columns}
		maskShape := shape
		if result.Config.MaskDraw == "per-class" {
			maskShape = []int{result.Network.Output.Rows, layer.Rows, layer.Columns}
		}
		all = append(all, arrays.Of("w"+number, layer.Weights, shape...), arrays.Of("mask"+number, layer.Mask, maskShape...))
		if result.Config.PerSynapse {
			all = append(all, arrays.Of("m0_w"+number, layer.M0, shape...), arrays.Of("m1_w"+number, layer.M1, shape...))
		}
	}
	return arrays.WriteNPZ(w, all...)
}

func isNetwork(path string) bool {
	archive, err := zip.OpenReader(path)
	if err != nil {
		return false
	}
	defer func() { _ = archive.Close() }()
	_, err = fs.Stat(archive, "mask1.npy")
	return err == nil
}
