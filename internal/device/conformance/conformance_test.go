package conformance

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/internal/device/reference"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// Samples that were tried and drawn again must have left no trace in the expected results.
func TestReferencePassesWithoutItsProbe(t *testing.T) {
	if testing.Short() {
		t.Skip("runs many cases on the reference")
	}
	for _, c := range Quick() {
		if err := c.Check(reference.Open); err != nil {
			t.Error(err)
		}
	}
}

func TestCasesHaveTheirOwnNames(t *testing.T) {
	seen := map[string]bool{}
	for _, c := range All() {
		if seen[c.Name] {
			t.Errorf("two cases are called %s", c.Name)
		}
		seen[c.Name] = true
	}
}

func TestMainCasesWriteToBothLayers(t *testing.T) {
	for _, c := range Quick() {
		s, err := c.script()
		if err != nil {
			t.Fatal(err)
		}
		for layer, tally := range s.reference[len(s.reference)-1].Layers {
			frozen := layer == model.HiddenLayer && s.problem.Rule.Mask.Kind == masks.OutputOnly
			if !frozen && (tally.Writes.Ups < 50 || tally.Writes.Downs < 50 || s.problem.Rule.Cache.On() && tally.Held == 0) {
				t.Errorf("%s hardly uses w%d: %+v", c.Name, layer+1, tally)
			}
		}
	}
}

func caseNamed(t *testing.T, prefix string) *Case {
	t.Helper()
	cases := All()
	i := slices.IndexFunc(cases, func(c *Case) bool { return strings.HasPrefix(c.Name, prefix+"/") })
	if i < 0 {
		t.Fatalf("no case is called %s", prefix)
	}
	return cases[i]
}

func withRule(change func(*model.Rule)) Open {
	return func(problem model.Problem) (model.Learner, error) {
		change(&problem.Rule)
		return reference.Open(problem)
	}
}

func TestSlightlyWrongRulesFail(t *testing.T) {
	if testing.Short() {
		t.Skip("runs many cases on the reference")
	}
	for _, wrong := range []struct {
		what, in string
		change   func(*model.Rule)
	}{
		{"hidden rate", "plain", func(r *model.Rule) { r.Rates[0] *= 1.001 }},
		{"output rate", "plain", func(r *model.Rule) { r.Rates[1] *= 1.001 }},
		{"leak", "plain", func(r *model.Rule) { r.Leak *= 1.005 }},
		{"slope at 0", "zero-drive+relu", func(r *model.Rule) { r.Activation, r.Leak = model.LeakyReLU, 0 }},
		{"no gate", "lazy", func(r *model.Rule) { r.Lazy = false }},
		{"weight decay", "weight-decay", func(r *model.Rule) { r.WeightDecay *= 1.001 }},
		{"another mask", "synapse-mask", func(r *model.Rule) { r.Mask.Seed++ }},
		{"plastic outputs", "subnet", func(r *model.Rule) { r.Mask.Kind = masks.Neuron }},
		{"one more winner", "select-layer", func(r *model.Rule) { r.Competition.Fraction += 1 / float64(r.Synapses()[0]) }},
		{"ties in a layer", "select-layer", func(r *model.Rule) { r.Competition.Seed++ }},
		{"ties in a neuron", "select-neuron", func(r *model.Rule) { r.Competition.Seed++ }},
		{"ties in error", "select-by-error-0.2+tied-units", func(r *model.Rule) { r.Competition.Seed++ }},
		{"ties in activity", "select-by-activity-0.2+tied-units", func(r *model.Rule) { r.Competition.Seed++ }},
		{"threshold", "cache", func(r *model.Rule) { r.Cache.Threshold *= 1.001 }},
		{"cache decay", "cache", func(r *model.Rule) { r.Cache.Keep *= 1.0001 }},
		{"no spread", "subnet+cache-spread", func(r *model.Rule) { r.Cache.Spread = false }},
		{"exponent", "per-synapse", func(r *model.Rule) { r.Alphas = []float64{0.5001, 2} }},
		{"no arrays", "per-synapse", func(r *model.Rule) { r.PerSynapse = false }},
		{"no overflow", "diverges", func(r *model.Rule) { r.Rates = [2]float32{} }},
	} {
		if caseNamed(t, wrong.in).Check(withRule(wrong.change)) == nil {
			t.Errorf("%s: case %s passes", wrong.what, wrong.in)
		}
	}
}

// liar learns correctly and misreports.
type liar struct {
	model.Learner
	account  func(*model.Account)
	snapshot func(*model.Snapshot)
	outputs  func(samples []int32, outputs []float32)
}

func (l liar) open(problem model.Problem) (model.Learner, error) {
	var err error
	l.Learner, err = reference.Open(problem)
	return l, err
}

func (l liar) Account() (model.Account, error) {
	account, err := l.Learner.Account()
	if l.account != nil {
		l.account(&account)
	}
	return account, err
}

func (l liar) Snapshot() (model.Snapshot, error) {
	snapshot, err := l.Learner.Snapshot()
	if l.snapshot != nil {
		l.snapshot(&snapshot)
	}
	return snapshot, err
}

func (l liar) Outputs(samples []int32, outputs []float32) error {
	err := l.Learner.Outputs(samples, outputs)
	if l.outputs != nil {
		l.outputs(samples, outputs)
	}
	return err
}

func nudge(v *float32) { *v = math.Nextafter32(*v, 9) }

func TestWrongReportsFail(t *testing.T) {
	if testing.Short() {
		t.Skip("runs many cases on the reference")
	}
	for _, wrong := range []struct {
		blamed, in string
		liar       liar
	}{
		{"writes up", "plain", liar{account: func(a *model.Account) { a.Layers[0].Writes.Ups++ }}},
		{"Up of w1", "plain", liar{account: func(a *model.Account) { a.Layers[0].Writes.Up = math.NaN() }}},
		{"Down of w2", "plain", liar{account: func(a *model.Account) { a.Layers[1].Writes.Down *= 1.001 }}},
		{"Held of w1", "cache", liar{account: func(a *model.Account) { a.Layers[0].Held *= 1.001 }}},
		{"NonFinite", "plain", liar{account: func(a *model.Account) { a.NonFinite = true }}},
		{"Unconsolidated of w2", "cache", liar{snapshot: func(s *model.Snapshot) { s.Unconsolidated[1] *= 1.001 }}},
		{"w1 differs in 1 of", "plain", liar{snapshot: func(s *model.Snapshot) { s.Weights[0][5] += 1e-5 }}},
		{"w1 differs in 1 of", "output-only", liar{snapshot: func(s *model.Snapshot) { nudge(&s.Weights[0][5]) }}},
		{"M0 of w1", "per-synapse", liar{snapshot: func(s *model.Snapshot) { s.M0[0][5]++ }}},
		{"M1 of w2", "per-synapse", liar{snapshot: func(s *model.Snapshot) { s.M1[1][5] *= 1.01 }}},
		{"Held of w2", "cache+per-synapse", liar{snapshot: func(s *model.Snapshot) { slices.Reverse(s.Held[1]) }}},
		{"outputs differs", "plain", liar{outputs: func(_ []int32, y []float32) {
			for i := range y {
				y[i] *= 1.001
			}
		}}},
		{"among all", "plain", liar{outputs: func(_ []int32, y []float32) { nudge(&y[0]) }}},
	} {
		if err := caseNamed(t, wrong.in).Check(wrong.liar.open); err == nil || !strings.Contains(err.Error(), wrong.blamed) {
			t.Errorf("case %s should blame %q, and says: %v", wrong.in, wrong.blamed, err)
		}
	}
}

func TestDevicesAreHeldAgainstEachOther(t *testing.T) {
	c := caseNamed(t, "plain")
	rounded := liar{snapshot: func(s *model.Snapshot) { nudge(&s.Weights[0][5]) }}.open
	wrong := withRule(func(r *model.Rule) { r.Rates[0] *= 1.001 })
	if err := c.Against(rounded, reference.Open); err != nil {
		t.Errorf("a rounding error fails: %v", err)
	}
	if c.Against(wrong, reference.Open) == nil {
		t.Error("Against ignores the trusted device")
	}
	if err := c.Identical(reference.Open, reference.Open); err != nil {
		t.Error(err)
	}
	if c.Identical(reference.Open, rounded) == nil {
		t.Error("Identical misses a bit")
	}
}
