package engine

import (
	"fmt"
	"slices"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/packed"
	"github.com/gpurun/gpurun/internal/random"
	"github.com/gpurun/gpurun/internal/settings/sequence"
)

// keptBytes bounds the validation splits that a sequence keeps, to spare making them again for
// each measurement. It holds 24 permuted copies of MNIST's.
const keptBytes = 64 << 20

// tasks makes the samples of each task of a run, when they are needed. A run without a sequence has
// one task. Tasks are counted from 0.
type tasks struct {
	sequence.Sequence
	// sets has the data set that each task comes from.
	sets            []taskData
	inputs, classes int
	// sizes has the number of each task's training samples.
	sizes []int
	// These are the run's settings. A nil scale leaves each set its own.
	seed     uint64
	scale    *float64
	noCenter bool
	// kept has the validation splits of the first tasks, and room the bytes left for more.
	kept []*dataset.Split
	room int
}

// newTasks checks that the data suits the sequence.
func newTasks(c Config, data *dataset.Set) (*tasks, error) {
	t := &tasks{Sequence: c.sequence(), inputs: data.Inputs(), classes: len(data.Classes()), seed: c.Seed, scale: c.InputScale, noCenter: c.NoCenter, room: keptBytes}
	sets := data.Sets()
	if listed := max(1, len(t.Sets)); len(sets) != listed {
		return nil, &SettingError{"sequence", fmt.Sprintf("%q is for %d data sets, but the loaded data has %d: load it from Config.Source", c.Sequence, listed, len(sets))}
	}
	for _, set := range sets {
		samples, err := dataOf(set, c.Standardize)
		if err != nil {
			return nil, err
		}
		t.sets = append(t.sets, samples)
	}
	if t.Kind != sequence.List {
		t.sets = slices.Repeat(t.sets, t.Tasks)
	}
	if t.Kind == sequence.Split {
		return t, t.countSplit(data)
	}
	for _, set := range t.sets {
		t.sizes = append(t.sizes, set.train.Len())
	}
	return t, nil
}

// countSplit fills sizes for tasks that divide the classes.
func (t *tasks) countSplit(data *dataset.Set) error {
	classes := data.Classes()
	if len(classes)%t.Tasks != 0 {
		return &SettingError{"sequence", fmt.Sprintf("%s cannot divide the %d classes into %d equal groups: use a divisor of %[2]d", t, len(classes), t.Tasks)}
	}
	each := len(classes) / t.Tasks
	count := func(split *dataset.Split) []int {
		counts := make([]int, t.Tasks)
		for sample := range split.Len() {
			counts[split.Label(sample)/each]++
		}
		return counts
	}
	// Every class has training samples, as the classes are the training labels.
	t.sizes = count(data.Train())
	if task := slices.Index(count(data.Validation()), 0); task >= 0 {
		return &SettingError{"sequence", fmt.Sprintf("%s leaves task %d, which starts at the class %q, no validation samples: validate on more data, or use fewer tasks",
			t, task+1, classes[task*each])}
	}
	return nil
}

// train returns a task's training samples. Nothing is kept of a permuted copy.
func (t *tasks) train(task int) model.Samples {
	return t.scaled(t.sets[task], t.derive(task, t.sets[task].train))
}

func (t *tasks) validation(task int) model.Samples {
	set := t.sets[task]
	if task < len(t.kept) {
		return t.scaled(set, t.kept[task])
	}
	split := t.derive(task, set.validation)
	if t.Kind != sequence.None && task == len(t.kept) {
		if t.room -= stored(split).Footprint(); t.room >= 0 {
			t.kept = append(t.kept, split)
		}
	}
	return t.scaled(set, split)
}

// derive returns a task's part or form of a split of its set.
func (t *tasks) derive(task int, split *dataset.Split) *dataset.Split {
	switch {
	case t.Kind == sequence.Split:
		each := t.classes / t.Tasks
		return splitOf(stored(split).WithLabels(task*each, (task+1)*each))
	case t.Kind == sequence.Permuted && task > 0:
		return splitOf(stored(split).Permuted(t.permutation(task)))
	}
	return split
}

func stored(split *dataset.Split) *packed.Samples { return (*packed.Handle)(split).Samples() }

func splitOf(samples *packed.Samples) *dataset.Split { return (*dataset.Split)(samples.Handle()) }

// permutation lists, for each input of a permuted task, the input of the data that it shows.
func (t *tasks) permutation(task int) []int {
	order := make([]int, t.inputs)
	for i := range order {
		order[i] = i
	}
	if task > 0 {
		generator := random.NewKey(t.seed, random.Permutations, uint64(task)).Generator()
		generator.Shuffle(len(order), func(a, b int) { order[a], order[b] = order[b], order[a] })
	}
	return order
}

// listedSets returns each data set of a list, or else the one that all tasks come from.
func (t *tasks) listedSets() []taskData { return t.sets[:max(1, len(t.Sets))] }

// scaled gives samples the scale and the mean of the whole set that they come from.
func (t *tasks) scaled(set taskData, split *dataset.Split) model.Samples {
	samples := model.Samples{Split: split, Inputs: t.inputs, Scale: set.scale, Density: set.density}
	if t.scale != nil {
		samples.Scale = *t.scale
	}
	if !t.noCenter {
		samples.Mean = set.mean * samples.Scale
	}
	return samples
}

// limits returns the most samples of each task, given the setting MaxSamples.
func (t *tasks) limits(setting *int64) []int64 {
	limits := make([]int64, t.Tasks)
	for task, size := range t.sizes {
		if limits[task] = defaultEpochs * int64(size); setting != nil {
			limits[task] = *setting
		}
	}
	return limits
}

// copyBytes estimates the memory of the samples that are made, beyond that of the data.
func (t *tasks) copyBytes() float64 {
	if t.Kind != sequence.Permuted || t.Tasks == 1 {
		return 0
	}
	// One copy of each split is in use while the next is made.
	train, validation := float64(stored(t.sets[0].train).Footprint()), float64(stored(t.sets[0].validation).Footprint())
	return 2*train + 3*validation + min(keptBytes, float64(t.Tasks)*validation)
}
