package checkpoint

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/internal/model"
)

// DamageError reports a file that no run can go on from, and that may be replaced.
type DamageError struct {
	Cause error
	// KeptAs is the file's new name, if nothing showed that it had been a checkpoint.
	KeptAs string
}

func (e *DamageError) Error() string { return e.Cause.Error() }

// ForeignError reports a file that is something other than a checkpoint, and must be left alone.
type ForeignError struct {
	// Kind is what it is, such as "a text file".
	Kind string
}

func (e *ForeignError) Error() string { return "it is " + e.Kind + ", and not a checkpoint" }

// Read returns the checkpoint at path, or nil if there is no file. Before it reads the arrays, it
// asks accept whether this is the right run, and passes on any error.
func Read(path string, network model.Network, accept func(Run) error) (*Checkpoint, error) {
	// Opening a named pipe would wait for a writer.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, &ForeignError{"a folder, a device or a pipe"}
	}
	c, err := read(path, network, accept)
	damage, isDamaged := errors.AsType[*DamageError](err)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case !isDamaged:
		return c, err
	case errors.As(damage.Cause, new(*fs.PathError)):
		// The disk has failed, and the file may be whole.
		return nil, damage.Cause
	}
	return nil, triage(path, damage)
}

func read(path string, network model.Network, accept func(Run) error) (*Checkpoint, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	archive, err := arrays.OpenArchive("the file", bounded{file, info.Size()}, info.Size())
	if err != nil {
		return nil, &DamageError{Cause: err}
	}
	h, err := readHeader(archive)
	if err != nil {
		return nil, &DamageError{Cause: err}
	}
	if h.Format > format {
		return nil, fmt.Errorf("%s is a checkpoint of format %d, and this gpurun reads only up to format %d: use the later gpurun that saved it, or remove the file to start again", path, h.Format, format)
	}
	if err := accept(h.Run); err != nil {
		return nil, err
	}
	c, err := h.readArrays(archive, network)
	if err == nil {
		err = c.check(network)
	}
	if err != nil {
		return nil, &DamageError{Cause: err}
	}
	return c, nil
}

// bounded keeps a damaged offset from looking like a failure of the disk.
type bounded struct {
	file *os.File
	size int64
}

func (b bounded) ReadAt(content []byte, offset int64) (int, error) {
	if offset < 0 || offset > b.size {
		return 0, errors.New("it points outside itself")
	}
	return b.file.ReadAt(content, offset)
}

// readHeader reads only the format of a later one, whose other keys may have changed.
func readHeader(archive *arrays.Archive) (h header, err error) {
	text, err := arrays.ReadExact[uint8](archive, headerName)
	if err != nil {
		return h, err
	}
	var stamp struct {
		Format int `json:"format"`
	}
	if err := json.Unmarshal(text, &stamp); err != nil || stamp.Format < 1 {
		return h, errors.New("its header gives no format")
	}
	if stamp.Format > format {
		return header{Format: stamp.Format}, nil
	}
	err = json.Unmarshal(text, &h)
	return h, err
}

func (h header) readArrays(archive *arrays.Archive, network model.Network) (_ *Checkpoint, err error) {
	c := &Checkpoint{Run: h.Run, Spent: restoredTallies(h.Spent), State: &model.State{
		Steps: h.Steps, Updates: h.Updates, Task: h.Task,
		Account: model.Account{Layers: restoredTallies(h.Account), NonFinite: h.NonFinite},
		Layers:  make([]model.LayerState, len(network.Layers)), Private: map[string][]byte{},
	}}
	if h.Task > 0 {
		c.TaskStart = make(model.Weights, len(network.Layers))
	}
	for _, m := range c.members(network) {
		if slices.Contains(h.Arrays, m.name) {
			if err := m.read(archive); err != nil {
				return nil, err
			}
		}
	}
	for _, name := range h.Arrays {
		if key, isPrivate := strings.CutPrefix(name, privatePrefix); isPrivate {
			if c.State.Private[key], err = arrays.ReadExact[uint8](archive, name); err != nil {
				return nil, err
			}
		}
	}
	return c, nil
}

// check makes sure that all sizes are the network's.
func (c *Checkpoint) check(network model.Network) error {
	if err := c.State.Check(network); err != nil {
		return err
	}
	layers := len(network.Layers)
	if c.State.Task > 0 && !(slices.EqualFunc(c.TaskStart, network.Layers, func(w []float32, l model.Layer) bool { return len(w) == l.Synapses() }) &&
		slices.EqualFunc(c.Spent, c.State.Account.Layers, func(a, b energy.Tally) bool { return len(a.Powers) == len(b.Powers) })) {
		return errors.New("the beginning of its task does not fit the network")
	}
	if c.Uncounted != nil && len(c.Uncounted) != len(c.State.Layers[0].M0) {
		return errors.New("its uncounted writes do not fit the network")
	}
	fits := func(b Bill) bool {
		hasCost := network.Output().Charge.Cost != nil
		return len(b.Layers) == layers && !slices.ContainsFunc(b.Layers, func(f energy.Figures) bool { return (f.MCost != nil) != hasCost })
	}
	if slices.ContainsFunc(c.Tasks, func(t Task) bool { return !fits(t.Energy) }) || slices.ContainsFunc(c.Curve, func(p Point) bool { return !fits(p.Energy) }) {
		return errors.New("its energies do not fit the network")
	}
	return nil
}
