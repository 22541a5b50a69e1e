package scheduler

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"os"
	"runtime"
	"slices"
	"sync"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/sweep/internal/plan"
	"github.com/gpurun/gpurun/sweep/internal/store"
)

// resolver reads each data set and file once, however many cells name it.
type resolver struct {
	download func(done, total int64)
	inputs   map[inputKey]*inputs
	sets     map[inputKey]*dataset.Set
	// sums and distinct let two paths to the same data share one copy.
	sums     map[*dataset.Set]string
	distinct map[string]*dataset.Set
}

// inputKey holds the settings that say what a run reads.
type inputKey struct {
	data, validation, labelColumn, init, order string
	validationFraction                         float64
}

// inputs is what a run reads.
type inputs struct {
	data  *dataset.Set
	sums  store.Checksums
	files []pinnedFile
}

// pinnedFile is a file that each run reads anew, as it was when the identities were taken.
type pinnedFile struct {
	path string
	info os.FileInfo
}

func newResolver(download func(done, total int64)) *resolver {
	return &resolver{
		download: download, inputs: map[inputKey]*inputs{}, sets: map[inputKey]*dataset.Set{},
		sums: map[*dataset.Set]string{}, distinct: map[string]*dataset.Set{},
	}
}

// resolveAll returns a group for each cell, or the error of the first that has one.
func (r *resolver) resolveAll(ctx context.Context, p *plan.Plan) ([]*group, error) {
	read := make([]*inputs, len(p.Cells))
	for i, cell := range p.Cells {
		var err error
		if read[i], err = r.read(ctx, p.Locate(cell.Config)); ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			return nil, p.Blame(cell, err, "data", "validation", "label-column", "validation-fraction")
		}
	}
	groups, errs := make([]*group, len(p.Cells)), make([]error, len(p.Cells))
	var workers sync.WaitGroup
	count := runtime.GOMAXPROCS(0)
	for first := range count {
		workers.Go(func() {
			for i := first; i < len(groups) && ctx.Err() == nil; i += count {
				groups[i], errs[i] = newGroup(p, &p.Cells[i].Config, read[i])
			}
		})
	}
	workers.Wait()
	if i := slices.IndexFunc(errs, func(err error) bool { return err != nil }); i >= 0 {
		return nil, p.Blame(p.Cells[i], errs[i])
	}
	return groups, ctx.Err()
}

func newGroup(p *plan.Plan, written *engine.Config, read *inputs) (*group, error) {
	resolved, err := p.Locate(*written).Resolve(read.data)
	if err != nil {
		return nil, err
	}
	resolved.Alpha = slices.Sorted(slices.Values(resolved.Alpha))
	g := &group{id: store.Group(resolved, read.sums), plan: p, written: written, resolved: resolved, data: read.data, files: read.files}
	g.samples, g.cost = estimate(resolved, read.data.Inputs())
	return g, nil
}

func (r *resolver) read(ctx context.Context, c engine.Config) (*inputs, error) {
	dataKey := inputKey{data: c.Data, validation: c.Validation, labelColumn: c.LabelColumn, validationFraction: c.ValidationFraction}
	key := dataKey
	key.init, key.order = c.Init, c.Order
	if known := r.inputs[key]; known != nil {
		return known, nil
	}
	if err := c.Check(); err != nil {
		return nil, err
	}
	data, err := r.load(ctx, dataKey, c.Source())
	if err != nil {
		return nil, fmt.Errorf("data: %w", err)
	}
	read := &inputs{data: data, sums: store.Checksums{Data: r.sums[data]}}
	if c.Init != "" {
		read.pin(c.Init)
		weights, err := arrays.ReadWeights(c.Init, data.Inputs(), len(data.Classes()))
		if err != nil {
			return nil, fmt.Errorf("--init: %w", err)
		}
		read.sums.Init = checksum(weights[0], weights[1])
	}
	if c.Order != "" {
		read.pin(c.Order)
		order, err := arrays.ReadOrder(c.Order, data.Train().Len())
		if err != nil {
			return nil, fmt.Errorf("--order: %w", err)
		}
		read.sums.Order = checksum(order)
	}
	r.inputs[key] = read
	return read, nil
}

func (r *resolver) load(ctx context.Context, key inputKey, source dataset.Source) (*dataset.Set, error) {
	if r.sets[key] == nil {
		source.Progress = r.download
		data, err := dataset.Load(ctx, source)
		if err != nil {
			return nil, err
		}
		sum := data.Checksum()
		if r.distinct[sum] == nil {
			r.distinct[sum], r.sums[data] = data, sum
		}
		r.sets[key] = r.distinct[sum]
	}
	return r.sets[key], nil
}

// checksum covers the numbers and not their file, which may be packed in many ways.
func checksum[T float32 | int32](lists ...[]T) string {
	hash := sha256.New()
	for _, list := range lists {
		_ = binary.Write(hash, binary.LittleEndian, list) // neither a hash nor these types can fail
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

func (in *inputs) pin(path string) {
	if info, err := os.Stat(path); err == nil {
		in.files = append(in.files, pinnedFile{path, info})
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
