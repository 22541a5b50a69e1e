package dataset

import (
	"context"
	"fmt"
	"io"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/dataset/internal/find"
	"github.com/gpurun/gpurun/dataset/internal/libsvm"
	"github.com/gpurun/gpurun/internal/files/arrays"
)

// sparseFiles are the libsvm files of a data set, which share one shape.
type sparseFiles struct {
	extents map[*find.File]libsvm.Extent
	shape   libsvm.Shape
	// training is nil if that split has another format.
	training *find.File
}

// surveySparse reads through the splits that are libsvm files, since either may have the largest index.
func surveySparse(ctx context.Context, places []place) (sparseFiles, error) {
	files := sparseFiles{extents: map[*find.File]libsvm.Extent{}}
	var extents []libsvm.Extent
	for split, at := range places {
		if at.format() != find.LibSVM {
			continue
		}
		file := at.Inputs[0]
		if split == 0 {
			files.training = file
		}
		err := withStream(ctx, file, func(stream io.Reader) (err error) {
			files.extents[file], err = libsvm.Survey(file.Path, stream, maxInputs)
			return err
		})
		if err != nil {
			return files, err
		}
		extents = append(extents, files.extents[file])
	}
	var err error
	files.shape, err = libsvm.Agree(extents...)
	return files, err
}

func (s sparseFiles) read(ctx context.Context, file *find.File) (*part, error) {
	extent, inputs := s.extents[file], s.shape.Inputs
	if inputs == 0 {
		return nil, fmt.Errorf("%s has no inputs: no row has an index and a value", file.Path)
	}
	// Short rows with a high index would fill much memory before they met the limit.
	if extent.Samples > maxSamples || int64(extent.Samples)*int64(inputs) > arrays.MaxValues {
		return nil, fmt.Errorf("%s has %d samples of %d inputs, above the limit of %s samples or %s values, zeros included",
			file.Path, extent.Samples, inputs, humanize.Comma(maxSamples), humanize.Comma(arrays.MaxValues))
	}
	result, err := newPart(file.Path, inputs)
	if err != nil {
		return nil, err
	}
	result.form = fmt.Sprintf("libsvm, indices %d to %d", s.shape.First, s.shape.First+inputs-1)
	if extent.Queries {
		result.form, result.inferred = result.form+", qid left out", []string{"qid is left out"}
	}
	if err := withStream(ctx, file, func(stream io.Reader) error { return result.readSparse(libsvm.NewReader(stream, s.shape)) }); err != nil {
		return nil, err
	}
	const enoughSamples = 20
	if labels := len(result.names); file == s.training && extent.Samples >= enoughSamples && 2*labels > extent.Samples {
		return nil, fmt.Errorf("%s: %d samples have %d different labels, which look like the targets of a regression and not like classes",
			file.Path, extent.Samples, labels)
	}
	return result, nil
}

func (p *part) readSparse(rows *libsvm.Reader) error {
	return fill(p, rows.Next, func(sample int, name string) error {
		if err := p.label(sample, name); err != nil {
			return fmt.Errorf("in row %d, %w", rows.Row(), err)
		}
		return nil
	})
}
