// Package checkpoint stores a run under way in one file, and says when that is worth doing.
//
// The file is an uncompressed .npz, in which each member has a CRC-32. The first member holds a
// header as JSON, and the others the arrays that it lists. docs/train.md describes the format.
// Later releases must read it, so a name here never changes its meaning.
package checkpoint

import (
	"context"
	"encoding/json"
	"io"
	"maps"
	"slices"
	"strconv"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/internal/files/atomicfile"
	"github.com/gpurun/gpurun/internal/model"
)

const (
	// format rises when an earlier release could not go on from a file correctly.
	format = 1
	// headerName is the same in every format, and its JSON always has the key "format".
	headerName    = "gpurun_checkpoint"
	privatePrefix = "private_"
)

// Checkpoint is a run after some sample. The checks that are due at that sample are still to be made.
type Checkpoint struct {
	Run
	State *model.State
	// TaskStart has the weights, and Spent the account, at the beginning of the task under way.
	// Both are empty in the first task.
	TaskStart model.Weights
	Spent     []energy.Tally
	// Uncounted has the writes to each synapse of the first layer that the Simpson index leaves out.
	Uncounted []int64
}

// Run says which run a checkpoint is of, and what it has measured so far.
type Run struct {
	// Settings has the text of each one that tells runs apart, and a checksum in place of each file.
	Settings map[string]string `json:"settings"`
	Revision int               `json:"revision"`
	// Alpha has the exponents in the order of each account's powers.
	Alpha []float64 `json:"alpha"`
	// Version, Device and SIMD are those that saved the file.
	Version string  `json:"version"`
	Device  string  `json:"device"`
	SIMD    string  `json:"simd"`
	Seconds Seconds `json:"seconds"`
	// Tasks has those that have ended.
	Tasks []Task `json:"tasks"`
	// Curve is nil unless the run keeps one.
	Curve []Point `json:"curve"`
}

// Seconds is as in a result.
type Seconds struct {
	Load     float64 `json:"load"`
	Train    float64 `json:"train"`
	Validate float64 `json:"validate"`
}

// Task is as in a result.
type Task struct {
	Status     string    `json:"status"`
	Samples    int64     `json:"samples"`
	Energy     Bill      `json:"energy"`
	Accuracies []float64 `json:"accuracies"`
}

// Point is as in a result's curve.
type Point struct {
	Samples    int64     `json:"samples"`
	Accuracy   float64   `json:"accuracy"`
	Energy     Bill      `json:"energy"`
	Task       int       `json:"task,omitempty"`
	Accuracies []float64 `json:"accuracies,omitempty"`
}

// header is all of a Checkpoint but its arrays.
type header struct {
	Format int `json:"format"`
	Run
	Steps     int64   `json:"steps"`
	Updates   int64   `json:"updates"`
	Task      int     `json:"task"`
	NonFinite bool    `json:"non_finite"`
	Account   []tally `json:"account"`
	Spent     []tally `json:"spent"`
	// Arrays names the other members. No checksum covers the archive's own list of them.
	Arrays []string `json:"arrays"`
}

// member ties an array of the file to the slice that holds it.
type member struct {
	name   string
	length int
	array  arrays.Array
	read   func(*arrays.Archive) error
}

func memberOf[T arrays.Element](name string, values *[]T, shape ...int) member {
	return member{name, len(*values), arrays.Of(name, *values, shape...), func(archive *arrays.Archive) (err error) {
		*values, err = arrays.ReadExact[T](archive, name)
		return err
	}}
}

// members lists every array that a checkpoint of this network may have, but the devices' private ones.
func (c *Checkpoint) members(network model.Network) (all []member) {
	for i, l := range network.Layers {
		s, number, shape := &c.State.Layers[i], strconv.Itoa(i+1), []int{l.Units, l.Columns()}
		all = append(all,
			memberOf("persistent"+number, &s.Persistent, shape...), memberOf("transient"+number, &s.Transient, shape...),
			memberOf("mean"+number, &s.Mean, shape...), memberOf("square"+number, &s.Square, shape...), memberOf("s"+number, &s.Own, shape...),
			memberOf("m0_w"+number, &s.M0, shape...), memberOf("m1_w"+number, &s.M1, shape...),
			memberOf("held_w"+number, &s.Held, shape...), memberOf("m_cost_w"+number, &s.Cost, shape...))
		if c.TaskStart != nil {
			all = append(all, memberOf("task_start"+number, &c.TaskStart[i], shape...))
		}
		if i == 0 {
			all = append(all, memberOf("uncounted1", &c.Uncounted, shape...))
		}
	}
	return all
}

// Write replaces the file at path, or leaves it as it was if isUnwanted turns true on the way.
func (c *Checkpoint) Write(path string, network model.Network, isUnwanted func() bool) error {
	s := c.State
	h := header{
		Format: format, Run: c.Run, Steps: s.Steps, Updates: s.Updates, Task: s.Task,
		NonFinite: s.Account.NonFinite, Account: storedTallies(s.Account.Layers), Spent: storedTallies(c.Spent),
	}
	members := slices.DeleteFunc(c.members(network), func(m member) bool { return m.length == 0 })
	for _, name := range slices.Sorted(maps.Keys(s.Private)) {
		members = append(members, memberOf(privatePrefix+name, new(s.Private[name])))
	}
	var all []arrays.Array
	for _, m := range members {
		h.Arrays, all = append(h.Arrays, m.name), append(all, m.array)
	}
	text, err := json.Marshal(h)
	if err != nil {
		return err
	}
	return atomicfile.Rewrite(path, func(w io.Writer) error {
		return arrays.WriteNPZ(cancellable{w, isUnwanted}, slices.Insert(all, 0, arrays.Of(headerName, text))...)
	})
}

type cancellable struct {
	io.Writer
	isUnwanted func() bool
}

func (c cancellable) Write(content []byte) (int, error) {
	if c.isUnwanted() {
		return 0, context.Canceled
	}
	return c.Writer.Write(content)
}
