package conformance

import (
	"math/rand/v2"
	"regexp"
	"slices"

	"github.com/gpurun/gpurun/masks"
)

// The grammar of random formulas. In a pattern, # is another random term and ? a leaf. Values stay of
// order 1, so that learning is stable and every part of a formula shows in its result.
var (
	writeLeaves = []string{"dw/lr", "dw/lr", "0.3", "-1.5", "layer", "output", "lr"}
	allLeaves   = append([]string{"dw/lr", "3*w", "3*w", "2*w0", "pre", "pre", "post", "post", "4*err", "4*err", "t/20"}, writeLeaves...)
	patterns    = []string{
		"# + #", "# - #", "#*#", "#*? + #*?", "-#", "#/(1 + abs(#))", "0.7*#", "#/3", "#**2", "tanh(#)^3", "(0.5 + abs(#))**tanh(#)",
		"abs(#)", "sign(#)", "sqrt(0.1 + abs(#))", "exp(-abs(#))", "log(1.5 + tanh(#))", "tanh(#)", "min(#, #)", "max(#, ?, 0.1)",
		"# < #", "# >= #", "-0.2 <= # <= 0.4", "(# > 0) == (# > 0.1)", "sign(#) != 1", "where(# > 0.05, #, #)", "where(w0 > 0, sqrt(w0), #)",
	}
	statePatterns   = []string{"0.7*s + tanh(#)", "tanh(s*? + #)", "s + 0.05*tanh(#)"}
	proposePatterns = []string{"dw*(1 + 0.7*tanh(#))", "dw + u*tanh(#)", "where(# > 0.05, dw, 0)", "0.5*dw + 0.3*u*tanh(#)"}
	scorePatterns   = []string{"# + w", "abs(dw/u)*(2 + tanh(#))", "#*? - abs(w0)"}
	costPatterns    = []string{"1 + #**2", "abs(dw)*(2 + tanh(#))", "-abs(#) - 0.1"}

	hole = regexp.MustCompile(`[#?]`)
)

// randomFormula fills in one of some patterns, with terms at most so deep.
func randomFormula(generator *rand.Rand, outer, leaves []string, depth int) string {
	return hole.ReplaceAllStringFunc(pick(generator, outer...), func(kind string) string {
		if kind == "?" || depth == 0 || generator.IntN(6) == 0 {
			return "(" + pick(generator, leaves...) + ")"
		}
		return "(" + randomFormula(generator, patterns, leaves, depth-1) + ")"
	})
}

// randomFormulas adds some of the four. A draft that is drawn again gets others.
func randomFormulas(d *draft) {
	const depth = 3
	g, leaves := d.generator, allLeaves
	add := func(stage func(string) option, outer []string) {
		stage(randomFormula(g, outer, leaves, 1+g.IntN(depth)))(d)
	}
	if g.IntN(8) == 0 {
		leaves = writeLeaves
		add(costing, costPatterns)
		return
	}
	if g.IntN(2) == 0 {
		leaves = slices.Concat(leaves, slices.Repeat([]string{"s"}, 8))
		add(stateOf, statePatterns)
	}
	by := d.Network.Layers[0].Select.By
	isScored := (by == masks.InLayer || by == masks.InNeuron) && g.IntN(4) > 0
	if isScored {
		add(scoring, scorePatterns)
	}
	isProposed := g.IntN(4) > 0
	if isProposed {
		add(proposing, proposePatterns)
	}
	if !isScored && !isProposed || g.IntN(2) == 0 {
		add(costing, costPatterns)
	}
}
