package paper

import (
	"slices"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
)

const uncentred = " no-center=true"

// control is a change to the paper's assumptions.
type control struct {
	id, label, phrase string
	// query finds its runs, and suffix turns an energy into the column that it is charged.
	query, suffix string
}

// controls starts with the main text's model. A study that does not centre its inputs as the paper does
// has nothing to compare uncentred ones with.
func (s Study) controls() []control {
	return slices.DeleteFunc([]control{
		{"control", "control", "", "", ""},
		{"cross-entropy", "cross-entropy", "With cross-entropy loss", " loss=cross-entropy", ""},
		{"uncentred", "no zero mean", "Without centred inputs", uncentred, ""},
		{"relu", "ReLU", "With ReLU units", " activation=relu", ""},
		{"only-ltp", "only LTP costs", "If only potentiation costs", "", ltp},
	}, func(c control) bool { return c.id == "uncentred" && !s.centres() })
}

func planControls(p *planWriter) {
	p.comment("Each control, unrestricted and under the theory's mask. The cost of LTP alone is in every result.")
	for _, g := range []grid{{}, {"loss": "cross-entropy"}, {"no-center": true}, {"activation": "relu"}} {
		if g["no-center"] != nil && !p.centres() {
			continue
		}
		g["mask"], g["paths"] = []string{"none", "synapse"}, p.small
		p.add(p.control, g)
	}
}

// savingKept is the factor that a mask saves of a column under a control, over that in the main text's model.
func (r results) savingKept(c control, column string) evidence.Estimate {
	saving := func(c control) evidence.Quantity {
		return r.share(r.control, c.query, r.theoryMask()+c.query, column+c.suffix)
	}
	return saving(c).Over(saving(control{})).GeometricMean()
}

func claimsControls(r results) []Claim {
	var claims []Claim
	for _, c := range r.controls()[1:] {
		claims = append(claims, forEachEnergy(Claim{
			ID: c.id, Statement: c.phrase + ", a mask saves a similar factor of %M.", Paper: "similar",
			Measure: atSize("factor saved over that in the control", r.control), Band: similar,
		}, func(energy string) evidence.Estimate { return r.savingKept(c, energy) })...)
	}
	standard := r.at(r.control, unrestricted)
	return append(claims, forEachEnergy(Claim{
		ID: "ltp-half", Statement: "Charging only potentiation halves %M.", Paper: "0.5",
		Measure: atSize("potentiation's share of %M", r.control), Band: evidence.WithinFactor(0.5, 1.25),
	}, func(energy string) evidence.Estimate {
		return standard.Least(energy + ltp).Over(standard.Least(energy)).GeometricMean()
	})...)
}

func drawControls(r results) figures.Figure {
	figure := figures.Figure{Columns: 2, PanelWidth: 370, PanelHeight: 190}
	for _, energy := range energies {
		panel := figures.Panel{Title: columnNames[energy].short + ", " + sizeName(r.control), Y: columnAxis(energy)}
		for _, c := range r.controls() {
			panel.X.Categories = append(panel.X.Categories, c.label)
		}
		for _, each := range []rule{{"unrestricted", unrestricted, figures.Black}, {"optimal synapse mask", r.theoryMask(), figures.Vermilion}} {
			series := figures.Series{Name: each.name, Colour: each.colour, Style: figures.Bars}
			for i, c := range r.controls() {
				series.Points = append(series.Points, figures.PointOf(float64(i), r.at(r.control, each.query+c.query).Best(energy), energy+c.suffix))
			}
			panel.Series = append(panel.Series, series)
		}
		figure.Panels = append(figure.Panels, panel)
	}
	return figure
}
