package paper

import (
	"cmp"
	"strings"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
)

// Experiment is a sweep plan with what is made of its runs.
type Experiment struct {
	Name, Title string
	// Origin is that of all its claims.
	Origin Origin
	// Caption says what the figure shows, and nothing that depends on the results.
	Caption string
	plan    func(*planWriter)
	// draw may give its figure a note, in place of the usual one on the spread between seeds.
	draw     func(results) figures.Figure
	claims   func(results) []Claim
	findings func(results) []string
}

// Experiments returns the paper's six figures, its negative results and its rules in combination, then the
// follow-ups on our disagreements with it, and then three experiments of our own.
func Experiments() []Experiment {
	return []Experiment{
		{
			Name: "fig1", Title: "The energy of unrestricted learning", plan: planUnrestricted, draw: drawUnrestricted, claims: claimsUnrestricted,
			Caption: "(a) Samples and energies against the learning rate. (b, c) The same against size at rate 0.01, with power laws fitted over the dashed range.",
		},
		{
			Name: "fig2", Title: "Masks and subnets", plan: planMasks, draw: drawMasks, claims: claimsMasks,
			Caption: "(a) The synapse mask has the fractions of (b). The neuron mask and the subnet have, for each size and energy, the best number of plastic neurons, shown in (c) and (+).",
		},
		{
			Name: "fig3", Title: "Competition for the largest updates", plan: planSelection, draw: drawSelection, claims: claimsSelection,
			Caption: "(a) Only a fraction of the hidden layer's updates, the largest, is written. (b) The best fraction for each size and energy. (d) Training without a target. The paper's (c) is a sketch.",
		},
		{
			Name: "fig4", Title: "Synaptic caching", plan: planCaching, draw: drawCaching, claims: claimsCaching,
			Caption: "(a) With the paper's decay of 0.001 and upkeep of 0.01. (b) The best threshold for each size. (+) M0 at one threshold, and how slower decay moves the threshold at which learning fails.",
		},
		{
			Name: "fig5", Title: "Extrapolation to macaque V1", plan: planSizes, draw: drawCortex, claims: claimsCortex,
			Caption: "The fits of fig1, continued. The whiskers at V1 span the seeds' own fits, and say nothing of whether a power law holds that far.",
		},
		{
			Name: "fig6", Title: "Controls", plan: planControls, draw: drawControls, claims: claimsControls,
			Caption: "Each assumption changed in turn. The axes are logarithmic, so equal savings are equal steps.",
		},
		{
			Name: "alternatives", Title: "What the paper tried and set aside", plan: planAlternatives, draw: drawAlternatives, claims: claimsAlternatives,
			Caption: "The paper reports these without a figure. Each is at its best setting, beside the rules that the paper kept. Adam is compared with plain descent at its best rate.",
		},
		{
			Name: "combined", Title: "Beyond the paper: the rules in combination", plan: planCombined, draw: drawCombined, claims: claimsCombined,
			findings: findingsCombined,
			Caption:  "Every combination of a subnet, top-k by layer, caching, and learning only from mistakes (--lazy), at its best fraction and threshold. A fraction of 1 is no competition. Outside a subnet, caching with another rule is tried at one setting only.",
		},
		{
			Name: "followups", Title: "Follow-ups, chosen after the verdicts", Origin: FollowUp, plan: planFollowUps, draw: drawFollowUps, claims: claimsFollowUps,
			Caption: "Other readings of some of the paper's claims, each judged by that claim's band. They were chosen because they might explain a disagreement, so one that agrees is weaker evidence than a test fixed beforehand. A ring marks an interval without an upper end.",
		},
		{
			Name: "depth", Title: "Beyond the paper: several hidden layers", Origin: Own, plan: planDepth, draw: drawDepth, claims: claimsDepth,
			Caption: "Every hidden layer has N units, and the subnet has the same number in each. Top-k keeps 0.03 of the updates in each hidden layer.",
		},
		{
			Name: "feedback", Title: "Beyond the paper: feedback alignment", Origin: Own, plan: planFeedback, draw: drawFeedback, claims: claimsFeedback,
			Caption: "Errors pass down through fixed random weights, whose deviation scales every hidden update. The best rate is chosen for each deviation and energy. M1 levels off at small rates, so its best rate may be the smallest tried.",
		},
		{
			Name: "sequence", Title: "Beyond the paper: five tasks in turn", Origin: Own, plan: planTasks, draw: drawTasks, claims: claimsTasks,
			Caption: "One network learns the data with its inputs in five orders, each to the target. Top-k and caching have the fraction and threshold with least M1 over all five. Forgetting is the mean accuracy that the first four have lost by the end.",
		},
	}
}

// Analysis is what an experiment's runs show.
type Analysis struct {
	Experiment
	Figure figures.Figure
	Claims []Claim
	// Findings are results that the paper has no claim about.
	Findings []string
}

// Analyse draws the experiment's figure and tests its claims. The figure carries the study's
// caveats and any more that are given, so that they stay with it.
func (e Experiment) Analyse(s Study, runs []outcomes.Run, caveats ...string) Analysis {
	r := newResults(s, runs)
	a := Analysis{Experiment: e, Figure: e.draw(r), Claims: e.claims(r)}
	for i := range a.Claims {
		a.Claims[i].Experiment, a.Claims[i].Origin = e.Name, e.Origin
	}
	if e.findings != nil {
		a.Findings = e.findings(r)
	}
	notes := append(s.Caveats(), caveats...)
	if len(r.cells) > 0 && len(r.cells[0].Runs) > 1 {
		notes = append(notes, cmp.Or(a.Figure.Note, figures.SpreadNote))
	}
	a.Figure.Title, a.Figure.Note = e.Title, strings.Join(notes, " ")
	return a
}
