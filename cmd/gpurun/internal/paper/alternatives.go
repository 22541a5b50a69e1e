package paper

import (
	"slices"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
)

const (
	perSample  = " mask-draw=per-sample"
	perClass   = " mask-draw=per-class"
	extreme    = "mask=output-only init-std=*"
	byError    = "select=by-error select-fraction=*"
	byActivity = "select=by-activity select-fraction=*"
	adam       = "optimizer=adam lr=*"
	// The paper names no strength. This one shrinks an unused weight by a third in a typical run.
	decayed     = " weight-decay=0.001"
	weightDecay = 0.001
)

func planAlternatives(p *planWriter) {
	p.comment("Masks drawn once, for each sample and for each class")
	p.add(p.medium, nil)
	p.add(p.medium, grid{"mask": "synapse", "paths": p.small, "mask-draw": []string{"fixed", "per-sample", "per-class"}})
	p.comment("Selecting whole neurons, against top-k")
	fractions := p.slowAxis([]float64{0.003, 0.01, 0.03, 0.1, 0.3}, 0.03, 0.1, 0.3)
	p.add(p.medium, grid{"select": []string{"by-error", "by-activity"}, "select-fraction": fractions}.searching("select-fraction", energies...))
	p.add(p.medium, grid{"select": "layer", "select-fraction": p.layerFractions()}.searching("select-fraction", energies...))
	p.comment("The extreme learning machine, with the deviation of its fixed weights tuned, against a subnet")
	// This is no search: in a small network no deviation converges, and the claim then rests on the lower bounds.
	deviations := refine(p.Study, []string{"0.01,0.01", "0.015,0.01", "0.03,0.01"}, "0.007,0.01")
	p.add(p.large, grid{"mask": "output-only", "init-std": deviations})
	p.add(p.large, nil)
	p.add(p.large, grid{"mask": "subnet", "plastic": p.small})
	p.comment("Adam against plain descent, each over its learning rates")
	// M1 levels off at small rates, as in plain descent, so no grid would have its least inside.
	rates := p.slowAxis([]float64{0.00003, 0.0001, 0.0003, 0.001}, 0.0001, 0.0003, 0.001)
	p.add(p.small, grid{"optimizer": "adam", "lr": rates}.searching("lr", energies...))
	planRates(p, p.small)
	p.comment("Regularisation")
	p.add(p.medium, grid{"mask": []string{"none", "synapse"}, "paths": p.small, "weight-decay": weightDecay})
}

func claimsAlternatives(r results) []Claim {
	mask := r.theoryMask()
	return slices.Concat(
		forEachEnergy(Claim{
			ID: "per-sample-mask", Statement: "A new mask for each sample saves no %M.", Paper: "no saving",
			Measure: atSize("%M as a share of unrestricted", r.medium), Band: savesNothing,
		}, r.shares(r.medium, mask+perSample, unrestricted)),
		forEachEnergy(Claim{
			ID: "per-class-mask", Statement: "A mask for each class saves no %M.", Paper: "no saving",
			Measure: atSize("%M as a share of unrestricted", r.medium), Band: savesNothing,
		}, r.shares(r.medium, mask+perClass, unrestricted)),
		forEachEnergy(Claim{
			ID: "extreme-learning", Statement: "An extreme learning machine saves no more %M than a subnet.", Paper: "no more",
			Measure: atSize("%M as a share of a subnet's", r.large), Band: savesNothing,
		}, r.shares(r.large, extreme, subnet)),
		r.wholeNeurons("by-error", "error", byError),
		r.wholeNeurons("by-activity", "activity", byActivity),
		forEachEnergy(Claim{
			ID: "adam", Statement: "Adam saves no substantial %M.", Paper: "not substantial",
			Measure: atSize("%M as a share of plain descent, each at its best rate", r.small), Band: savesLittle,
		}, r.shares(r.small, adam, anyRate)),
		forEachEnergy(Claim{
			ID: "regularisation", Statement: "Regularisation does not change %M.", Paper: "no effect",
			Measure: atSize("%M with weight decay 0.001 over that without", r.medium), Band: same,
		}, r.shares(r.medium, decayed, unrestricted)),
		forEachEnergy(Claim{
			ID: "regularised-saving", Statement: "Regularisation does not change the %M that a mask saves.", Paper: "no effect",
			Measure: atSize("factor saved with weight decay 0.001 over that without", r.medium), Band: same,
		}, func(energy string) evidence.Estimate {
			return r.share(r.medium, decayed, mask+decayed, energy).Over(r.share(r.medium, unrestricted, mask, energy)).GeometricMean()
		}),
	)
}

func (r results) wholeNeurons(id, name, rule string) []Claim {
	return []Claim{
		{
			ID: id + "-saves", Statement: "Selecting neurons by " + name + " saves energy.", Paper: "saves",
			Measure: atSize("M0 as a share of unrestricted", r.medium), Band: saves, Ours: r.shares(r.medium, rule, unrestricted)(m0),
		},
		{
			ID: id + "-saves-less", Statement: "Selecting neurons by " + name + " saves less than top-k.", Paper: "less",
			Measure: atSize("M0 over that of top-k across the layer", r.medium), Band: evidence.AtLeast(1), Ours: r.shares(r.medium, rule, topLayer)(m0),
		},
	}
}

func drawAlternatives(r results) figures.Figure {
	mask := r.theoryMask()
	rows := []struct {
		name            string
		hidden          int
		query, baseline string
	}{
		{"fixed mask", r.medium, mask, unrestricted},
		{"mask for each sample", r.medium, mask + perSample, unrestricted},
		{"mask for each class", r.medium, mask + perClass, unrestricted},
		{"top-k by layer", r.medium, topLayer, unrestricted},
		{"neurons by error", r.medium, byError, unrestricted},
		{"neurons by activity", r.medium, byActivity, unrestricted},
		{"subnet", r.large, subnet, unrestricted},
		{"extreme learning", r.large, extreme, unrestricted},
		{"Adam", r.small, adam, anyRate},
		{"weight decay", r.medium, decayed, unrestricted},
		{"weight decay and mask", r.medium, mask + decayed, unrestricted},
	}
	figure := figures.Figure{Columns: 2, PanelWidth: 370, PanelHeight: 220}
	for _, energy := range energies {
		name := columnNames[energy].short
		panel := figures.Panel{Title: name, X: figures.Axis{Label: name + " as a share of unrestricted", Log: true}}
		series := figures.Series{Colour: energyColours[energy], Style: figures.Dots}
		for i, row := range rows {
			panel.Y.Categories = append(panel.Y.Categories, row.name+", "+sizeName(row.hidden))
			point := figures.PointOf(float64(i), r.at(row.hidden, row.query).Best(energy), energy)
			share := r.share(row.hidden, row.query, row.baseline, energy)
			point.Y = share.GeometricMean().Value
			shares := append(share.Values(), point.Y)
			point.Low, point.High = slices.Min(shares), slices.Max(shares)
			series.Points = append(series.Points, point)
		}
		noSaving := figures.Series{Name: "no saving", Colour: figures.Grey, Style: figures.Guide, Points: []figures.Point{figures.At(0, 1), figures.At(float64(len(rows)-1), 1)}}
		panel.Series = []figures.Series{noSaving, series}
		figure.Panels = append(figure.Panels, panel)
	}
	return figure
}
