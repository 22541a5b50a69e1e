package dataset

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/gpurun/gpurun/dataset/internal/cifar"
	"github.com/gpurun/gpurun/dataset/internal/find"
)

// readCIFAR reads a split from its binary files.
func readCIFAR(ctx context.Context, at place) (*part, error) {
	result, err := newPart(at.origin(), cifar.Inputs)
	if err != nil {
		return nil, err
	}
	version := cifar.Ten
	result.form = "CIFAR-10's binary format"
	if at.format() == find.CIFAR100 {
		version, result.form = cifar.Hundred, "CIFAR-100's binary format, with the fine labels"
		result.inferred = []string{"the labels are the fine ones, and the coarse ones are left out"}
	}
	sizes := make([]int, len(at.Inputs))
	for i, file := range at.Inputs {
		before := result.samples.Len()
		if err := withStream(ctx, file, func(stream io.Reader) error { return result.readImages(cifar.NewReader(stream, version)) }); err != nil {
			return nil, err
		}
		sizes[i] = result.samples.Len() - before
	}
	// A file that is cut off between two images shows it only by its size.
	if least, most := slices.Min(sizes), slices.Max(sizes); least < most {
		return nil, fmt.Errorf("%s has %d images and %s has %d, but the batches are all of one size: one is cut off, so copy or download it again",
			at.Inputs[slices.Index(sizes, least)].Path, least, at.Inputs[slices.Index(sizes, most)].Path, most)
	}
	if count := result.samples.Len(); count != cifar.TrainImages && count != cifar.TestImages {
		result.inferred = append(result.inferred, fmt.Sprintf("there are %d images, where %s has %d to train on and %d to test",
			count, version.Name, cifar.TrainImages, cifar.TestImages))
	}
	return result, nil
}

func (p *part) readImages(images *cifar.Reader) error {
	return fill(p, images.Next, func(sample, label int) error { return p.label(sample, strconv.Itoa(label)) })
}
