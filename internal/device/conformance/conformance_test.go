package conformance

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/internal/device/reference"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/formula"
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

func TestReferenceRefusesWhatItDoesNotKnow(t *testing.T) {
	if err := CheckRefusals(reference.Open); err != nil {
		t.Error(err)
	}
	ignoring := withNetwork(func(n *model.Network) { *n = model.Plain(n.Sizes()...) })
	if CheckRefusals(ignoring) == nil {
		t.Error("a device that trains unrestricted instead passes")
	}
}

func TestCasesHaveTheirOwnNames(t *testing.T) {
	seen := map[string]bool{}
	for _, c := range Written() {
		if seen[c.Name] {
			t.Errorf("two cases are called %s", c.Name)
		}
		seen[c.Name] = true
	}
}

func TestMainCasesWriteToEveryLayer(t *testing.T) {
	if testing.Short() {
		t.Skip("runs many cases on the reference")
	}
	for _, c := range append(Quick(), deepCases()[:len(deepShapes)*len(mainRules)]...) {
		s, err := c.script()
		if err != nil {
			t.Fatal(err)
		}
		// The deeper a case, the smaller its layers.
		least := int64(50 / len(s.problem.Network.Hidden()))
		for layer, tally := range s.reference[len(s.reference)-1].Layers {
			frozen := layer < len(s.problem.Network.Hidden()) && s.problem.Network.Layers[layer].Mask.Kind == masks.OutputOnly
			if !frozen && (tally.Writes.Ups < least || tally.Writes.Downs < least || s.problem.Network.Layers[layer].Write.Cached() && tally.Held == 0) {
				t.Errorf("%s hardly uses w%d: %+v", c.Name, layer+1, tally)
			}
		}
	}
}

func caseNamed(t *testing.T, prefix string) *Case {
	t.Helper()
	cases := Written()
	i := slices.IndexFunc(cases, func(c *Case) bool { return strings.HasPrefix(c.Name+"/", prefix+"/") })
	if i < 0 {
		t.Fatalf("no case is called %s", prefix)
	}
	return cases[i]
}

func withNetwork(change func(*model.Network)) Open {
	return func(problem model.Problem) (model.Learner, error) {
		problem.Network.Layers = slices.Clone(problem.Network.Layers)
		change(&problem.Network)
		return reference.Open(problem)
	}
}

func inLayer(layer int, change func(*model.Layer)) Open {
	return withNetwork(func(n *model.Network) { change(&n.Layers[layer]) })
}

func inEveryLayer(change func(*model.Layer)) Open {
	return withNetwork(func(n *model.Network) { *n = n.With(change) })
}

func TestSlightlyWrongRulesFail(t *testing.T) {
	if testing.Short() {
		t.Skip("runs many cases on the reference")
	}
	otherSeed := withNetwork(func(n *model.Network) { n.Seed++ })
	for _, wrong := range []struct {
		what, in string
		open     Open
	}{
		{"hidden rate", "plain", inLayer(0, func(l *model.Layer) { l.Propose.Rate *= 1.001 })},
		{"output rate", "plain", inLayer(1, func(l *model.Layer) { l.Propose.Rate *= 1.001 })},
		{"leak", "plain", inLayer(0, func(l *model.Layer) { l.Leak *= 1.005 })},
		{"slope at 0", "zero-drive+relu", inLayer(0, func(l *model.Layer) { l.Activation, l.Leak = model.LeakyReLU, 0 })},
		{"no gate", "lazy", withNetwork(func(n *model.Network) { n.Lazy = false })},
		{"weight decay", "weight-decay", inEveryLayer(func(l *model.Layer) { l.Propose.WeightDecay *= 1.001 })},
		{"another mask", "synapse-mask", otherSeed},
		{"plastic outputs", "subnet", inEveryLayer(func(l *model.Layer) { l.Mask.Kind = masks.Neuron })},
		{"one more winner", "select-layer", inLayer(0, func(l *model.Layer) { l.Select.Fraction += 1 / float64(l.Synapses()) })},
		{"ties in a layer", "select-layer", otherSeed},
		{"ties in a neuron", "select-neuron", otherSeed},
		{"ties in error", "select-by-error-0.2+tied-units", otherSeed},
		{"ties in activity", "select-by-activity-0.2+tied-units", otherSeed},
		{"threshold", "cache", inEveryLayer(func(l *model.Layer) { l.Write.CacheThreshold *= 1.001 })},
		{"cache decay", "cache", inEveryLayer(func(l *model.Layer) { l.Write.CacheDecay -= 0.000098 })},
		{"no spread", "subnet+cache-spread", inEveryLayer(func(l *model.Layer) { l.Write.CacheSpread = false })},
		{"exponent", "per-synapse", inEveryLayer(func(l *model.Layer) { l.Charge.Alphas = []float64{0.5001, 2} })},
		{"no arrays", "per-synapse", inEveryLayer(func(l *model.Layer) { l.Charge.PerSynapse = false })},
		{"backpropagation", "feedback", withNetwork(func(n *model.Network) { n.Feedback = model.Transpose })},
		{"another trigger", "cache-by-neuron", inEveryLayer(func(l *model.Layer) { l.Write.CacheTrigger = model.EachSynapse })},
		{"threshold of a sum", "cache-by-sum", inEveryLayer(func(l *model.Layer) { l.Write.CacheThreshold *= 1.01 })},
		{"one mask for all tasks", "subnet+per-task", inEveryLayer(func(l *model.Layer) { l.Mask.Draw = masks.Fixed })},
		{"an inner layer's rate", "plain/dense-bytes/13x66x15x33x4-24", inLayer(2, func(l *model.Layer) { l.Propose.Rate *= 1.001 })},
		{"ties among hidden units", "select-neuron-0.3+tied-inputs", otherSeed},
		{"a state's decay", "formula-momentum", inEveryLayer(func(l *model.Layer) { l.Propose.State = formula.Of("0.8002*s + dw") })},
		{"a score before the step", "select-layer-0.1+formula-distance", inLayer(0, func(l *model.Layer) { l.Select.Score = formula.Of("abs(w - w0)") })},
		{"ties in a score", "select-neuron-0.3+formula-all-tied", otherSeed},
		{"no cost", "formula-cost", inEveryLayer(func(l *model.Layer) { l.Charge.Cost = nil })},
		{"a state that is finite", "formula-state-diverges", inEveryLayer(func(l *model.Layer) { l.Propose.State = formula.Of("0") })},
		{"a cost that is finite", "formula-cost-diverges", inEveryLayer(func(l *model.Layer) { l.Charge.Cost = formula.Of("dw") })},
		{"no overflow", "diverges", inEveryLayer(func(l *model.Layer) { l.Propose.Rate = 0 })},
	} {
		if err := caseNamed(t, wrong.in).Check(wrong.open); err == nil || strings.Contains(err.Error(), "opening the device") {
			t.Errorf("%s: case %s should find a difference, and says: %v", wrong.what, wrong.in, err)
		}
	}
}

// liar learns correctly and misreports.
type liar struct {
	model.Learner
	account  func(*model.Account)
	snapshot func(model.Snapshot)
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
		l.snapshot(snapshot)
	}
	return snapshot, err
}

func (l liar) Classify(samples []int32, visit model.Visitor) error {
	return l.Learner.Classify(samples, func(batch []int32, outputs []float32) bool {
		if l.outputs != nil {
			l.outputs(batch, outputs)
		}
		return visit(batch, outputs)
	})
}

// drifter adds an excess to the distance that its weights have gone.
type drifter struct {
	model.Learner
	excess float64
}

func (d drifter) open(problem model.Problem) (model.Learner, error) {
	var err error
	d.Learner, err = reference.Open(problem)
	return d, err
}

func (d drifter) Drifts(start model.Weights) ([]model.Drift, error) {
	drifts, err := model.Drifts(d.Learner, start)
	drifts[0].Distance += d.excess
	return drifts, err
}

func TestDriftsMustBeThoseOfASnapshot(t *testing.T) {
	if err := caseNamed(t, "cache").Check(drifter{}.open); err != nil {
		t.Errorf("right drifts fail: %v", err)
	}
	if err := caseNamed(t, "cache").Check(drifter{excess: 1e-12}.open); err == nil || !strings.Contains(err.Error(), "the drifts are") {
		t.Errorf("wrong drifts should be blamed, and it says: %v", err)
	}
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
		{"Cost of w2", "formula-cost", liar{account: func(a *model.Account) { a.Layers[1].Cost *= 1.0002 }}},
		{"Cost of w1 differs", "per-synapse+formula-cost", liar{snapshot: func(s model.Snapshot) { slices.Reverse(s[0].Cost) }}},
		{"NonFinite", "plain", liar{account: func(a *model.Account) { a.NonFinite = true }}},
		{"Unconsolidated of w2", "cache", liar{snapshot: func(s model.Snapshot) { s[1].Unconsolidated *= 1.001 }}},
		{"w1 differs in 1 of", "plain", liar{snapshot: func(s model.Snapshot) { s[0].Weights[5] += 1e-5 }}},
		{"w1 differs in 1 of", "output-only", liar{snapshot: func(s model.Snapshot) { nudge(&s[0].Weights[5]) }}},
		{"M0 of w1", "per-synapse", liar{snapshot: func(s model.Snapshot) { s[0].M0[5]++ }}},
		{"M1 of w2", "per-synapse", liar{snapshot: func(s model.Snapshot) { s[1].M1[5] *= 1.01 }}},
		{"Held of w2", "cache+per-synapse", liar{snapshot: func(s model.Snapshot) { slices.Reverse(s[1].Held) }}},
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
	rounded := liar{snapshot: func(s model.Snapshot) { nudge(&s[0].Weights[5]) }}.open
	wrong := inLayer(0, func(l *model.Layer) { l.Propose.Rate *= 1.001 })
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
	if c.Check(reference.Open, rounded) == nil {
		t.Error("Check misses a bit of a twin")
	}
}

func TestASavedCaseJudgesAlike(t *testing.T) {
	folder, c := t.TempDir(), caseNamed(t, "subnet+per-task")
	if c.SavedIn(folder).Check(reference.Open) == nil {
		t.Error("a case passes that was never saved")
	}
	if err := c.Save(folder); err != nil {
		t.Fatal(err)
	}
	if err := c.SavedIn(folder).Check(reference.Open); err != nil {
		t.Error(err)
	}
	wrong := inLayer(0, func(l *model.Layer) { l.Propose.Rate *= 1.001 })
	if got, want := c.SavedIn(folder).Check(wrong), c.Check(wrong); got == nil || want == nil || got.Error() != want.Error() {
		t.Errorf("a wrong rate gives %v, want %v", got, want)
	}
}
