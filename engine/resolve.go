package engine

import (
	"cmp"
	"fmt"
	"maps"
	"runtime"
	"slices"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/internal/settings/sequence"
	"github.com/gpurun/gpurun/masks"
)

const defaultEpochs = 30

// Source returns the settings that choose the data. For a Sequence of data sets it loads them all.
func (c Config) Source() dataset.Source {
	source := dataset.Source{
		Data: c.locate(c.Data), Validation: c.locate(c.Validation), ValidationFraction: c.ValidationFraction,
		LabelColumn: c.LabelColumn, DropColumns: c.DropColumns, Header: c.Header,
	}
	for _, set := range c.sequence().Sets {
		source.Data, source.List = "", append(source.List, c.locate(set))
	}
	return source
}

// sequence leaves a mistake in Sequence to Check.
func (c Config) sequence() sequence.Sequence {
	parsed, _ := sequence.Parse(c.Sequence)
	return parsed
}

// Resolve checks the settings and fills in those that follow from the data, the Init and
// Order files and the machine. Resolving twice changes nothing more.
//
// Equal Widths become Hidden and Depth. In a Sequence, MaxSamples and InputScale stay nil if the
// tasks differ in their defaults. InputScale also stays nil under Standardize.
func (c Config) Resolve(data *dataset.Set) (Config, error) { return c.ResolveGiven(data) }

// ResolveGiven is [Config.Resolve] for settings that a user wrote. As in [Config.Check], those
// that given names are meant even at their default: hidden and depth must then agree with Init,
// and paths with MaskFraction.
func (c Config) ResolveGiven(data *dataset.Set, given ...string) (Config, error) {
	j, err := newJob(c, data, given...)
	return j.config, err
}

// SampleLimits returns the most samples that resolved settings present in each task. A run without
// a Sequence has one task. The result is nil for data that the settings cannot be resolved with.
func (c Config) SampleLimits(data *dataset.Set) []int64 {
	t, err := newTasks(c, data)
	if err != nil {
		return nil
	}
	return t.limits(c.MaxSamples)
}

// job is a resolved Config with all that it refers to.
type job struct {
	config Config
	data   *dataset.Set
	tasks  *tasks
	// init and order are empty unless they come from files.
	init  arrays.Network
	order []int32
}

func newJob(c Config, data *dataset.Set, given ...string) (job, error) {
	if err := c.Check(given...); err != nil {
		return job{}, err
	}
	j := job{config: c.withLaterDefaults(), data: data}
	j.config.Param = maps.Clone(c.Param)
	if err := j.resolveTasks(); err != nil {
		return job{}, err
	}
	if err := j.resolveNetwork(given); err != nil {
		return job{}, err
	}
	if err := j.resolveLimit(); err != nil {
		return job{}, err
	}
	j.config.Threads = cmp.Or(c.Threads, runtime.GOMAXPROCS(0))
	return j, nil
}

func (j *job) resolveTasks() (err error) {
	c := &j.config
	if j.tasks, err = newTasks(*c, j.data); err != nil {
		return err
	}
	if j.tasks.Kind != sequence.List {
		c.Sequence = j.tasks.String()
	}
	scale := j.data.Scale()
	if c.InputScale == nil && !c.Standardize && !slices.ContainsFunc(j.data.Sets(), func(set *dataset.Set) bool { return set.Scale() != scale }) {
		c.InputScale = &scale
	}
	return nil
}

func (j *job) resolveNetwork(given []string) (err error) {
	c, inputs, classes := &j.config, j.data.Inputs(), len(j.data.Classes())
	widths := c.HiddenWidths()
	if c.Init != "" {
		if j.init, err = arrays.ReadNetwork(c.locate(c.Init), inputs, classes, c.Feedback == "random"); err != nil {
			return fmt.Errorf("--init: %w", err)
		}
		widths = j.init.Widths
		if err := c.checkAgainstInit(widths, given); err != nil && j.init.Note != "" {
			return fmt.Errorf("%w; %s", err, j.init.Note)
		} else if err != nil {
			return err
		}
	}
	c.setWidths(widths)
	switch masks.Kind(c.Mask) {
	case masks.Neuron, masks.Subnet:
		c.Plastic = min(c.Plastic, slices.Max(widths))
	case masks.Synapse:
		return c.resolveFractions(inputs, classes, slices.Contains(given, "paths"))
	case masks.None, masks.OutputOnly:
	}
	return nil
}

func (j *job) resolveLimit() (err error) {
	c, fewest, most := &j.config, slices.Min(j.tasks.sizes), slices.Max(j.tasks.sizes)
	if c.Order != "" {
		if j.order, err = arrays.ReadOrder(c.locate(c.Order), fewest); err != nil && fewest < most {
			return fmt.Errorf("--order, which counts within each task, of which task %d is the smallest: %w", slices.Index(j.tasks.sizes, fewest)+1, err)
		} else if err != nil {
			return fmt.Errorf("--order: %w", err)
		}
		length := int64(len(j.order))
		c.MaxSamples = new(min(length, *cmp.Or(c.MaxSamples, &length)))
	} else if c.MaxSamples != nil || fewest == most {
		c.MaxSamples = new(j.tasks.limits(c.MaxSamples)[0])
	}
	return nil
}

// notes returns what a user should know of the job's files.
func (j job) notes() (notes []string) {
	for _, note := range j.init.Notes(j.config.Standardize) {
		notes = append(notes, "--init: "+note)
	}
	first := j.data.Classes()
	if other := slices.IndexFunc(j.data.Sets(), func(set *dataset.Set) bool { return !slices.Equal(set.Classes(), first) }); other >= 0 {
		notes = append(notes, fmt.Sprintf("%s and %s name their classes differently; each set's classes take the outputs in their sorted order",
			j.tasks.Sets[0], j.tasks.Sets[other]))
	}
	return notes
}
