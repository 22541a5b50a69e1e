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
	text strings.Builder
	err  error
}

// Plan returns one sweep plan for the experiments, in the TOML that `gpurun sweep` reads.
func (s Study) Plan(experiments ...Experiment) (string, error) {
	p := &planWriter{Study: s}
	fmt.Fprintf(&p.text, "# From gpurun paper --preset %s\nseeds = %d\n", s.Preset, s.seeds)
	base := grid{"data": s.Data, "target-accuracy": s.Target}
	maps.Copy(base, s.DataSettings)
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
	full := grid{"hidden": hidden, "max-samples": p.maxSamplesFor(hidden)}
	if g["mask"] == "subnet" && g["cache-spread"] == nil {
		// A subnet learns no faster in a large network.
		full["max-samples"] = p.maxSamples
	}
	for name, value := range g {
		full[name] = value
	}
	p.table("[[grid]]", full)
}

// addSizes writes a grid for each size.
func (p *planWriter) addSizes(g grid) {
	for _, hidden := range p.sizes {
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
