package engine

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/internal/settings"
	"github.com/gpurun/gpurun/internal/settings/sequence"
)

// SettingError reports a setting that is out of range or has no effect.
type SettingError struct {
	// Setting is the flag's name, without dashes.
	Setting string
	// Problem completes a sentence that starts with the setting.
	Problem string
}

func (e *SettingError) Error() string { return "--" + e.Setting + " " + e.Problem }

// Check returns a [*SettingError] for the first setting that is out of range or has no
// effect. A setting at its default is only held to have an effect if given names it.
func (c Config) Check(given ...string) error {
	c = c.withLaterDefaults()
	if _, err := sequence.Parse(c.Sequence); err != nil {
		return &SettingError{"sequence", err.Error()}
	}
	limits, unused := c.limits(), c.Unused()
	if c.fractionsMayBeOptimal() {
		// Resolve knows the data, and decides.
		delete(unused, "paths")
	}
	all := settings.Of(&c)
	for _, s := range all {
		if s.Choices != nil && !slices.Contains(s.Choices, s.String()) {
			return &SettingError{s.Name, fmt.Sprintf("must be one of %s, not %q", strings.Join(s.Choices, ", "), s)}
		}
		if limit, ok := limits[s.Name]; ok && !limit.met {
			return &SettingError{s.Name, fmt.Sprintf("must be %s, not %q", limit.wanted, s)}
		}
	}
	if err := c.checkFormulas(unused); err != nil {
		return err
	}
	// An idle formula leaves its parameters idle too, and is the cause to name.
	delete(unused, "param")
	for _, s := range all {
		if reason, ok := unused[s.Name]; ok && (!s.IsDefault() || slices.Contains(given, s.Name)) {
			return &SettingError{s.Name, "has no effect " + reason}
		}
	}
	if err := c.checkParamsUsed(unused); err != nil {
		return err
	}
	if c.Validation != "" && c.ValidationFraction != 0 {
		return &SettingError{"validation-fraction", "cannot be combined with --validation"}
	}
	if c.MaskDraw == "per-task" && c.Sequence == "" {
		return &SettingError{"mask-draw", "per-task needs --sequence"}
	}
	return c.checkDeepFractions()
}

type limit struct {
	met    bool
	wanted string
}

// within is false for NaN.
func within(low, high float64, values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !(v >= low && v <= high) })
}

// The model computes in float32, where smaller or larger settings would be 0 or infinite.
const (
	tiny = 1e-30
	huge = math.MaxFloat32
)

func (c Config) limits() map[string]limit {
	_, deviceErr := parseDevice(c.Device)
	distinctAlphas := len(slices.Compact(slices.Sorted(slices.Values(c.Alpha))))
	const notNegative, positive, share = "a finite number from 0", "a finite number above 0", "from 0 to 1"
	return map[string]limit{
		"data":                {c.Data != "", "a name or a path"},
		"validation-fraction": {c.ValidationFraction >= 0 && c.ValidationFraction < 1, "above 0 and below 1"},
		"header":              {c.Header == "" || c.Header == "yes" || c.Header == "no", "yes or no"},
		"input-scale":         {c.InputScale == nil || within(tiny, huge, *c.InputScale), positive},
		"hidden":              {c.Hidden >= 1, "at least 1"},
		"depth":               {c.Depth >= 1 && c.Depth <= maxDepth, "from 1 to 8"},
		"widths":              {len(c.Widths) <= maxDepth && !slices.ContainsFunc(c.Widths, func(w int) bool { return w < 1 }), "1 to 8 numbers, each at least 1"},
		"feedback-std":        {within(tiny, huge, c.FeedbackStd), positive},
		"leak":                {within(0, 1, c.Leak), share},
		"init-std":            {within(0, huge, c.InitStd[:]...), notNegative},
		"lr":                  {within(0, huge, c.LR[:]...) && max(c.LR[0], c.LR[1]) >= tiny, positive + " (or 0 for one layer)"},
		"weight-decay":        {within(0, huge, c.WeightDecay), notNegative},
		"plastic":             {c.Plastic >= 1, "at least 1"},
		"mask-fraction":       {len(c.MaskFraction) <= 2 && within(0, 1, c.MaskFraction...), "one or two numbers " + share},
		"paths":               {within(tiny, huge, c.Paths), positive},
		"select-fraction":     {within(tiny, 1, c.SelectFraction), "above 0 and at most 1"},
		"cache-threshold":     {c.CacheThreshold == 0 || within(tiny, huge, c.CacheThreshold), positive},
		"cache-cost":          {within(0, huge, c.CacheCost), notNegative},
		"cache-decay":         {c.CacheDecay == 0 || within(1e-6, 1, c.CacheDecay), "0, or from 1e-6 (the least that float32 can apply) to 1"},
		"alpha":               {within(0, 8, c.Alpha...) && distinctAlphas == len(c.Alpha), "different numbers from 0 to 8"},
		"simpson-from":        {c.SimpsonFrom >= 0, "at least 0"},
		"target-accuracy":     {within(0, 1, c.TargetAccuracy), share + " (0.95 is 95%)"},
		"validate-every":      {c.ValidateEvery >= 1, "at least 1"},
		"max-samples":         {c.MaxSamples == nil || *c.MaxSamples >= 0, "at least 0"},
		"max-m0":              {within(0, math.MaxFloat64, c.MaxM0), notNegative},
		"max-m1":              {within(0, math.MaxFloat64, c.MaxM1), notNegative},
		"device":              {deviceErr == nil, "auto, cpu, cuda, cuda:I or reference"},
		"threads":             {c.Threads >= 0, "at least 1, or 0 for all"},
	}
}

// Unused returns the settings that have no effect given the others, each with the reason. It lists
// a parameter k that no formula names as "param.k", and "param" itself if none is named.
func (c Config) Unused() map[string]string {
	unused := map[string]string{}
	when := func(condition bool, reason string, names ...string) {
		for _, name := range names {
			if _, noted := unused[name]; condition && !noted {
				unused[name] = reason
			}
		}
	}
	unitMask := c.Mask == "neuron" || c.Mask == "subnet"
	nothingToSelect := c.Mask == "output-only" && (!c.CacheSpread || c.CacheThreshold == 0)
	isList := c.sequence().Kind == sequence.List
	when(isList, "with a list in --sequence, which takes its place", "data")
	when(isList, "with a list in --sequence: each data set has its own test split, or takes --validation-fraction", "validation")
	when(c.Standardize, "with --standardize, which scales and centres each input", "input-scale", "no-center")
	when(c.Activation != "leaky-relu", "without --activation leaky-relu", "leak")
	when(len(c.Widths) > 0, "with --widths, which gives every hidden layer", "hidden", "depth")
	when(c.Feedback != "random", "without --feedback random", "feedback-std")
	when(c.Init != "", "with --init, which gives the weights", "init-std")
	when(c.Order != "", "with --order, which gives the samples", "sampling")
	when(!unitMask, "without --mask neuron or --mask subnet", "plastic")
	when(c.Mask != "synapse", "without --mask synapse", "mask-fraction", "paths")
	when(c.hasOwnFractions(), "with --mask-fraction, which replaces the optimum", "paths")
	when(!unitMask && c.Mask != "synapse", "without --mask synapse, neuron or subnet", "mask-draw")
	when(nothingToSelect, "with --mask output-only, as only hidden layers compete", "select", "select-fraction", "score")
	when(c.Select != "layer" && c.Select != "neuron", "without --select layer or --select neuron", "score")
	when(c.Select == "all", "without --select", "select-fraction")
	when(c.CacheThreshold == 0, "without --cache-threshold", "cache-cost", "cache-decay", "cache-spread", "cache-trigger")
	when(c.Mask == "none", "without --mask", "cache-spread")
	when(!c.PerSynapse, "without --per-synapse", "simpson-from")
	c.addUnusedFormulas(unused)
	return unused
}
