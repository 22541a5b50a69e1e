// Package paper reproduces van Rossum's "Competitive plasticity to reduce the energetic costs of
// learning" (arXiv 2304.02594).
//
// Each experiment is a sweep plan, a figure drawn from that plan's runs, and the paper's claims
// that those runs can test. One file holds all three for each experiment. The follow-ups on the
// disagreements, and the experiments that go beyond the paper, have the same form.
package paper

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/kballard/go-shellquote"
)

// Study says how much of the paper to run, and on what.
type Study struct {
	Preset string
	Data   string
	Target float64
	// DataSettings has the other settings of the data that all runs share, under their flags' names.
	// Those at their default are left out.
	DataSettings map[string]any
	// Inputs and Classes are those of the data.
	Inputs, Classes int

	// caveat says how the preset falls short of the paper.
	caveat string
	seeds  int
	// sizes are the hidden units of a curve against size.
	sizes []int
	// largest is the size up to which unrestricted networks, which are the cheapest, go on beyond sizes.
	largest int
	// The paper's networks of 100, 1000, 10000 and 2500 units, or what stands in for them.
	// small is also the size of a subnet and the number of paths through a mask.
	small, medium, large, control int
	// depths and deepSizes are those of the deep networks, whose steps take time as the square of their size.
	depths, deepSizes []int
	// maxSamples is the samples after which a run is given up: about eight times what small needs.
	maxSamples int
	// saturation is the samples of a run that trains until accuracy stops rising.
	saturation int
	// gridPoints is the most values on an axis other than size, or 0 for all.
	gridPoints int
	// shortGrids cuts the grids that cost most to simulate down to what the claims need.
	shortGrids bool
}

// presets returns the studies by name.
func presets() map[string]Study {
	return map[string]Study{
		"full": {
			seeds: 3, sizes: []int{30, 100, 300, 1000, 3000, 10000}, small: 100, medium: 1000, large: 10000, control: 2500,
			largest: 40000, maxSamples: 300_000, saturation: 1_800_000,
			depths: []int{2, 3}, deepSizes: []int{100, 300, 1000},
		},
		"quick": {
			caveat: "Quick preset: smaller networks and coarser grids than the paper's, so verdicts are provisional.",
			seeds:  1, sizes: []int{100, 300, 1000}, small: 100, medium: 300, large: 1000, control: 1000,
			largest: 3000, maxSamples: 150_000, saturation: 120_000, gridPoints: 4, shortGrids: true,
			depths: []int{2}, deepSizes: []int{100, 200, 400},
		},
		"tiny": {
			caveat: "Tiny preset: a test of the machinery on toy networks. It says nothing about the paper.",
			seeds:  1, sizes: []int{8, 16, 32}, small: 8, medium: 16, large: 32, control: 32,
			largest: 32, maxSamples: 7500, saturation: 3000, gridPoints: 3,
			depths: []int{2, 3}, deepSizes: []int{8, 16, 32},
		},
	}
}

// NewStudy returns a preset's study of a data set. A target or maxHidden of 0 is the preset's own.
func NewStudy(preset, data string, target float64, maxHidden int) (Study, error) {
	s, ok := presets()[preset]
	if !ok {
		return Study{}, fmt.Errorf("--preset must be quick, full or tiny, not %q", preset)
	}
	s.Preset, s.Data, s.Target = preset, data, target
	if target == 0 {
		s.Target = usualTarget(data, preset)
		if s.Target == 0 {
			return Study{}, fmt.Errorf("--data %s needs --target-accuracy: choose one that `gpurun train --hidden 100` reaches in about an epoch", data)
		}
	}
	if !(s.Target > 0 && s.Target <= 1) {
		return Study{}, fmt.Errorf("--target-accuracy must be above 0 and at most 1 (0.95 is 95%%), not %g", target)
	}
	if maxHidden == 0 {
		return s, nil
	}
	if maxHidden < s.small || maxHidden > hiddenLimit {
		return Study{}, fmt.Errorf("--max-hidden must be from %d to %d, not %d", s.small, hiddenLimit, maxHidden)
	}
	s.sizes, s.largest = s.sizesEndingAt(maxHidden), maxHidden
	s.deepSizes = slices.DeleteFunc(s.deepSizes, func(size int) bool { return size > maxHidden })
	s.medium, s.large, s.control = min(s.medium, maxHidden), min(s.large, maxHidden), min(s.control, maxHidden)
	return s, nil
}

// hiddenLimit is 30 GB of weights for MNIST.
const hiddenLimit = 10_000_000

// usualTarget is 0 for data that has none.
func usualTarget(data, preset string) float64 {
	if preset == "tiny" {
		return map[string]float64{"mnist": 0.7, "fashion-mnist": 0.6}[data]
	}
	return map[string]float64{"mnist": 0.95, "fashion-mnist": 0.85}[data]
}

// mostSeeds keeps the full preset within the million runs that a plan may have.
const mostSeeds = 500

// WithSeeds returns the study with seeds 1 to count in place of the preset's. The grids stay the same.
func (s Study) WithSeeds(count int) (Study, error) {
	if count < 1 || count > mostSeeds {
		return Study{}, fmt.Errorf("--seeds must be from 1 to %d, not %d", mostSeeds, count)
	}
	s.seeds = count
	return s, nil
}

// sizesEndingAt cuts or extends the sizes to end at the given one, in steps of half a decade.
func (s Study) sizesEndingAt(end int) []int {
	sizes, last := slices.Clone(s.sizes), slices.Max(s.sizes)
	for decade := 10; decade < end; decade *= 10 {
		for _, size := range []int{decade, 3 * decade} {
			if size > last {
				sizes = append(sizes, size)
			}
		}
	}
	return append(slices.DeleteFunc(sizes, func(size int) bool { return size >= end }), end)
}

// sizesWithin returns the sizes from low to high.
func (s Study) sizesWithin(low, high int) []int {
	return slices.DeleteFunc(slices.Clone(s.sizes), func(size int) bool { return size < low || size > high })
}

func (s Study) targetText() string { return Number(100*s.Target) + "%" }

// Caveats warn a reader of each way in which the study is not the paper's.
func (s Study) Caveats() []string {
	var caveats []string
	if s.caveat != "" {
		caveats = append(caveats, s.caveat)
	}
	if s.Data != "mnist" || s.Target != 0.95 {
		caveats = append(caveats, fmt.Sprintf("These runs learn %s to %s; the paper's values are for MNIST to 95%%.", s.Data, s.targetText()))
	}
	if flags := s.dataFlags(); flags != "" {
		caveats = append(caveats, fmt.Sprintf("All runs take the data with %s.", flags))
	}
	return caveats
}

// dataFlags spells DataSettings as flags.
func (s Study) dataFlags() string {
	var words []string
	for _, name := range slices.Sorted(maps.Keys(s.DataSettings)) {
		if words = append(words, "--"+name); s.DataSettings[name] != true {
			words = append(words, fmt.Sprint(s.DataSettings[name]))
		}
	}
	return shellquote.Join(words...)
}

// centres reports whether the runs subtract one mean from all inputs, as the paper does.
func (s Study) centres() bool {
	return s.DataSettings["no-center"] == nil && s.DataSettings["standardize"] == nil
}

// threeSizes are the networks whose learning rate is varied.
func (s Study) threeSizes() []int { return slices.Compact([]int{s.small, s.medium, s.large}) }

// maxSamplesFor is the limit on the samples of a network whose time grows with its size. Large
// networks learn in fewer samples, and are given fewer.
func (s Study) maxSamplesFor(hidden int) int {
	if hidden > s.medium {
		return s.maxSamples * 2 / 5
	}
	return s.maxSamples
}

// axis returns the values of a grid that the preset tries, evenly spread and with both ends.
func (s Study) axis(values ...float64) []float64 {
	if s.gridPoints == 0 || len(values) <= s.gridPoints {
		return values
	}
	kept := make([]float64, s.gridPoints)
	for i := range kept {
		kept[i] = values[i*(len(values)-1)/(s.gridPoints-1)]
	}
	return kept
}

// slowAxis is axis for a grid that is slow to simulate. With shortGrids it is only the few given.
func (s Study) slowAxis(all []float64, few ...float64) []float64 {
	if s.shortGrids {
		return few
	}
	return s.axis(all...)
}

// refine adds values to an axis, in a preset that does not thin its grids.
func refine[T cmp.Ordered](s Study, axis []T, more ...T) []T {
	if s.gridPoints > 0 {
		return axis
	}
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(axis, more))))
}

// units scales numbers of units, given for the paper's networks, to the preset's.
func (s Study) units(counts ...float64) []int {
	var scaled []int
	for _, count := range s.axis(counts...) {
		scaled = append(scaled, max(1, int(count)*s.small/100))
	}
	return slices.Compact(scaled)
}
