package conformance

import (
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/internal/device/reference"
	"github.com/gpurun/gpurun/internal/model"
)

// misremembering is the reference, which changes a state as it saves it, and as it resumes from it.
type misremembering struct {
	model.Learner
	saving, resuming func(*model.State)
}

func (m misremembering) open(problem model.Problem) (model.Learner, error) {
	if problem.Resume != nil && m.resuming != nil {
		problem.Resume = copyOf(problem.Resume)
		m.resuming(problem.Resume)
	}
	var err error
	m.Learner, err = reference.Open(problem)
	return m, err
}

func (m misremembering) Save() (*model.State, error) {
	saved, err := m.Learner.Save()
	if m.saving != nil {
		m.saving(saved)
	}
	return saved, err
}

func TestWrongStatesFail(t *testing.T) {
	for _, wrong := range []struct {
		blamed, in string
		device     misremembering
	}{
		{"from its own state", "plain", misremembering{saving: func(s *model.State) { nudge(&s.Layers[0].Persistent[5]) }}},
		{"from its own state", "adam", misremembering{resuming: func(s *model.State) { s.Updates = 0 }}},
		{"from its own state", "subnet+per-task", misremembering{resuming: func(s *model.State) { s.Task++ }}},
		{"from its own state", "formula-momentum", misremembering{resuming: func(s *model.State) { clear(s.Layers[1].Own) }}},
		{"is at step", "plain", misremembering{saving: func(s *model.State) { s.Steps++ }}},
		{"updates, want", "lazy", misremembering{saving: func(s *model.State) { s.Updates = s.Steps }}},
		{"has the account", "plain", misremembering{saving: func(s *model.State) { s.Account.NonFinite = true }}},
		{"transient weights", "plain", misremembering{saving: func(s *model.State) { s.Layers[0].Transient = s.Layers[0].Persistent }}},
	} {
		if err := caseNamed(t, wrong.in).Check(wrong.device.open); err == nil || !strings.Contains(err.Error(), wrong.blamed) {
			t.Errorf("case %s should blame %q, and says: %v", wrong.in, wrong.blamed, err)
		}
	}
}

func TestAStateThatOnlyItsOwnDeviceUnderstandsFails(t *testing.T) {
	reverse := func(s *model.State) { slices.Reverse(s.Layers[0].Persistent) }
	device := misremembering{saving: reverse, resuming: reverse}
	for _, blamed := range []string{"from the trusted device's state", "on the trusted device"} {
		if !slices.ContainsFunc(Quick(), func(c *Case) bool {
			err := c.Check(device.open)
			return err != nil && strings.Contains(err.Error(), blamed)
		}) {
			t.Errorf("no quick case fails when it is resumed %s", blamed)
		}
	}
}
