package dataset

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/gpurun/gpurun/dataset/internal/find"
	"github.com/gpurun/gpurun/internal/files/arrays"
)

// readArrays reads a split from two IDX or NumPy arrays.
func readArrays(ctx context.Context, inputsFile, labelsFile *find.File) (*part, error) {
	inputs, inputsStream, err := openArray(ctx, inputsFile)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", inputsFile.Path, err)
	}
	defer func() { _ = inputsStream.Close() }()
	labels, labelsStream, err := openArray(ctx, labelsFile)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", labelsFile.Path, err)
	}
	defer func() { _ = labelsStream.Close() }()

	count := inputs.Shape[0]
	width, fits := labelWidth(labels.Shape, count)
	if !fits {
		return nil, fmt.Errorf("%s has %d samples, in the shape %s, but the labels in %s have the shape %s%s",
			inputsFile.Path, count, arrays.FormatShape(inputs.Shape), labelsFile.Path, arrays.FormatShape(labels.Shape), axisAdvice(inputs.Shape, labels.Shape))
	}
	result, err := newPart(inputsFile.Path, inputs.Len()/count)
	if err != nil {
		return nil, err
	}
	result.labelsOrigin = labelsFile.Path
	result.form = fmt.Sprintf("%s of shape %s", inputs.Type(), arrays.FormatShape(inputs.Shape))
	if err := result.readInputs(inputs); err != nil {
		return nil, fmt.Errorf("%s: %w", inputsFile.Path, err)
	}
	if err := result.readLabels(labels, width); err != nil {
		return nil, fmt.Errorf("%s: %w", labelsFile.Path, err)
	}
	return result, nil
}

// openArray opens an array that has at least one axis and one value.
func openArray(ctx context.Context, file *find.File) (*arrays.Reader, io.Closer, error) {
	stream, err := file.Open(ctx)
	if err != nil {
		return nil, nil, err
	}
	open := arrays.OpenNPY
	if file.Format == find.IDX {
		open = arrays.OpenIDX
	}
	array, err := open(stream, stream.Size)
	switch {
	case err != nil:
	case len(array.Shape) == 0 || array.Len() == 0:
		err = fmt.Errorf("it has no samples: its shape is %s", arrays.FormatShape(array.Shape))
	case array.Shape[0] > maxSamples:
		err = fmt.Errorf("its header claims %d samples, above the limit of %d", array.Shape[0], maxSamples)
	default:
		return array, stream, nil
	}
	_ = stream.Close()
	return nil, nil, err
}

// labelWidth returns the values that make one label: 1 in a vector, a row or a column, and more if one-hot.
func labelWidth(shape []int, samples int) (width int, fits bool) {
	long := slices.DeleteFunc(slices.Clone(shape), func(extent int) bool { return extent == 1 })
	switch {
	case slices.Equal(long, []int{samples}), len(long) == 0 && samples == 1:
		return 1, true
	case shape[0] == samples && len(long) == min(samples, 2):
		return long[len(long)-1], long[len(long)-1] <= maxClasses
	}
	return 0, false
}

// axisAdvice is for arrays that have their samples last, as MATLAB's often do.
func axisAdvice(inputs, labels []int) string {
	switch samples := inputs[len(inputs)-1]; {
	case len(labels) == 2 && labels[1] == samples && min(labels[0], samples) > 1:
		return "; if the last axis counts the samples, save numpy.moveaxis(x, -1, 0) and y.T"
	case len(inputs) > 1 && slices.Contains(labels, samples):
		return "; if the last axis counts the samples, save numpy.moveaxis(x, -1, 0)"
	}
	return ""
}

func (p *part) readInputs(array *arrays.Reader) error {
	values := make([]float32, p.samples.Inputs())
	for range array.Shape[0] {
		if err := arrays.Read(array, values); err != nil {
			return err
		}
		if !array.Whole() {
			if err := p.checkFinite(values); err != nil {
				return err
			}
		}
		if err := p.add(values); err != nil {
			return err
		}
	}
	return array.Finish()
}

func (p *part) readLabels(array *arrays.Reader, width int) error {
	next := array.ReadText
	if width > 1 {
		p.form += ", with one-hot labels"
		row := make([]float32, width)
		next = func() (string, error) { return readOneHot(array, row) }
	}
	for sample := range p.samples.Len() {
		name, err := next()
		if err == nil {
			err = p.label(sample, name)
		}
		if err != nil {
			return fmt.Errorf("at sample %d (from 0), %w", sample, err)
		}
	}
	return array.Finish()
}

func readOneHot(array *arrays.Reader, row []float32) (string, error) {
	if err := arrays.Read(array, row); err != nil {
		return "", err
	}
	hot := slices.Index(row, 1)
	if hot >= 0 {
		row[hot] = 0
	}
	if hot < 0 || slices.ContainsFunc(row, func(value float32) bool { return value != 0 }) {
		return "", errors.New("the labels are not one-hot: each row must be one 1 among zeros, or else save a vector of labels")
	}
	return strconv.Itoa(hot), nil
}
