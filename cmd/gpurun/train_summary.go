package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/engine"
)

// summarizeRun is the result for a person. It leaves out figures that the rule makes zero.
func summarizeRun(result *engine.Result, inputs, classes int) string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s\n\n", runHeadline(result))
	const row = "%-22s%11s%11s%11s\n"
	fmt.Fprintf(&text, row, "", "total", "hidden", "output")
	bill := result.Energy
	for _, line := range summaryLines(result.Config) {
		fmt.Fprintf(&text, row, line.label, briefNumber(line.of(bill.Figures)), briefNumber(line.of(bill.Hidden)), briefNumber(line.of(bill.Output)))
	}
	if result.Config.PerSynapse {
		fmt.Fprintf(&text, "%-22s%22s\n", "inverse Simpson index", briefNumber(result.Simpson))
	}
	seconds := result.Seconds
	fmt.Fprintf(&text, "\n%d-%d-%d network on %s, %.2f s (load %.2f, train %.2f, validate %.2f)\n",
		inputs, result.Config.Hidden, classes, result.Device,
		seconds.Load+seconds.Train+seconds.Validate, seconds.Load, seconds.Train, seconds.Validate)
	return text.String()
}

func runHeadline(result *engine.Result) string {
	samples := humanize.Comma(result.Samples) + " samples"
	if result.Samples == 1 {
		samples = "1 sample"
	}
	accuracy, target := accuracyPercent(result.Accuracy), targetPercent(result.Config.TargetAccuracy)
	switch {
	case result.Status == engine.Reached:
		return fmt.Sprintf("Reached %s after %s: accuracy %s.", target, samples, accuracy)
	case result.Status == engine.Diverged:
		return fmt.Sprintf("Diverged within %s: values stopped being finite.", samples)
	case result.Status == engine.Interrupted:
		return fmt.Sprintf("Interrupted after %s: accuracy %s.", samples, accuracy)
	case result.Accuracy < result.Config.TargetAccuracy:
		return fmt.Sprintf("Stopped at the limit of %s: accuracy %s, short of %s.", samples, accuracy, target)
	default:
		return fmt.Sprintf("Stopped at the limit of %s: accuracy %s.", samples, accuracy)
	}
}

type summaryLine struct {
	label string
	of    func(energy.Figures) float64
}

func summaryLines(config engine.Config) []summaryLine {
	lines := []summaryLine{
		{"m0 (changes made)", func(f energy.Figures) float64 { return float64(f.M0) }},
		{"m1 (their total size)", func(f energy.Figures) float64 { return f.M1 }},
	}
	if config.CacheThreshold > 0 {
		lines = append(lines,
			summaryLine{"  of which upkeep", func(f energy.Figures) float64 { return f.M1Transient }},
			summaryLine{"unconsolidated", func(f energy.Figures) float64 { return f.Unconsolidated }})
	}
	lines = append(lines, summaryLine{"m1 on the direct path", func(f energy.Figures) float64 { return f.M1Direct }})
	for _, alpha := range config.Alpha {
		key := engine.Exponents{alpha}.String()
		lines = append(lines, summaryLine{"m with alpha " + key, func(f energy.Figures) float64 { return f.MAlpha[key] }})
	}
	return lines
}

// briefNumber gives at least four significant digits, in ten characters at most.
func briefNumber(value float64) string {
	switch {
	case math.IsNaN(value) || math.IsInf(value, 0):
		return "-"
	case value >= 1e7:
		return strconv.FormatFloat(value, 'e', 3, 64)
	case value >= 1000:
		return humanize.Comma(int64(math.Round(value)))
	default:
		return strconv.FormatFloat(value, 'g', 4, 64)
	}
}

// accuracyPercent rounds down, so that a missed target never looks met.
func accuracyPercent(accuracy float64) string {
	return fmt.Sprintf("%.2f%%", math.Floor(accuracy*1e4+1e-6)/100)
}

func targetPercent(target float64) string {
	return strconv.FormatFloat(100*target, 'g', 10, 64) + "%"
}
