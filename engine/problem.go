package engine

import (
	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// rule translates the settings for a device.
func (j job) rule() model.Rule {
	c := j.config
	inputs, classes := j.data.Inputs(), len(j.data.Classes())
	rule := model.Rule{
		Inputs: inputs, Hidden: c.Hidden, Classes: classes,
		Activation: model.Activation(c.Activation), Leak: float32(c.Leak), CrossEntropy: c.Loss == "cross-entropy",
		Rates: [2]float32{float32(c.LR[0]), float32(c.LR[1])},
		Lazy:  c.Lazy, Adam: c.Optimizer == "adam", WeightDecay: float32(c.WeightDecay),
		Mask: masks.Mask{
			Kind: masks.Kind(c.Mask), Draw: masks.Draw(c.MaskDraw), Units: c.Plastic, Seed: c.Seed,
			Inputs: inputs, Hidden: c.Hidden, Classes: classes,
		},
		Competition: masks.Competition{Contest: masks.Contest(c.Select), Fraction: c.SelectFraction, Seed: c.Seed},
		Cache:       model.Cache{Threshold: float32(c.CacheThreshold), Keep: float32(1 - c.CacheDecay), Spread: c.CacheSpread},
		Alphas:      c.Alpha, PerSynapse: c.PerSynapse,
	}
	copy(rule.Mask.Fractions[:], c.MaskFraction)
	return rule
}

// withoutIdleStages drops a mask or competition that excludes nothing, so that such a run
// takes the unrestricted path and gives its very bits.
func withoutIdleStages(rule model.Rule) model.Rule {
	p := rule.Mask.At(0, 0)
	if p.Rows.Count == p.Rows.Total && p.Hidden.Count == p.Hidden.Total && p.Output.Count == p.Output.Total {
		rule.Mask.Kind, rule.Mask.Draw, rule.Cache.Spread = masks.None, masks.Fixed, false
	}
	if rule.Competition.Fraction == 1 {
		rule.Competition.Contest = masks.All
	}
	return rule
}

func (j job) samples(split *dataset.Split) model.Samples {
	samples := model.Samples{Split: split, Inputs: j.data.Inputs(), Scale: *j.config.InputScale, Density: j.data.Density()}
	if !j.config.NoCenter {
		samples.Mean = j.data.Mean() * samples.Scale
	}
	return samples
}
