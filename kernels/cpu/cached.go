package cpu

import (
	"math"
	"time"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/kernels/cpu/internal/topk"
	"github.com/gpurun/gpurun/masks"
)

const (
	// leastScale keeps what is stored, a transient weight over the scale, far from overflowing.
	leastScale = 1e-6
	// farthestCentre, in thresholds, keeps the rounding of what is stored far below the threshold.
	farthestCentre = 64
)

var (
	cachedSupports = everyPathSupports.With(
		"cache-threshold", "cache-trigger=neuron", "cache-trigger=neuron-sum", "select=neuron", "select=layer",
		"mask=neuron", "mask=subnet", "mask=output-only", "mask-draw=per-sample", "mask-draw=per-class")
	// A mask that restricts only consolidation leaves the update an outer product, whatever its shape.
	spreadSupports = cachedSupports.With("cache-spread", "mask=synapse")
)

var cachedPath = pathKind{
	takes: func(rule *model.Rule) bool {
		cache := rule.First().Write
		return cache.Cached() && cachedSupports.Covers(rule.Features) || cache.CacheSpread && spreadSupports.Covers(rule.Features)
	},
	open: func(s *stepper) path {
		c := newCached(newStepwise(s))
		if takesBounded(s.rule) {
			return newBounded(c)
		}
		return c
	},
	bytes: func(rule *model.Rule) float64 {
		// For each unit, its centre, its sum and its part in a selection.
		bytes := 72 * padded(rule.First().PlasticUnits)
		if takesBounded(rule) {
			bytes += boundedBytes(rule.First())
		}
		return bytes
	},
}

// cached learns through a cache without rewriting every transient weight at every step. The one
// from input j to unit i is kept as
//
//	T[i][j] = scale·(S[i][j] − c[i])
//
// Decay is a change of the scale, and the centre c takes the background's share of an update. So a
// step writes only the rows of S whose inputs are listed. It reads the others, for the upkeep and the
// threshold, and takes the next step's drive from each tile while that is in the CPU's cache. At the
// end of a block, or sooner if the scale gets small or a centre large, the tiles are settled: S becomes T again.
type cached struct {
	*stepwise
	scale float64
	// centres has c for each tile, and sums the sum of its rows of S − c.
	centres, sums []row
	// held is each tile's Σ|S − c|. It is valid if surveyed, until a step writes.
	held     []float64
	surveyed bool
	// listSums has the sum of the terms of each of the block's samples.
	listSums [blockSize]float32

	// A step adds its errors times background to all rows, and times values[r] to row r. rowSum is
	// what that adds to the sum of the rows.
	values             []float32
	background, rowSum float32
	// A staircase adds contested instead, and centred to the centres: its background, if any unit wins
	// that. prefixes has the sum of its inputs down to each depth.
	stairs             topk.Staircase
	contested, centred []simd.Contested
	prefixes           []float32
	tied               []simd.Term

	backwards                       bool
	firstTask, stepTask, settleTask pool.Task
}

func newCached(w *stepwise) *cached {
	tiles := w.plastic.count()
	c := &cached{stepwise: w, scale: 1, centres: simd.Rows(tiles), sums: simd.Rows(tiles), held: make([]float64, tiles)}
	c.values = make([]float32, w.hidden.rows)
	c.firstTask = func(worker, tile int) { c.projectTile(tile, c.sample, 1, c.scratch[worker]) }
	c.stepTask, c.settleTask = c.stepTile, c.settleTile
	// A resumed layer has transient weights already. This gives the very sums with which they were settled.
	for tile := 0; w.steps > 0 && tile < tiles; tile++ {
		w.simd.Recentre(w.hidden.tile(w.hidden.transient, tile), &c.centres[tile], &c.sums[tile], 1)
	}
	return c
}

// sweep starts where the last pass over the tiles ended.
func (c *cached) sweep(each time.Duration, task pool.Task) {
	c.backwards = !c.backwards
	c.pool.Sweep(c.plastic.count(), each, task, c.backwards)
}

func (c *cached) nextScale() float64 { return c.scale * float64(c.hiddenRule.Write.Keep()) }

// sumOfTerms keeps two sums, as each addition waits for the last.
func sumOfTerms(terms []simd.Term) float32 {
	var even, odd float64
	for ; len(terms) >= 2; terms = terms[2:] {
		even, odd = even+float64(terms[0].Value), odd+float64(terms[1].Value)
	}
	if len(terms) > 0 {
		even += float64(terms[0].Value)
	}
	return float32(even + odd)
}

// forward has work only when the tiles are settled, as any other step's write leaves the next drive.
func (c *cached) forward(step kernels.Span) {
	if c.begin(step) {
		for sample := range c.inputs.count {
			terms, _ := c.inputs.list(sample)
			c.listSums[sample] = sumOfTerms(terms)
		}
	}
	if !c.surveyed {
		c.sweep(2*c.listTime(), c.firstTask)
	}
}

func (c *cached) projectTile(tile, sample int, scale float32, own *scratch) {
	l, b, drive := c.hidden, c.inputs, c.drive.rows[sample*c.drive.stride+tile:]
	project := func(dst, sums, matrix []row) {
		own.setTimes(dst, &sums[tile], b.background, c.simd)
		c.simd.Project(dst, 0, dst, 0, l.tile(matrix, tile), b.terms, b.lists[sample:][:1], widthOf(tile, l.units), 0, 0)
	}
	project(own.spare, c.sums, l.transient)
	own.addTimes(own.spare, c.centres[tile:], -c.listSums[sample], c.simd)
	project(drive, l.persistentSums, l.weights)
	own.addTimes(drive, own.spare, scale, c.simd)
}

func (c *cached) write(kernels.Span) {
	var terms []simd.Term
	switch form := c.hiddenRule.Winners; {
	case c.gated || c.plastic.count() == 0:
	case form == model.Staircase:
		c.takeStairs(&c.stairs)
		c.writeTies(&c.stairs)
	case form == model.SameInputs:
		terms, c.rowSum = c.winningInputs, sumOfTerms(c.winningInputs)
	default:
		terms, _ = c.inputs.list(c.sample)
		c.background = c.inputs.background
		c.rowSum = c.listSums[c.sample] + c.background*float32(c.inputs.rows)
	}
	clear(c.values)
	for _, term := range terms {
		c.values[term.Row()] = term.Value
	}
	c.sweep(c.tileTime(), c.stepTask)
	if c.scale, c.surveyed = c.nextScale(), true; c.scale < leastScale || c.centresAreFar() {
		c.settle()
	}
}

func (c *cached) centresAreFar() bool {
	return math.Float32frombits(c.simd.Largest(c.centres)) > farthestCentre*c.hidden.limit(c.scale)
}

func (c *cached) stepTile(worker, tile int) {
	l, own := c.hidden, c.scratch[worker]
	t, scaled := transients{scale: c.scale, centre: &c.centres[tile], sum: c.sums[tile:]}, c.scaledErrors(tile, own)
	if c.hiddenRule.Winners != model.Staircase {
		own.addTimes(c.centres[tile:], scaled, -c.background, c.simd)
		own.addTimes(c.sums[tile:], scaled, c.rowSum, c.simd)
	} else if !c.gated {
		c.addContested(tile)
	}
	// What only decays cannot reach the threshold, unless another mask now lets it consolidate.
	if c.gated && c.surveyed && (!l.rule.Write.CacheSpread || l.rule.Mask.Draw == masks.Fixed) {
		l.chargeUpkeep(tile, t, c.held[tile])
	} else {
		c.held[tile] = l.survey(tile, t, &scaled[0], c.values, c.consolidating.hidden, own)
	}
	if next, scale := c.sample+1, c.nextScale(); next < c.inputs.count && scale >= leastScale {
		c.projectTile(tile, next, float32(scale), own)
	}
}

// scaledErrors returns a tile's errors in the units of S.
func (c *cached) scaledErrors(tile int, own *scratch) []row {
	own.setTimes(own.shift, c.deltaOf(tile), float32(1/c.scale), c.simd)
	return own.shift
}

// charge has no writes left to price. It leaves the tiles as validation and snapshots read them.
func (c *cached) charge(kernels.Span) {
	if c.surveyed {
		c.settle()
	}
}

func (c *cached) settle() {
	c.sweep(2*c.tileTime(), c.settleTask)
	c.scale, c.surveyed = 1, false
}

func (c *cached) settleTile(_, tile int) {
	l := c.hidden
	c.sums[tile] = row{}
	c.simd.Recentre(l.tile(l.transient, tile), &c.centres[tile], &c.sums[tile], float32(c.scale))
	c.centres[tile] = row{}
	// Running sums gain a rounding error with each consolidation.
	if last := c.inputs.step(c.sample); c.sample == c.inputs.count-1 && last%refreshEvery < int64(c.inputs.count) {
		l.persistentSums[tile] = row{}
		c.simd.Mix(l.persistentSums[tile:][:1], l.tile(l.weights, tile), 1, l.ones)
	}
	l.sums[tile] = l.persistentSums[tile]
	c.simd.Mix(l.sums[tile:][:1], c.sums[tile:], 0, l.ones[:1])
}
