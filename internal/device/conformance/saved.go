package conformance

import (
	"bytes"
	"encoding/gob"
	"math/rand/v2"
	"net/url"
	"os"
	"path/filepath"

	"github.com/gpurun/gpurun/internal/model"
)

// saved is the part of a script that takes the reference to find. The rest is drawn again from Origin.
type saved struct {
	Origin    *rand.PCG
	Calls     []savedCall
	Untouched [][]bool
}

type savedCall struct {
	Samples  []int32
	Task     int
	Account  model.Account
	Snapshot model.Snapshot
	Outputs  []float32
	State    *model.State
}

func (c *Case) fileIn(folder string) string { return filepath.Join(folder, url.PathEscape(c.Name)) }

// Save writes the case's samples and the reference's results into a folder, for a process in which the
// reference would be slow, such as one under emulation.
func (c *Case) Save(folder string) error {
	return c.judge(func(s *script) error {
		all := saved{Origin: &s.origin, Untouched: s.untouched}
		for i, call := range s.calls {
			after := s.reference[i]
			all.Calls = append(all.Calls, savedCall{call.samples, call.task, after.Account, after.snapshot, after.outputs, after.saved})
		}
		var encoded bytes.Buffer
		if err := gob.NewEncoder(&encoded).Encode(all); err != nil {
			return err
		}
		return os.WriteFile(c.fileIn(folder), encoded.Bytes(), 0o666)
	})
}

// SavedIn returns the case as [Case.Save] left it in a folder.
func (c *Case) SavedIn(folder string) *Case {
	return &Case{Name: c.Name, recipe: c.recipe, script: func() (*script, error) {
		encoded, err := os.ReadFile(c.fileIn(folder))
		if err != nil {
			return nil, err
		}
		var all saved
		if err := gob.NewDecoder(bytes.NewReader(encoded)).Decode(&all); err != nil {
			return nil, err
		}
		_, s, err := c.recipe.begin(all.Origin)
		if err != nil {
			return nil, err
		}
		s.untouched = all.Untouched
		for _, each := range all.Calls {
			s.calls = append(s.calls, call{each.Samples, each.Task})
			s.reference = append(s.reference, state{each.Account, each.Snapshot, each.Outputs, each.State})
		}
		s.interrupt(c.recipe)
		// The reference is not to run here.
		s.interruption.toTrusted = false
		return s, nil
	}}
}
