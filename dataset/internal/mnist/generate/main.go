// Command generate packs the four gzipped IDX files of MNIST into the file that gpurun embeds.
//
//	go run ./dataset/internal/mnist/generate FOLDER OUTPUT
package main

import (
	"compress/gzip"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/internal/packed"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: generate FOLDER OUTPUT")
	}
	if err := generate(os.Args[1], os.Args[2]); err != nil {
		log.Fatal(err)
	}
}

func generate(folder, output string) error {
	train, trainErr := readSplit(filepath.Join(folder, "train"))
	test, testErr := readSplit(filepath.Join(folder, "t10k"))
	if err := errors.Join(trainErr, testErr); err != nil {
		return err
	}
	image, err := packed.Image(train, test)
	if err != nil {
		return err
	}
	return os.WriteFile(output, image, 0o644)
}

func readSplit(prefix string) (*packed.Samples, error) {
	images, imagesErr := readIDX(prefix + "-images-idx3-ubyte.gz")
	labels, labelsErr := readIDX(prefix + "-labels-idx1-ubyte.gz")
	if err := errors.Join(imagesErr, labelsErr); err != nil {
		return nil, err
	}
	const pixels = 28 * 28
	if len(images) != pixels*len(labels) {
		return nil, fmt.Errorf("%s: %d pixels do not make %d digits", prefix, len(images), len(labels))
	}
	samples := packed.New(pixels)
	for sample, label := range labels {
		samples.Append(images[sample*pixels:][:pixels])
		samples.SetLabel(sample, int(label))
	}
	return samples, nil
}

func readIDX(path string) ([]float32, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	inflated, err := gzip.NewReader(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	array, err := arrays.OpenIDX(inflated, arrays.UnknownSize)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return arrays.ReadAll[float32](array)
}
