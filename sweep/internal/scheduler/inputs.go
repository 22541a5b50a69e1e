package scheduler

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/internal/settings/sequence"
	"github.com/gpurun/gpurun/sweep/internal/store"
)

// inputKey holds the settings that say what a run reads.
type inputKey struct {
	// list is the sequence, if it names its data sets.
	data, list, validation, labelColumn, dropColumns, header, init, order string
	validationFraction                                                    float64
	// withFeedback is set if init may give the feedback matrices too.
	withFeedback bool
}

// inputs is what a run reads.
type inputs struct {
	data  *dataset.Set
	sums  store.Checksums
	files []watchedFile
	// init is the init file's network without its matrices.
	init arrays.Network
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
	// notes has those of all the sets, each once.
	notes []string
}

func newLoader(download func(done, total int64)) *loader {
	return &loader{
		download: download, inputs: map[inputKey]*inputs{}, sets: map[inputKey]*dataset.Set{},
		sums: map[*dataset.Set]string{}, distinct: map[string]*dataset.Set{},
	}
}

func (l *loader) read(ctx context.Context, c engine.Config) (*inputs, error) {
	dataKey := inputKey{
		data: c.Data, validation: c.Validation, validationFraction: c.ValidationFraction,
		labelColumn: c.LabelColumn, dropColumns: c.DropColumns, header: c.Header,
	}
	if isList(c) {
		dataKey.list = c.Sequence
	}
	key := dataKey
	key.init, key.order, key.withFeedback = c.Init, c.Order, c.Init != "" && c.Feedback == "random"
	if known := l.inputs[key]; known != nil {
		return known, nil
	}
	if err := c.Check(); err != nil {
		return nil, err
	}
	data, err := l.load(ctx, dataKey, c.Source())
	if err != nil && isList(c) {
		return nil, errors.New(strings.Replace(err.Error(), "--sequence", "sequence", 1) + asKeys(err))
	} else if err != nil {
		return nil, fmt.Errorf("data: %w%s", err, asKeys(err))
	}
	read := &inputs{data: data, sums: store.Checksums{Data: l.sums[data]}}
	if c.Init != "" {
		read.watch(c.Init)
		network, err := arrays.ReadNetwork(c.Init, data.Inputs(), len(data.Classes()), key.withFeedback)
		if err != nil {
			return nil, fmt.Errorf("--init: %w", err)
		}
		read.sums.Init, read.init = networkChecksum(network), arrays.Network{Note: network.Note, Standardized: network.Standardized}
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

var (
	// advisedFlags matches those with a value to copy, and not "--validation PATH".
	advisedFlags = regexp.MustCompile(`(add|or)( --(label-column|drop-columns|header|validation-fraction) [\w.,-]*\w)+`)
	advisedFlag  = regexp.MustCompile(`--([a-z-]+) (\S+)`)
)

// asKeys spells the first flags that an error advises as the keys of a plan, or returns "".
func asKeys(err error) string {
	var keys []string
	for _, flag := range advisedFlag.FindAllStringSubmatch(advisedFlags.FindString(err.Error()), -1) {
		if flag[1] == "validation-fraction" {
			keys = append(keys, flag[1]+" = "+flag[2])
		} else {
			keys = append(keys, fmt.Sprintf("%s = %q", flag[1], flag[2]))
		}
	}
	if len(keys) == 0 {
		return ""
	}
	return " (in a plan, flags are keys: " + strings.Join(keys, " and ") + ")"
}

func (l *loader) load(ctx context.Context, key inputKey, source dataset.Source) (*dataset.Set, error) {
	if l.sets[key] == nil {
		source.Progress = l.download
		data, err := dataset.Load(ctx, source)
		if err != nil {
			return nil, err
		}
		for _, note := range data.Notes() {
			if !slices.Contains(l.notes, note) {
				l.notes = append(l.notes, note)
			}
		}
		if members := data.Sets(); len(members) > 1 {
			for i, member := range members {
				members[i] = l.firstCopy(member)
			}
			if data, err = dataset.NewList(members...); err != nil {
				return nil, err
			}
		}
		l.sets[key] = l.firstCopy(data)
	}
	return l.sets[key], nil
}

// firstCopy returns the set that was loaded first of all with this content.
func (l *loader) firstCopy(data *dataset.Set) *dataset.Set {
	sum := data.Checksum()
	if l.distinct[sum] == nil {
		l.distinct[sum], l.sums[data] = data, sum
	}
	return l.distinct[sum]
}

// isList reports whether the settings have a sequence that names its data sets.
func isList(c engine.Config) bool {
	tasks, _ := sequence.Parse(c.Sequence)
	return tasks.Kind == sequence.List
}

// networkChecksum covers the weights, and then each feedback matrix after its layer's place. The
// layers' sizes are in a run's settings.
func networkChecksum(network arrays.Network) string {
	lists := slices.Clone(network.Weights)
	for layer, matrix := range network.Feedback {
		if matrix != nil {
			lists = append(lists, []float32{float32(layer)}, matrix)
		}
	}
	return checksum(lists...)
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
