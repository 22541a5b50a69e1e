package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/settings"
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
		label := "inverse Simpson index"
		if len(layersToShow(bill)) > 0 {
			label = "inverse Simpson of w1"
		}
		fmt.Fprintf(&text, "%-22s%22s\n", label, briefNumber(result.Simpson))
	}
	sizes := slices.Concat([]int{inputs}, result.Config.HiddenWidths(), []int{classes})
	summarizeLayers(&text, layersToShow(bill), sizes[1:])
	summarizeTasks(&text, result)
	summarizeFormulas(&text, result.Config)
	seconds := result.Seconds
	fmt.Fprintf(&text, "\n%s network on %s, %.2f s (load %.2f, train %.2f, validate %.2f)\n",
		strings.ReplaceAll(engine.Widths(sizes).String(), ",", "-"), result.Device,
		seconds.Load+seconds.Train+seconds.Validate, seconds.Load, seconds.Train, seconds.Validate)
	return text.String()
}

func summarizeLayers(text *strings.Builder, layers []energy.Figures, units []int) {
	const row = "%-11s%11s%11s%11s%s\n"
	for i, layer := range layers {
		if i == 0 {
			fmt.Fprintf(text, "\n"+row, "layer", "units", "m0", "m1", costHeading(layer))
		}
		name := strconv.Itoa(i + 1)
		if i == len(layers)-1 {
			name += " (output)"
		}
		fmt.Fprintf(text, row, name, humanize.Comma(int64(units[i])), briefNumber(float64(layer.M0)), briefNumber(layer.M1), costCell(layer))
	}
}

// summarizeTasks shows each task's accuracy at its own end, and at the end of the run.
func summarizeTasks(text *strings.Builder, result *engine.Result) {
	const row = "%-5s%-12s%11s%11s%11s%s%11s%11s\n"
	for i, task := range result.Tasks {
		if i == 0 {
			fmt.Fprintf(text, "\n"+row, "task", "status", "samples", "m0", "m1", costHeading(task.Energy.Figures), "accuracy", "at the end")
		}
		final := result.Tasks[len(result.Tasks)-1].Accuracies
		fmt.Fprintf(text, row, strconv.Itoa(i+1), task.Status, humanize.Comma(task.Samples), briefNumber(float64(task.Energy.M0)),
			briefNumber(task.Energy.M1), costCell(task.Energy.Figures), accuracyPercent(task.Accuracies[i]), accuracyPercent(final[i]))
	}
	if len(result.Tasks) > 1 {
		fmt.Fprintf(text, "forgetting: %.2f percentage points, on average over all tasks but the last\n", 100*result.Forgetting)
	}
}

// costHeading and costCell make a column for m_cost, which takes no room in a run without one.
func costHeading(f energy.Figures) string {
	if f.MCost == nil {
		return ""
	}
	return fmt.Sprintf("%11s", "m_cost")
}

func costCell(f energy.Figures) string {
	if f.MCost == nil {
		return ""
	}
	return fmt.Sprintf("%11s", briefNumber(*f.MCost))
}

func summarizeFormulas(text *strings.Builder, config engine.Config) {
	for i, setting := range ownFormulas(config) {
		if i == 0 {
			text.WriteString("\n")
		}
		fmt.Fprintf(text, "%-9s%s\n", setting.Name, settings.OneLine(setting.String()))
	}
}

// ownFormulas returns the formulas that are not at their default, and then their parameters if they have any.
func ownFormulas(config engine.Config) []settings.Setting {
	return slices.DeleteFunc(settings.Of(&config), func(s settings.Setting) bool {
		return !settings.IsFormula(s.Name) && s.Name != settings.Param || s.IsDefault()
	})
}

func runHeadline(result *engine.Result) string {
	samples := humanize.Comma(result.Samples) + " samples"
	if result.Samples == 1 {
		samples = "1 sample"
	}
	accuracy, target := accuracyPercent(result.Accuracy), targetPercent(result.Config.TargetAccuracy)
	switch {
	case len(result.Tasks) > 0 && len(result.Tasks[0].Accuracies) > 1:
		return sequenceHeadline(result, samples)
	case result.Status == engine.Reached:
		return fmt.Sprintf("Reached %s after %s: accuracy %s.", target, samples, accuracy)
	case result.Status == engine.Diverged:
		return fmt.Sprintf("Diverged within %s: values stopped being finite.", samples)
	case result.Status == engine.Interrupted:
		return fmt.Sprintf("Interrupted after %s: accuracy %s.", samples, accuracy)
	case result.Status == engine.Budget:
		return fmt.Sprintf("Stopped over the energy budget after %s: accuracy %s.", samples, accuracy)
	case result.Accuracy < result.Config.TargetAccuracy:
		return fmt.Sprintf("Stopped at the limit of %s: accuracy %s, short of %s.", samples, accuracy, target)
	default:
		return fmt.Sprintf("Stopped at the limit of %s: accuracy %s.", samples, accuracy)
	}
}

func sequenceHeadline(result *engine.Result, samples string) string {
	begun, all, reached := len(result.Tasks), len(result.Tasks[0].Accuracies), 0
	for _, task := range result.Tasks {
		if task.Status == engine.Reached {
			reached++
		}
	}
	accuracy, target := accuracyPercent(result.Accuracy), targetPercent(result.Config.TargetAccuracy)
	switch {
	case result.Status == engine.Diverged:
		return fmt.Sprintf("Diverged in task %d of %d, within %s: values stopped being finite.", begun, all, samples)
	case result.Status == engine.Interrupted:
		return fmt.Sprintf("Interrupted at task %d of %d, after %s: mean accuracy %s.", begun, all, samples, accuracy)
	case result.Status == engine.Budget:
		return fmt.Sprintf("Stopped over the energy budget in task %d of %d, after %s: mean accuracy %s.", begun, all, samples, accuracy)
	case result.Config.TargetAccuracy == 0:
		return fmt.Sprintf("Stopped at the limit in each of %d tasks, after %s: mean accuracy %s at the end.", all, samples, accuracy)
	default:
		return fmt.Sprintf("Reached %s in %d of %d tasks, after %s: mean accuracy %s at the end.", target, reached, all, samples, accuracy)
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
	if config.Cost != "" {
		lines = append(lines, summaryLine{"m_cost (by --cost)", func(f energy.Figures) float64 { return *f.MCost }})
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
	case math.Abs(value) >= 1e7:
		return strconv.FormatFloat(value, 'e', 3, 64)
	case math.Abs(value) >= 1000:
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
