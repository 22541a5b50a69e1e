package arrays

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Network is what a file gives a run to start from. Its matrices are row-major.
type Network struct {
	// Weights holds w1, w2, …, each with a row for a unit and the bias last.
	Weights [][]float32
	// Feedback[i] is the array b(i+1), shaped like Weights[i] without the bias, or nil.
	Feedback [][]float32
	// Widths has the units of each hidden layer.
	Widths []int
	// Note is empty unless arrays that are named like layers were left out.
	Note string
	// Standardized is set if the file has the means of standardized inputs.
	Standardized bool
}

// Notes returns what to know of the file, for a run that standardizes its inputs or not.
func (n Network) Notes(standardize bool) (notes []string) {
	if n.Note != "" {
		notes = append(notes, n.Note)
	}
	if n.Standardized && !standardize {
		notes = append(notes, "the network learned from standardized inputs, but this run does not standardize them")
	}
	return notes
}

// ReadNetwork reads w1, w2, …, which must lead from the inputs to the classes, and if withFeedback
// is set those of b2, b3, … that the file has.
//
// A file for one hidden layer may hold any other arrays. So if w1 and w2 make a whole network
// and the later arrays make no deeper one of it, those are left out.
func ReadNetwork(path string, inputs, classes int, withFeedback bool) (Network, error) {
	file, err := openNPZ(path)
	if err != nil {
		return Network{}, err
	}
	defer file.close()
	network := Network{Standardized: slices.Contains(file.names, "input_mean")}
	sizes, err := file.sizes(inputs, classes, file.lastLayer())
	if err != nil {
		var shallowErr error
		if sizes, shallowErr = file.sizes(inputs, classes, 2); shallowErr != nil {
			return Network{}, err
		}
		network.Note = fmt.Sprintf("only w1 and w2 are used, as they make a whole network and the rest do not fit: %v", err)
	}
	layers := len(sizes) - 1
	network.Widths, network.Weights, network.Feedback = sizes[1:layers], make([][]float32, layers), make([][]float32, layers)
	for i := range layers {
		number := strconv.Itoa(i + 1)
		if network.Weights[i], err = file.matrix("w"+number, sizes[i+1], sizes[i]+1); err != nil {
			return Network{}, err
		}
		if !withFeedback || i == 0 || !slices.Contains(file.names, "b"+number) {
			continue
		}
		if network.Feedback[i], err = file.matrix("b"+number, sizes[i+1], sizes[i]); errors.Is(err, errShape) {
			return Network{}, fmt.Errorf("%w, that of w%s without its bias column", err, number)
		} else if err != nil {
			return Network{}, err
		}
	}
	return network, nil
}

// lastLayer returns the highest number among the arrays w1, w2, …, and at least 2.
func (f *npzFile) lastLayer() int {
	last := 2
	for _, name := range f.names {
		if number, err := strconv.Atoi(strings.TrimPrefix(name, "w")); err == nil && name == "w"+strconv.Itoa(number) {
			last = max(last, number)
		}
	}
	return last
}

// sizes returns the number of inputs and then each layer's units, from the headers of w1 to w(last).
func (f *npzFile) sizes(inputs, classes, last int) ([]int, error) {
	sizes := []int{inputs}
	for number := 1; number <= last; number++ {
		below := sizes[number-1]
		err := f.with("w"+strconv.Itoa(number), func(array *Reader) error {
			shape := array.Shape
			if len(shape) == 2 && shape[0] >= 1 && shape[1] == below+1 && (number < last || shape[0] == classes) {
				sizes = append(sizes, shape[0])
				return nil
			}
			wanted := fmt.Sprintf("the %d hidden units of w%d need (N, %d): a row for each hidden unit", below, number-1, below+1)
			switch number {
			case 1:
				wanted = fmt.Sprintf("data with %d inputs needs (N, %d): a row for each hidden unit", below, below+1)
			case last:
				wanted = fmt.Sprintf("%d classes and the %d hidden units of w%d need (%[1]d, %[4]d): a row for each class", classes, below, number-1, below+1)
			}
			return fmt.Errorf("its shape is %s, but %s, with the bias last", FormatShape(shape), wanted)
		})
		if errors.Is(err, ErrNoArray) && number < last && last > 2 {
			return nil, fmt.Errorf("%w: number the layers from w1, without a gap", err)
		} else if err != nil {
			return nil, err
		}
	}
	return sizes, nil
}

var errShape = errors.New("its shape")

// matrix reads an array of finite values that must have this shape.
func (f *npzFile) matrix(name string, rows, columns int) (values []float32, err error) {
	err = f.with(name, func(array *Reader) (err error) {
		if want := []int{rows, columns}; !slices.Equal(array.Shape, want) {
			return fmt.Errorf("%w is %s, but must be %s", errShape, FormatShape(array.Shape), FormatShape(want))
		}
		values, err = ReadAll[float32](array)
		return err
	})
	for i, value := range values {
		if math.IsNaN(float64(value)) || math.IsInf(float64(value), 0) {
			return nil, fmt.Errorf("%s: %s[%d, %d] is %v as a float32, and weights must be finite", f.path, name, i/columns, i%columns, value)
		}
	}
	return values, err
}
