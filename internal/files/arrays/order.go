package arrays

import (
	"fmt"
	"math"
	"slices"
)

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
