package paper

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
)

const (
	// widerFraction is ten times the paper's, and gives about its q.
	widerFraction = 0.1
	// neuronsPerSample is what the author's program draws anew, where we draw synapses.
	neuronsPerSample = neuronMask + perSample
)

// cachingVariant is another way to cache, with thresholds around the one from which it fails.
type cachingVariant struct {
	id, label, phrase string
	// setting is empty for the paper's own way.
	setting    string
	value      any
	thresholds []float64
	// few are the thresholds of a preset with short grids, which leaves out a variant that has none.
	few []float64
}

var allCachingVariants = []cachingVariant{
	{"finer", "finer thresholds", "On a finer grid", "", nil, []float64{0.003, 0.005, 0.006, 0.007, 0.01}, []float64{0.005, 0.007}},
	{"neuron", "trigger: neuron", "If one synapse consolidates all of its neuron's", "cache-trigger", "neuron", []float64{0.003, 0.005, 0.007, 0.01, 0.02, 0.06}, nil},
	{"neuron-sum", "trigger: neuron-sum", "If the threshold is on a neuron's sum", "cache-trigger", "neuron-sum", []float64{0.06, 0.3, 0.5, 1}, nil},
	{"decay-4", "decay 10⁻⁴", "With a decay of 10⁻⁴", "cache-decay", 1e-4, []float64{0.01, 0.02, 0.03, 0.06}, []float64{0.01, 0.06}},
	{"decay-5", "decay 10⁻⁵", "With a decay of 10⁻⁵", "cache-decay", 1e-5, []float64{0.02, 0.06, 0.12, 0.25, 0.5, 1}, []float64{0.06, 0.25}},
}

func (s Study) cachingVariants() []cachingVariant {
	return slices.DeleteFunc(slices.Clone(allCachingVariants), func(v cachingVariant) bool { return s.shortGrids && v.few == nil })
}

func planFollowUps(p *planWriter) {
	planSizes(p)
	p.comment("A neuron mask of one size")
	p.addFitted(grid{"mask": "neuron", "plastic": p.small})
	planSwitching(p, widerFraction)
	planCachingSizes(p)
	p.comment("The threshold from which other kinds of caching fail")
	for _, variant := range p.cachingVariants() {
		g := grid{"cache-threshold": p.slowAxis(variant.thresholds, variant.few...)}
		if variant.setting != "" {
			g[variant.setting] = variant.value
		}
		p.add(p.small, g)
	}
	if p.centres() {
		p.comment("Centred and uncentred inputs")
		p.add(p.control, grid{"no-center": []bool{false, true}, "mask": []string{"none", "synapse"}, "paths": p.small})
	}
	p.comment("A tenth of the neurons, drawn anew for each sample")
	p.add(p.medium, grid{"mask": "neuron", "plastic": max(1, p.medium/10), "mask-draw": "per-sample"})
}

// followUp is another test of one of the paper's claims. It takes that claim's band.
type followUp struct {
	// follows is the claim's ID, and id is added to it.
	follows, id        string
	statement, measure string
	ours               evidence.Estimate
	// label names it within its panel.
	label string
}

// followUpPanel is follow-ups that have one band.
type followUpPanel struct {
	title     string
	axis      figures.Axis
	followUps []followUp
}

func (r results) followUpPanels() []followUpPanel {
	exponents, cortex := r.otherRanges()
	panels := []followUpPanel{
		{"M1 against N, over other sizes", figures.Axis{Label: "exponent"}, exponents},
		{"M1 in V1, by those fits", figures.Axis{Label: "M1 over its least", Log: true}, cortex},
		{"The caching limit", figures.Axis{Label: "threshold", Log: true}, r.otherLimits()},
		{"Switching at a fraction of 0.1", figures.Axis{Label: "inverse Simpson index q"}, r.widerSwitching()},
		{"New neurons for each sample", figures.Axis{Label: "share of unrestricted"}, r.redrawnNeurons()},
		{"Learning time under a neuron mask", figures.Axis{Label: "exponent"}, []followUp{{
			follows: "neuron-mask-time", id: "fixed", label: fmt.Sprintf("%d plastic neurons", r.small),
			statement: "With the same number of plastic neurons at every size, larger networks learn no faster.",
			measure:   r.overSizes(fmt.Sprintf("exponent of samples against N, %d plastic neurons", r.small)),
			ours:      r.exponents(fmt.Sprintf("mask=neuron plastic=%d", r.small))(samples),
		}}},
		{"How caching changes the growth of M1", figures.Axis{Label: "difference of exponents"}, []followUp{r.cachingOverSameSizes()}},
	}
	if !r.centres() {
		return panels
	}
	return append(panels, followUpPanel{"A mask's saving without centred inputs", figures.Axis{Label: "factor saved over that in the control"}, []followUp{{
		follows: "uncentred-m0", id: "hidden", label: "hidden layer's M0",
		statement: "Without centred inputs, a mask saves a similar factor of the hidden layer's M0.",
		measure:   atSize("factor saved in the hidden layer over that in the control", r.control),
		ours:      r.savingKept(control{query: uncentred}, hiddenM0),
	}}})
}

// lawWithin fits a rule's least M1 over some of the sizes.
func (r results) lawWithin(rule string, low, high int) evidence.PowerLaw {
	points := r.where(rule).Along("hidden", m1)
	return outcomes.Fit(slices.DeleteFunc(points, func(p outcomes.Point) bool { return p.X < float64(low) || p.X > float64(high) }), m1)
}

func (r results) otherRanges() (exponents, cortex []followUp) {
	for _, sizes := range []struct {
		id        string
		low, high int
	}{{"to-medium", r.small, r.medium}, {"to-large", r.small, r.large}, {"from-double", min(2*r.small, r.largest), r.largest}, {"from-medium", r.medium, r.largest}} {
		law, label := r.lawWithin(unrestricted, sizes.low, sizes.high), fmt.Sprintf("N from %d to %d", sizes.low, sizes.high)
		exponents = append(exponents, followUp{
			follows: "m1-exponent", id: sizes.id, label: label, statement: "For " + label + ", M1 grows with the paper's exponent.",
			measure: "exponent of M1 against " + label, ours: law.Exponent.Mean(),
		})
		cortex = append(cortex, followUp{
			follows: "cortex-m1", id: sizes.id, label: label, statement: "The fit for " + label + " gives the paper's M1 in V1.",
			measure: "that fit at 3·10¹¹ synapses over the least M1 measured", ours: r.excessBy(law, cortexSynapses/r.synapsesPerUnit(), m1).GeometricMean(),
		})
	}
	return exponents, cortex
}

func (r results) otherLimits() []followUp {
	var limits []followUp
	for _, variant := range r.cachingVariants() {
		query := caching
		if variant.setting != "" {
			query += fmt.Sprintf(" %s=%v", variant.setting, variant.value)
		}
		limits = append(limits, followUp{
			follows: "threshold-limit", id: variant.id, label: variant.label, statement: variant.phrase + ", learning stops converging at about 0.06.",
			measure: r.limitMeasure(), ours: r.at(r.small, query).Onset("cache-threshold"),
		})
	}
	return limits
}

func (r results) widerSwitching() []followUp {
	var wider []followUp
	for i, claim := range r.switching(widerFraction) {
		wider = append(wider, followUp{
			follows: claim.ID, id: "wider", label: []string{"at the start", "at the end"}[i],
			statement: "If a tenth of the synapses win, q is the paper's.", measure: claim.Measure, ours: claim.Ours,
		})
	}
	return wider
}

func (r results) redrawnNeurons() []followUp {
	var redrawn []followUp
	for _, energy := range energies {
		name := columnNames[energy].short
		redrawn = append(redrawn, followUp{
			follows: "per-sample-mask-" + energy, id: "neurons", label: name, statement: "A new mask of a tenth of the neurons for each sample saves no " + name + ".",
			measure: atSize(name+" as a share of unrestricted", r.medium), ours: r.shares(r.medium, neuronsPerSample, unrestricted)(energy),
		})
	}
	return redrawn
}

// cachingOverSameSizes leaves out the unrestricted networks that are larger than any with caching.
func (r results) cachingOverSameSizes() followUp {
	largest := slices.Max(r.cachingSizes())
	label := fmt.Sprintf("N from %d to %d", r.small, largest)
	return followUp{
		follows: "caching-m1-grows", id: "same-sizes", label: label, statement: "Over the same sizes, M1 grows with caching much as it does without.",
		measure: "exponent of M1 against " + label + ", minus that without caching",
		ours:    r.lawWithin(caching, r.small, largest).Exponent.Minus(r.lawWithin(unrestricted, r.small, largest).Exponent).Mean(),
	}
}

// followedClaims returns, by ID, claims of the paper that may have a follow-up. They are made from no runs, for their bands.
func (s Study) followedClaims() map[string]Claim {
	none, claims := newResults(s, nil), map[string]Claim{}
	for _, of := range []func(results) []Claim{claimsUnrestricted, claimsMasks, claimsSelection, claimsCaching, claimsCortex, claimsControls, claimsAlternatives} {
		for _, claim := range of(none) {
			claims[claim.ID] = claim
		}
	}
	return claims
}

func claimsFollowUps(r results) []Claim {
	var claims []Claim
	followed := r.followedClaims()
	for _, panel := range r.followUpPanels() {
		for _, f := range panel.followUps {
			claims = append(claims, Claim{
				ID: f.follows + "-" + f.id, Follows: f.follows, Statement: f.statement, Paper: followed[f.follows].Paper,
				Measure: f.measure, Band: followed[f.follows].Band, Ours: f.ours,
			})
		}
	}
	return claims
}

func drawFollowUps(r results) figures.Figure {
	figure := figures.Figure{Columns: 2, PanelWidth: 370, PanelHeight: 115, Note: "Whiskers are the intervals that the verdicts rest on."}
	followed := r.followedClaims()
	for _, group := range r.followUpPanels() {
		panel := figures.Panel{Title: group.title, X: group.axis}
		series := figures.Series{Colour: figures.Vermilion, Style: figures.Dots}
		for i, f := range group.followUps {
			point := figures.Point{X: float64(i), Y: f.ours.Value, Low: f.ours.Low, High: f.ours.High}
			if !math.IsNaN(point.Y) && math.IsInf(point.High, 1) {
				point.Mark = figures.Edge
			}
			panel.Y.Categories, series.Points = append(panel.Y.Categories, f.label), append(series.Points, point)
		}
		panel.Series = append(bandGuides(followed[group.followUps[0].follows].Band, len(group.followUps)), series)
		figure.Panels = append(figure.Panels, panel)
	}
	return figure
}

// bandGuides draws the closed ends of a band past so many categories.
func bandGuides(band evidence.Band, categories int) []figures.Series {
	const overhang = 0.45
	var guides []figures.Series
	for _, end := range []struct {
		name  string
		value float64
	}{{"agrees from ", band.Low}, {"agrees up to ", band.High}} {
		if !math.IsInf(end.value, 0) {
			ends := []figures.Point{figures.At(-overhang, end.value), figures.At(float64(categories-1)+overhang, end.value)}
			guides = append(guides, figures.Series{Name: end.name + Number(end.value), Colour: figures.Grey, Style: figures.Guide, Points: ends})
		}
	}
	return guides
}
