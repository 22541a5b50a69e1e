package paper

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep"
)

func study(t *testing.T, preset string, maxHidden int) Study {
	t.Helper()
	s, err := NewStudy(preset, "mnist", 0, maxHidden)
	if err != nil {
		t.Fatal(err)
	}
	s.Inputs, s.Classes = 784, 10
	return s
}

// oneSeed makes a study cheaper for a test that needs no interval.
func oneSeed(s Study) Study {
	s.seeds = 1
	return s
}

func parsed(t *testing.T, s Study, experiments ...Experiment) *sweep.Plan {
	t.Helper()
	text := must(s.Plan(experiments...))
	p, err := sweep.ParsePlan("plan", text)
	if err != nil || len(p.Warnings()) > 0 {
		t.Fatalf("%v %+v\n%s", err, p, text)
	}
	return p
}

// bowl is 1 at the best value, and rises to both sides.
func bowl(value, best float64) float64 { return 1 + math.Pow(math.Log(value/best), 2) }

// invented is a world with known laws. It is the paper's, except that M1 grows as N^0.6, caching
// fails from 0.01, and the late q is 0.3. Its seeds differ by a factor, which pairing cancels.
func invented(c engine.Config) engine.Result {
	size := float64(c.Hidden) / 100
	r := engine.Result{Config: c, Status: engine.Reached, Accuracy: 0.97, Simpson: 0.6}
	time := bowl(c.LR[0], 0.015) * float64(9+c.Seed)
	count, sum := time*math.Pow(size, 0.75), time*math.Pow(size, 0.6)
	switch c.Mask {
	case "subnet":
		count, sum = time*bowl(float64(c.Plastic), 60), time*bowl(float64(c.Plastic), 100)
	case "synapse":
		count, sum, r.Accuracy = count/10, sum/10, 0.87
	}
	if c.Loss == "cross-entropy" && c.Mask == "none" {
		count *= 4
	}
	if c.CacheThreshold >= 0.01 && c.CacheTrigger != "neuron-sum" && c.CacheDecay == 0.001 || c.TargetAccuracy == 0 || c.Hidden < 100 {
		r.Status = engine.Limit
	}
	if c.LR[0] > 0.03 {
		r.Status = engine.Diverged
	}
	if c.SimpsonFrom > 0 {
		r.Simpson = 0.3
	}
	r.Samples = int64(1e9 * time * math.Pow(size, -0.25))
	r.Energy.M0, r.Energy.M1 = int64(1e9*count), sum
	r.Energy.M0LTP, r.Energy.M1LTP, r.Energy.Hidden.M1, r.Energy.M1Direct = r.Energy.M0/2, sum/2, 0.9*sum, sum/9
	r.Energy.Hidden.M0 = r.Energy.M0
	if c.Sequence != "" {
		r.Forgetting = 0.1
		if c.MaskDraw == "per-task" {
			r.Forgetting = 0.3
		}
		for task := range taskCount {
			r.Tasks = append(r.Tasks, engine.Task{Energy: r.Energy, Accuracies: slices.Repeat([]float64{0.9}, taskCount)})
			r.Tasks[task].Energy.M1 /= float64(task + 1)
		}
	}
	return r
}

// runsIn returns the runs of a plan's text in a world.
func runsIn(t *testing.T, text string, world func(engine.Config) engine.Result) []outcomes.Run {
	t.Helper()
	p, err := sweep.ParsePlan("plan", text)
	if err != nil || len(p.Warnings()) > 0 {
		t.Fatalf("%v %+v\n%s", err, p, text)
	}
	var runs []outcomes.Run
	for c := range p.Configs() {
		c.Plastic = min(c.Plastic, c.Hidden)
		runs = append(runs, RunOf(world(c)))
	}
	return runs
}

func must(text string, err error) string {
	if err != nil {
		panic(err)
	}
	return text
}

func settingKey(run outcomes.Run) string { return fmt.Sprint(run.Settings) }

// runsOf returns an experiment's runs as if every one had been trained whole.
func runsOf(t *testing.T, s Study, e Experiment, world func(engine.Config) engine.Result) []outcomes.Run {
	t.Helper()
	isPlain := map[string]bool{}
	for _, run := range runsIn(t, must(s.PlainPlan(e)), world) {
		isPlain[settingKey(run)] = true
	}
	runs := runsIn(t, must(s.Plan(e)), world)
	for i, run := range runs {
		runs[i].Searched = !isPlain[settingKey(run)]
	}
	return runs
}

// analyse runs every experiment in a world.
func analyse(t *testing.T, s Study, world func(engine.Config) engine.Result) (analyses []Analysis, claims map[string]Claim) {
	t.Helper()
	claims = map[string]Claim{}
	for _, e := range Experiments() {
		analyses = append(analyses, e.Analyse(s, runsOf(t, s, e, world)))
		for _, claim := range analyses[len(analyses)-1].Claims {
			if _, twice := claims[claim.ID]; twice {
				t.Errorf("two claims are called %s", claim.ID)
			}
			claims[claim.ID] = claim
		}
	}
	return analyses, claims
}

func TestVerdictsInAWorldWithKnownLaws(t *testing.T) {
	_, claims := analyse(t, study(t, "full", 0), invented)
	cortex := 300e9 / 795 / 100
	for id, want := range map[string]struct {
		value   float64
		verdict evidence.Verdict
	}{
		"time-exponent":         {-0.25, evidence.Agrees},
		"m0-exponent":           {0.75, evidence.Agrees},
		"m1-exponent":           {0.6, evidence.Disagrees},
		"update-size":           {-0.15, evidence.Agrees},
		"weights-travel":        {-0.4, evidence.Agrees},
		"best-rate-1000":        {0.015, evidence.Agrees},
		"best-rate-any-size":    {1, evidence.Agrees},
		"least-network":         {100, evidence.Inconclusive}, // smaller ones were stopped before they had spent as much
		"best-subnet-m0":        {60, evidence.Agrees},
		"best-subnet-m1":        {100, evidence.Agrees},
		"subnet-any-size-m0":    {0, evidence.Agrees},
		"synapse-mask-saves-m1": {0.1, evidence.Agrees},
		"mask-theory-m0":        {math.Pow(100, 0.75) * 79400 / (2 * math.Sqrt(100*784*10000*10)), evidence.Disagrees},
		"switching-early":       {0.6, evidence.Agrees},
		"switching-late":        {0.3, evidence.Disagrees},
		"capacity-layer":        {0, evidence.Agrees},
		"threshold-limit":       {math.Sqrt(0.005 * 0.01), evidence.Disagrees},
		"caching-any-size-m0":   {0.75, evidence.Disagrees},
		"cortex-m0":             {math.Pow(cortex, 0.75), evidence.Agrees},
		"cortex-m1":             {math.Pow(cortex, 0.6), evidence.Disagrees},
		"cross-entropy-m0":      {4, evidence.Disagrees},
		"cross-entropy-m1":      {1, evidence.Agrees},
		"ltp-half-m1":           {0.5, evidence.Agrees},
		"per-class-mask-m0":     {0.1, evidence.Disagrees},

		"m1-exponent-from-medium": {0.6, evidence.Disagrees},
		"cortex-m1-to-large":      {math.Pow(cortex, 0.6), evidence.Disagrees},
		"threshold-limit-finer":   {math.Sqrt(0.007 * 0.01), evidence.Disagrees},
		"switching-late-wider":    {0.3, evidence.Disagrees},
		"neuron-mask-time-fixed":  {-0.25, evidence.Disagrees},
		"uncentred-m0-hidden":     {1, evidence.Agrees},

		"depth2-grows-m1":               {0.6, evidence.Agrees},
		"depth3-top-subnet-any-size-m0": {0, evidence.Agrees},
		"feedback-m0":                   {1, evidence.Agrees},
		"feedback-one-rate":             {1, evidence.Disagrees},
		"tasks-later-cheaper":           {0.2, evidence.Agrees},
		"tasks-subnet-forgetting":       {3, evidence.Agrees},
		"tasks-caching-forgetting":      {1, evidence.Agrees},
	} {
		got := claims[id]
		if !(math.Abs(got.Ours.Value-want.value) <= 1e-6*max(1, want.value)) || got.Verdict() != want.verdict {
			t.Errorf("%s: %+v %s, want %g %s", id, got.Ours, got.Verdict(), want.value, want.verdict)
		}
	}
}

func TestEveryClaimAndCurveFindsItsRuns(t *testing.T) {
	for _, s := range []Study{study(t, "full", 0), study(t, "quick", 0), oneSeed(study(t, "full", 100_000))} {
		analyses, claims := analyse(t, s, invented)
		for id, claim := range claims {
			if math.IsNaN(claim.Ours.Value) || claim.Ours.Seeds != s.seeds || strings.Contains(claim.Statement+claim.Measure, "%") {
				t.Errorf("%s: %s is %+v", s.Preset, id, claim)
			}
		}
		for _, a := range analyses {
			for _, panel := range a.Figure.Panels {
				for _, series := range panel.Series {
					lost := func(p figures.Point) bool {
						return math.IsNaN(p.Y) && p.Mark != figures.Diverged && (p.Mark != figures.Unconverged || p.X > 30)
					}
					if len(series.Points) == 0 || slices.ContainsFunc(series.Points, lost) {
						t.Errorf("%s: %s, %s: %+v", s.Preset, a.Name, panel.Title, series)
					}
				}
			}
			if labelled := strings.Contains(a.Figure.Note, "Quick preset"); labelled != (s.Preset == "quick") {
				t.Errorf("%s: %s has the note %q", s.Preset, a.Name, a.Figure.Note)
			}
		}
	}
}

func TestWithoutConvergenceNothingIsDecided(t *testing.T) {
	for _, status := range []engine.Status{engine.Diverged, engine.Limit} {
		analyses, claims := analyse(t, oneSeed(study(t, "full", 0)), func(c engine.Config) engine.Result {
			r := invented(c)
			if r.Status = status; c.TargetAccuracy == 0 {
				r.Status = engine.Diverged
			}
			return r
		})
		for id, claim := range claims {
			// A bound on its own can still refute a claim about a count.
			if claim.Verdict() != evidence.Inconclusive && id != "fewest-updates" {
				t.Errorf("%s: %s %s with %+v", status, id, claim.Verdict(), claim.Ours)
			}
		}
		for _, a := range analyses {
			if _, _, err := a.Figure.Render("svg"); err != nil || len(a.Findings) > 0 {
				t.Errorf("%s: %v, findings %q", a.Name, err, a.Findings)
			}
		}
	}
}

func TestAnEditedPlanMayLeaveOutEverything(t *testing.T) {
	for _, e := range Experiments() {
		a := e.Analyse(study(t, "full", 0), nil)
		if _, _, err := a.Figure.Render("svg"); err != nil || slices.ContainsFunc(a.Claims, func(c Claim) bool { return c.Verdict() != evidence.Inconclusive }) {
			t.Errorf("%s: %v, %+v", e.Name, err, a.Claims)
		}
	}
}

func TestFindingsNameTheCheapestRunThatConverged(t *testing.T) {
	analyses, _ := analyse(t, oneSeed(study(t, "full", 0)), func(c engine.Config) engine.Result {
		r := engine.Result{Config: c, Status: engine.Reached, Samples: 5000}
		r.Energy.M0, r.Energy.M1 = 1000, 1000
		if c.Lazy && c.Mask == "subnet" && c.Select == "all" && c.CacheThreshold == 0.0003 {
			r.Energy.M0 = 4
		} else if c.CacheThreshold == commonThreshold {
			r.Energy.M0, r.Status = 1, engine.Limit
		}
		return r
	})
	const want = "The least M0 that reaches 95% is 4, which is 250 times less than unrestricted, after 5000 samples: --cache-threshold 0.0003 --hidden 1000 --lazy --mask subnet"
	combined := slices.IndexFunc(analyses, func(a Analysis) bool { return a.Name == "combined" })
	if got := analyses[combined].Findings[0]; got != want {
		t.Error(got)
	}
}

// Two limits for one setting would make it two runs.
func TestExperimentsShareTheirRuns(t *testing.T) {
	for preset := range presets() {
		s, limits := oneSeed(study(t, preset, 0)), map[string]int64{}
		for c := range parsed(t, s, Experiments()...).Configs() {
			key := newResults(s, nil).flags(outcomes.Cell{Settings: settingsOf(c)})
			if limit, seen := limits[key]; seen && limit != *c.MaxSamples {
				t.Errorf("%s: %s stops at both %d and %d", preset, key, limit, *c.MaxSamples)
			}
			limits[key] = *c.MaxSamples
		}
	}
}

func TestTheClaimsOfThePaperStandApart(t *testing.T) {
	claims := map[string]Claim{}
	for _, e := range Experiments() {
		for _, claim := range e.Analyse(study(t, "full", 0), nil).Claims {
			claims[claim.ID] = claim
		}
	}
	ofPaper := 0
	for id, claim := range claims {
		if claim.Origin == Paper {
			ofPaper++
		}
		if followed, found := claims[claim.Follows]; (claim.Origin == FollowUp) != found || found && (followed.Origin != Paper || followed.Band != claim.Band) {
			t.Errorf("%s is %+v, and follows %+v", id, claim, followed)
		}
	}
	if ofPaper != 88 {
		t.Errorf("the paper has %d claims", ofPaper)
	}
}

func TestMaxHidden(t *testing.T) {
	for maxHidden, want := range map[int][]int{
		100:     {30, 100},
		2000:    {30, 100, 300, 1000, 2000},
		100_000: {30, 100, 300, 1000, 3000, 10000, 30000, 100000},
	} {
		s := oneSeed(study(t, "full", maxHidden))
		analyse(t, s, invented)
		largest := slices.MaxFunc(slices.Collect(parsed(t, s, Experiments()...).Configs()), func(a, b engine.Config) int { return a.Hidden - b.Hidden })
		if !slices.Equal(s.sizes, want) || largest.Hidden != maxHidden {
			t.Errorf("%d: sizes %v, largest %d", maxHidden, s.sizes, largest.Hidden)
		}
	}
}
