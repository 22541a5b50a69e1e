//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"math"

	"gorgonia.org/cu"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cuda/internal/driver"
)

func (l *learner) Snapshot() (model.Snapshot, error) {
	if l.failure != nil {
		return nil, l.failure
	}
	snapshot := make(model.Snapshot, len(l.rule.Layers))
	err := l.session.transfer(func(stream *driver.Stream) error {
		for index := range snapshot {
			s, layer := &snapshot[index], l.layerAt(index)
			s.Weights = downloadMatrix[float32](l, stream, index, layer.weights)
			s.M0 = downloadMatrix[int64](l, stream, index, layer.m0)
			s.M1 = downloadMatrix[float64](l, stream, index, layer.m1)
			s.Held = downloadMatrix[float64](l, stream, index, layer.held)
			s.Cost = downloadMatrix[float64](l, stream, index, l.formulas[index].costs)
			for synapse, transient := range downloadMatrix[float32](l, stream, index, layer.transient) {
				s.Weights[synapse] += transient
				s.Unconsolidated += math.Abs(float64(transient))
			}
		}
		return nil
	})
	if err := l.note(err); err != nil {
		return nil, err
	}
	return snapshot, nil
}

// eachChunk splits a layer's matrix into rows that make a copy of a good size. It passes on the
// device's address of each chunk, the host's rows, and a buffer for the padded ones.
func eachChunk[T any](columns, pitch int, at C.u64, matrix []T, visit func(at cu.DevicePtr, rows, padded []T) error) error {
	total := len(matrix) / columns
	rows := min(total, max(1, transferElements/pitch))
	padded := make([]T, rows*pitch)
	for first := 0; first < total; first += rows {
		count := min(rows, total-first)
		if err := visit(offset[T](cu.DevicePtr(at), first*pitch), matrix[first*columns:][:count*columns], padded[:count*pitch]); err != nil {
			return err
		}
	}
	return nil
}

// uploadLayers copies in the persistent weights, and any feedback matrices and formulas.
func (l *learner) uploadLayers(stream *driver.Stream, problem model.Problem) error {
	for index, rule := range l.rule.Layers {
		layer, weights := l.layerAt(index), problem.Start[index]
		if problem.Resume != nil {
			weights = problem.Resume.Layers[index].Persistent
		}
		err := uploadMatrix(stream, rule.Columns(), l.pitchOf(index), layer.weights, weights)
		if err == nil && layer.feedback != 0 {
			err = uploadMatrix(stream, rule.Inputs, l.pitchOf(index), layer.feedback, problem.Feedback[index])
		}
		if err == nil {
			err = l.uploadFormulas(stream, index, problem.Start[index])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// uploadMatrix does nothing for a null pointer.
func uploadMatrix[T any](stream *driver.Stream, columns, pitch int, at C.u64, matrix []T) error {
	if at == 0 {
		return nil
	}
	return eachChunk(columns, pitch, at, matrix, func(to cu.DevicePtr, rows, padded []T) error {
		for i := range len(rows) / columns {
			copy(padded[i*pitch:], rows[i*columns:][:columns])
		}
		return driver.Upload(stream, to, padded)
	})
}

// downloadMatrix returns nil for a null pointer. It leaves any error in l.failure.
func downloadMatrix[T any](l *learner, stream *driver.Stream, layer int, from C.u64) []T {
	if from == 0 {
		return nil
	}
	return downloadRows[T](l, stream, layer, l.rule.Layers[layer].Units, from)
}

// downloadRows returns a whole matrix, with zeros after the first count rows, and throughout for a null pointer.
func downloadRows[T any](l *learner, stream *driver.Stream, layer, count int, from C.u64) []T {
	matrix := make([]T, l.rule.Layers[layer].Synapses())
	if from == 0 {
		return matrix
	}
	columns, pitch := l.rule.Layers[layer].Columns(), l.pitchOf(layer)
	_ = l.note(eachChunk(columns, pitch, from, matrix[:count*columns], func(from cu.DevicePtr, rows, padded []T) error {
		err := driver.Download(stream, padded, from)
		for i := range len(rows) / columns {
			copy(rows[i*columns:][:columns], padded[i*pitch:])
		}
		return err
	}))
	return matrix
}
