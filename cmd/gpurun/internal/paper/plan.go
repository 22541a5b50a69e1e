package paper

import (
	"fmt"
	"maps"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// grid is one [[grid]] of a sweep plan: values, or lists of values, under their flags' names.
type grid map[string]any

// planWriter builds the text of a sweep plan.
type planWriter struct {
	Study
	// plainOnly leaves the searches out.
	plainOnly bool
	text      strings.Builder
	err       error
}

// searching makes a grid a search for the least of some columns, over settings named with spaces between.
// Only its winners are certain to be trained whole, so a figure or claim may take nothing else from it.
// Curves along a setting, the seeds' own optima and fixed points of reference need a plain grid.
func (g grid) searching(settings string, columns ...string) grid {
	search := maps.Clone(g)
	search["best"], search["minimise"] = strings.Fields(settings), columns
	return search
}

// Plan returns one sweep plan for the experiments, in the TOML that `gpurun sweep` reads.
func (s Study) Plan(experiments ...Experiment) (string, error) {
	return (&planWriter{Study: s}).write(experiments...)
}

// PlainPlan is an experiment's plan without its searches: the runs that are certain to be trained whole.
func (s Study) PlainPlan(e Experiment) (string, error) {
	return (&planWriter{Study: s, plainOnly: true}).write(e)
}

func (p *planWriter) write(experiments ...Experiment) (string, error) {
	fmt.Fprintf(&p.text, "# From gpurun paper --preset %s\nseeds = %d\n", p.Preset, p.seeds)
	base := grid{"data": p.Data, "target-accuracy": p.Target}
	maps.Copy(base, p.DataSettings)
	p.table("[base]", base)
	for _, e := range experiments {
		fmt.Fprintf(&p.text, "\n### %s: %s\n", e.Name, e.Title)
		e.plan(p)
	}
	return p.text.String(), p.err
}

// comment starts a group of grids.
func (p *planWriter) comment(text string) { fmt.Fprintf(&p.text, "\n# %s", text) }

// add writes a grid of networks of one size. Unless it has its own limit it gets the usual one,
// so that experiments share their runs.
func (p *planWriter) add(hidden int, g grid) {
	if p.plainOnly && g["best"] != nil {
		return
	}
	full := grid{"hidden": hidden, "max-samples": p.maxSamplesFor(hidden)}
	if g["mask"] == "subnet" && g["cache-spread"] == nil {
		// A subnet learns no faster in a large network.
		full["max-samples"] = p.maxSamples
	}
	maps.Copy(full, g)
	p.table("[[grid]]", full)
}

// addSizes writes a grid for each size.
func (p *planWriter) addSizes(g grid) {
	for _, hidden := range p.sizes {
		p.add(hidden, g)
	}
}

// addFitted writes a grid for each size that fits take in, which are those with room for the usual subnet.
func (p *planWriter) addFitted(g grid) {
	for _, hidden := range p.sizesWithin(p.small, hiddenLimit) {
		p.add(hidden, g)
	}
}

func (p *planWriter) table(header string, g grid) {
	body, err := toml.Marshal(g)
	if err != nil {
		p.err = err
	}
	fmt.Fprintf(&p.text, "\n%s\n%s", header, body)
}
