package arrays

import (
	"fmt"
	"math"
	"slices"
)

// ReadWeights reads w1, N×(inputs+1), and w2, classes×(N+1), in row-major order.
func ReadWeights(path string, inputs, classes int) ([][]float32, error) {
	shape, hidden, err := readLayer(path, "w1", func(shape []int) error {
		if len(shape) != 2 || shape[0] < 1 || shape[1] != inputs+1 {
			return fmt.Errorf("its shape is %s, but data with %d inputs needs (N, %d): a row for each hidden unit, with the bias last",
				FormatShape(shape), inputs, inputs+1)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	units := shape[0]
	_, output, err := readLayer(path, "w2", func(shape []int) error {
		if want := []int{classes, units + 1}; !slices.Equal(shape, want) {
			return fmt.Errorf("its shape is %s, but %d classes and the %d hidden units of w1 need %s: a row for each class, with the bias last",
				FormatShape(shape), classes, units, FormatShape(want))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return [][]float32{hidden, output}, nil
}

func readLayer(path, name string, check func(shape []int) error) ([]int, []float32, error) {
	shape, weights, err := readChecked[float32](path, name, check)
	if err != nil {
		return nil, nil, err
	}
	for i, weight := range weights {
		if math.IsNaN(float64(weight)) || math.IsInf(float64(weight), 0) {
			return nil, nil, fmt.Errorf("%s: %s[%d, %d] is %v as a float32, and weights must be finite",
				path, name, i/shape[1], i%shape[1], weight)
		}
	}
	return shape, weights, nil
}

// ReadOrder reads a vector of sample numbers below size. A single row or column counts as a vector.
func ReadOrder(path string, size int) ([]int32, error) {
	shape, values, err := readNPYFile(path)
	switch {
	case err != nil:
		return nil, err
	case len(values) == 0:
		return nil, fmt.Errorf("%s is an empty array: an order needs at least one training index", path)
	case !slices.Contains(shape, len(values)):
		return nil, fmt.Errorf("%s has the shape %s, but an order is a vector of training indices", path, FormatShape(shape))
	}
	order := make([]int32, len(values))
	for i, value := range values {
		if value != math.Trunc(value) || value < 0 || value >= float64(size) {
			return nil, fmt.Errorf("%s: entry %d is %.15g, but training indices are whole numbers from 0 to %d", path, i, value, size-1)
		}
		order[i] = int32(value)
	}
	return order, nil
}
