package paper

import (
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
)

// randomFeedback is at the paper's learning rate, unless anyRate is added.
const randomFeedback = "feedback=random feedback-std=* "

func planFeedback(p *planWriter) {
	p.comment("Backpropagation over its learning rates")
	planRates(p, p.small)
	p.add(p.small, nil)
	p.comment("Random feedback at the paper's rate, and at the best rate for each deviation. Weak feedback gets the time of a slow rate")
	g := grid{"feedback": "random", "feedback-std": p.slowAxis([]float64{0.001, 0.003, 0.01, 0.03, 0.1, 0.3}, 0.01, 0.03, 0.1), "max-samples": 4 * p.maxSamples}
	p.add(p.small, g)
	g["lr"] = p.slowAxis([]float64{0.0005, 0.001, 0.002, 0.005, 0.01, 0.015, 0.02, 0.03, 0.05, 0.1, 0.2}, 0.005, 0.01, 0.02, 0.05)
	p.add(p.small, g.searching("lr", energies...))
}

func claimsFeedback(r results) []Claim {
	return append(forEachEnergy(Claim{
		ID: "feedback", Statement: "Each at its best settings, feedback alignment needs about the %M of backpropagation.", Paper: "similar",
		Measure: atSize("least %M of any rate and deviation over backpropagation's of any rate", r.small), Band: similar,
	}, r.shares(r.small, randomFeedback+anyRate, anyRate)), Claim{
		ID: "feedback-one-rate", Statement: "If both keep the paper's rate, weak feedback saves M1.", Paper: "saves",
		Measure: atSize("least M1 of any deviation as a share of backpropagation's, rate 0.01", r.small), Band: saves,
		Ours: r.shares(r.small, randomFeedback, unrestricted)(m1),
	})
}

func drawFeedback(r results) figures.Figure {
	figure := figures.Figure{Columns: 3}
	for i, shown := range []struct{ column, least string }{{m0, m0}, {m1, m1}, {samples, m1}} {
		panel := newPanel(string(rune('a'+i)), "deviation of the feedback", shown.column)
		if shown.column != shown.least {
			panel.Title += " at the least M1"
		}
		panel.Title += ", " + sizeName(r.small)
		for _, rate := range []rule{{"best rate", anyRate, figures.Vermilion}, {"rate 0.01", "", figures.Blue}} {
			points := r.at(r.small, randomFeedback+rate.query).Along("feedback-std", shown.least)
			panel.Series = append(panel.Series, figures.Curve("random, "+rate.name, rate.colour, points, shown.column))
			backpropagation := r.at(r.small, rate.query).Best(shown.least)
			panel = withLevel(panel, "backpropagation, "+rate.name, rate.colour, outcomes.Cells{backpropagation.Cell}, shown.column)
		}
		figure.Panels = append(figure.Panels, panel)
	}
	return figure
}
