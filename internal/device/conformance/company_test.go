package conformance

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gpurun/gpurun/internal/device/reference"
	"github.com/gpurun/gpurun/internal/model"
)

// sharedDevice is the reference, which keeps count of its open runs.
type sharedDevice struct {
	// inCompany, if set, misreports for each run that has been open at the same time as another.
	inCompany *liar

	mutex        sync.Mutex
	runs         []*sharedRun
	opened, most int
}

type sharedRun struct {
	model.Learner
	device     *sharedDevice
	hadCompany atomic.Bool
}

func (d *sharedDevice) open(problem model.Problem) (model.Learner, error) {
	learner, err := reference.Open(problem)
	if err != nil {
		return nil, err
	}
	d.mutex.Lock()
	defer d.mutex.Unlock()
	run := &sharedRun{Learner: learner, device: d}
	d.runs = append(d.runs, run)
	d.opened, d.most = d.opened+1, max(d.most, len(d.runs))
	for _, other := range d.runs {
		other.hadCompany.Store(len(d.runs) > 1)
	}
	return run, nil
}

func (r *sharedRun) reporter() model.Learner {
	if r.device.inCompany == nil || !r.hadCompany.Load() {
		return r.Learner
	}
	l := *r.device.inCompany
	l.Learner = r.Learner
	return l
}

func (r *sharedRun) Account() (model.Account, error)   { return r.reporter().Account() }
func (r *sharedRun) Snapshot() (model.Snapshot, error) { return r.reporter().Snapshot() }

func (r *sharedRun) Close() error {
	r.device.mutex.Lock()
	defer r.device.mutex.Unlock()
	r.device.runs = slices.DeleteFunc(r.device.runs, func(other *sharedRun) bool { return other == r })
	return r.Learner.Close()
}

func TestCompanyFillsTheDeviceAndNoMore(t *testing.T) {
	different := []*Case{caseNamed(t, "plain"), caseNamed(t, "subnet"), caseNamed(t, "diverges")}
	cases := slices.Repeat(different, 3)
	var device sharedDevice
	if err := errors.Join(CheckCompany(t.Context(), cases, 4, nil, device.open)...); err != nil {
		t.Error(err)
	}
	if want := len(different) + len(cases); device.most != 4 || device.opened != want || len(device.runs) != 0 {
		t.Errorf("%d runs, %d at once, and %d left open, want %d, 4 and 0", device.opened, device.most, len(device.runs), want)
	}
}

func TestResultsThatDependOnCompanyFail(t *testing.T) {
	cases := []*Case{caseNamed(t, "plain"), caseNamed(t, "diverges")}
	for _, wrong := range []struct {
		blamed string
		failed int
		liar   liar
	}{
		{"different snapshots", 0, liar{snapshot: func(s model.Snapshot) { nudge(&s[0].Weights[5]) }}},
		{"w1 differs in 1 of", 0, liar{snapshot: func(s model.Snapshot) { s[0].Weights[5]++ }}},
		{"NonFinite is true", 0, liar{account: func(a *model.Account) { a.NonFinite = true }}},
		{"NonFinite is not set", 1, liar{account: func(a *model.Account) { a.NonFinite = false }}},
	} {
		device := sharedDevice{inCompany: &wrong.liar}
		if err := errors.Join(CheckCompany(t.Context(), cases, 1, nil, device.open)...); err != nil {
			t.Errorf("one at a time: %v", err)
		}
		errs := CheckCompany(t.Context(), cases, 2, nil, device.open)
		if err := errs[wrong.failed]; err == nil || !strings.Contains(err.Error(), "in company") || !strings.Contains(err.Error(), wrong.blamed) {
			t.Errorf("case %s should blame company and %q, and says: %v", cases[wrong.failed].Name, wrong.blamed, err)
		}
		if err := errs[1-wrong.failed]; err != nil {
			t.Errorf("the other case fails too: %v", err)
		}
	}
}

func TestCompanyIsHeldToTheTrustedDevice(t *testing.T) {
	cases := []*Case{caseNamed(t, "plain")}
	wrong := inLayer(0, func(l *model.Layer) { l.Propose.Rate *= 1.001 })
	if CheckCompany(t.Context(), cases, 2, nil, wrong)[0] == nil {
		t.Error("a device that always departs from the reference passes")
	}
	if err := CheckCompany(t.Context(), cases, 2, wrong, wrong)[0]; err != nil {
		t.Errorf("a device that agrees with the trusted one fails: %v", err)
	}
}

func TestCompanyOutlastsARunThatCannotStart(t *testing.T) {
	cases := slices.Repeat([]*Case{caseNamed(t, "plain")}, 4)
	for blamed, fail := range map[string]func() error{
		"no room":        func() error { return errors.New("no room") },
		"internal error": func() error { panic("a bug") },
	} {
		var opened atomic.Int32
		errs := CheckCompany(t.Context(), cases, 3, nil, func(problem model.Problem) (model.Learner, error) {
			if opened.Add(1) == 3 {
				return nil, fail()
			}
			return reference.Open(problem)
		})
		errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil })
		if len(errs) != 1 || !strings.Contains(errs[0].Error(), blamed) {
			t.Errorf("one run should blame %q: %v", blamed, errs)
		}
	}
}

func TestCompanyStartsNoRunAfterAnInterrupt(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var device sharedDevice
	errs := CheckCompany(ctx, Quick()[:3], 2, nil, func(problem model.Problem) (model.Learner, error) {
		interrupt()
		return device.open(problem)
	})
	if device.opened != 1 || slices.ContainsFunc(errs, func(err error) bool { return !errors.Is(err, context.Canceled) }) {
		t.Errorf("%d runs were opened, and the errors are %v", device.opened, errs)
	}
}
