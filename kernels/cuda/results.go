//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"cmp"
	"math"

	"gorgonia.org/cu"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cuda/internal/driver"
)

func (d *device) Scores(outputs []float32) error {
	return d.note(driver.Download(d.stream, outputs, d.scores.pointer))
}

func (d *device) Account() (model.Account, error) {
	alphas := len(d.stages.Charge.Alphas)
	tallies, powers, progress := make([]C.Tally, 2), make([]float64, 2*alphas), make([]C.Progress, 1)
	err := d.note(cmp.Or(
		d.launch(&d.tensors, "sum_ledger", driver.Shape{X: 1 + alphas, Y: 2, Threads: threadsFor(int(d.run.tallySlots), C.THREADS)},
			d.tallies.pointer, d.powers.pointer, d.ledger.pointer),
		driver.Download(d.stream, tallies, d.tallies.pointer),
		driver.Download(d.stream, powers, d.powers.pointer),
		driver.Download(d.stream, progress, cu.DevicePtr(d.run.progress))))
	if err != nil {
		return model.Account{}, err
	}
	account := model.Account{NonFinite: progress[0].nonFinite != 0}
	for layer, tally := range tallies {
		account.Layers = append(account.Layers, energy.Tally{
			Writes: energy.Signed{Ups: int64(tally.ups), Downs: int64(tally.downs), Up: float64(tally.up), Down: float64(tally.down)},
			Powers: powers[layer*alphas:][:alphas:alphas], Held: float64(tally.held),
		})
	}
	return account, nil
}

func (d *device) Snapshot() (model.Snapshot, error) {
	snapshot := make(model.Snapshot, len(d.rule.Layers))
	weights := [2]cu.DevicePtr{d.hidden.pointer, d.output.pointer}
	for index, layer := range [2]*C.Layer{&d.run.hidden, &d.run.output} {
		s := &snapshot[index]
		s.Weights = downloadMatrix[float32](d, index, weights[index])
		s.M0 = downloadMatrix[int64](d, index, cu.DevicePtr(layer.m0))
		s.M1 = downloadMatrix[float64](d, index, cu.DevicePtr(layer.m1))
		s.Held = downloadMatrix[float64](d, index, cu.DevicePtr(layer.held))
		for synapse, transient := range downloadMatrix[float32](d, index, cu.DevicePtr(layer.transient)) {
			s.Weights[synapse] += transient
			s.Unconsolidated += math.Abs(float64(transient))
		}
	}
	if d.failure != nil {
		return nil, d.failure
	}
	return snapshot, nil
}

// eachChunk splits a layer's matrix into rows that make a copy of a good size. It passes on the
// device's address of each chunk, the host's rows, and a buffer for the padded ones.
func eachChunk[T any](d *device, layer int, at cu.DevicePtr, matrix []T, visit func(at cu.DevicePtr, rows, padded []T) error) error {
	columns, pitch := d.columns[layer], d.pitch[layer]
	total := len(matrix) / columns
	rows := min(total, max(1, transferElements/pitch))
	padded := make([]T, rows*pitch)
	for first := 0; first < total; first += rows {
		count := min(rows, total-first)
		if err := visit(offset[T](at, first*pitch), matrix[first*columns:][:count*columns], padded[:count*pitch]); err != nil {
			return err
		}
	}
	return nil
}

// biasColumn returns where the device keeps a layer's bias, and where the other columns begin.
func (d *device) biasColumn(layer int) (bias, others int) {
	if layer == model.OutputLayer {
		return 0, 1
	}
	return d.columns[layer] - 1, 0
}

func uploadMatrix(d *device, layer int, to cu.DevicePtr, matrix []float32) error {
	columns, pitch := d.columns[layer], d.pitch[layer]
	bias, others := d.biasColumn(layer)
	return eachChunk(d, layer, to, matrix, func(to cu.DevicePtr, rows, padded []float32) error {
		for i := range len(rows) / columns {
			row, target := rows[i*columns:][:columns], padded[i*pitch:]
			copy(target[others:], row[:columns-1])
			target[bias] = row[columns-1]
		}
		return driver.Upload(d.stream, to, padded)
	})
}

// downloadMatrix returns nil for a null pointer. It leaves any error in d.failure.
func downloadMatrix[T any](d *device, layer int, from cu.DevicePtr) []T {
	if from == null {
		return nil
	}
	matrix := make([]T, d.rule.Layers[layer].Synapses())
	columns, pitch := d.columns[layer], d.pitch[layer]
	bias, others := d.biasColumn(layer)
	_ = d.note(eachChunk(d, layer, from, matrix, func(from cu.DevicePtr, rows, padded []T) error {
		err := driver.Download(d.stream, padded, from)
		for i := range len(rows) / columns {
			row, source := rows[i*columns:][:columns], padded[i*pitch:]
			copy(row[:columns-1], source[others:])
			row[columns-1] = source[bias]
		}
		return err
	}))
	return matrix
}
