package scheduler

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"os"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/sweep/internal/store"
)

// inputKey holds the settings that say what a run reads.
type inputKey struct {
	data, validation, labelColumn, init, order string
	validationFraction                         float64
}

// inputs is what a run reads.
type inputs struct {
	data  *dataset.Set
	sums  store.Checksums
	files []watchedFile
}

// watchedFile is a file that each run reads anew, as it was when the identities were taken.
type watchedFile struct {
	path string
	info os.FileInfo
}

// loader reads each data set and file once, however many cells name it.
type loader struct {
	download func(done, total int64)
	inputs   map[inputKey]*inputs
	sets     map[inputKey]*dataset.Set
	// sums and distinct let two paths to the same data share one copy.
	sums     map[*dataset.Set]string
	distinct map[string]*dataset.Set
}

func newLoader(download func(done, total int64)) *loader {
	return &loader{
		download: download, inputs: map[inputKey]*inputs{}, sets: map[inputKey]*dataset.Set{},
		sums: map[*dataset.Set]string{}, distinct: map[string]*dataset.Set{},
	}
}

func (l *loader) read(ctx context.Context, c engine.Config) (*inputs, error) {
	dataKey := inputKey{data: c.Data, validation: c.Validation, labelColumn: c.LabelColumn, validationFraction: c.ValidationFraction}
	key := dataKey
	key.init, key.order = c.Init, c.Order
	if known := l.inputs[key]; known != nil {
		return known, nil
	}
	if err := c.Check(); err != nil {
		return nil, err
	}
	data, err := l.load(ctx, dataKey, c.Source())
	if err != nil {
		return nil, fmt.Errorf("data: %w", err)
	}
	read := &inputs{data: data, sums: store.Checksums{Data: l.sums[data]}}
	if c.Init != "" {
		read.watch(c.Init)
		weights, err := arrays.ReadWeights(c.Init, data.Inputs(), len(data.Classes()))
		if err != nil {
			return nil, fmt.Errorf("--init: %w", err)
		}
		read.sums.Init = checksum(weights[0], weights[1])
	}
	if c.Order != "" {
		read.watch(c.Order)
		order, err := arrays.ReadOrder(c.Order, data.Train().Len())
		if err != nil {
			return nil, fmt.Errorf("--order: %w", err)
		}
		read.sums.Order = checksum(order)
	}
	l.inputs[key] = read
	return read, nil
}

func (l *loader) load(ctx context.Context, key inputKey, source dataset.Source) (*dataset.Set, error) {
	if l.sets[key] == nil {
		source.Progress = l.download
		data, err := dataset.Load(ctx, source)
		if err != nil {
			return nil, err
		}
		sum := data.Checksum()
		if l.distinct[sum] == nil {
			l.distinct[sum], l.sums[data] = data, sum
		}
		l.sets[key] = l.distinct[sum]
	}
	return l.sets[key], nil
}

// checksum covers the numbers and not their file, which may be packed in many ways.
func checksum[T float32 | int32](lists ...[]T) string {
	hash := sha256.New()
	for _, list := range lists {
		_ = binary.Write(hash, binary.LittleEndian, list) // neither a hash nor these types can fail
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

func (in *inputs) watch(path string) {
	if info, err := os.Stat(path); err == nil {
		in.files = append(in.files, watchedFile{path, info})
	}
}

// checkFiles keeps a result from being stored under the identity of other content.
func (g *group) checkFiles() error {
	for _, file := range g.files {
		now, err := os.Stat(file.path)
		if err != nil || now.Size() != file.info.Size() || !now.ModTime().Equal(file.info.ModTime()) {
			return fmt.Errorf("%s has changed since the sweep began: start the sweep again", file.path)
		}
	}
	return nil
}
