package reference

import (
	"math"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
)

// layer holds one value for each synapse in each slice. Those that the rule does not need are nil.
type layer struct {
	*model.LayerRule
	// weights are those in use. The graphs read this very memory.
	weights               []float32
	proposals             []float32
	mean, square          []float32
	persistent, transient []float32

	formulas

	tally    energy.Tally
	m0       []int64
	m1, held []float64

	// plastic and rankings belong to the step under way. candidates is the memory of rankings.
	plastic    []bool
	rankings   []ranking
	candidates []candidate
}

func newLayer(rule *model.LayerRule, weights []float32) *layer {
	size := len(weights)
	l := &layer{LayerRule: rule, weights: weights, proposals: make([]float32, size)}
	l.tally.Powers = make([]float64, len(rule.Charge.Alphas))
	if rule.Propose.Optimizer == model.Adam {
		l.mean, l.square = make([]float32, size), make([]float32, size)
	}
	if rule.Write.Cached() {
		l.persistent, l.transient = append(l.persistent, weights...), make([]float32, size)
	}
	if rule.Charge.PerSynapse {
		l.m0, l.m1 = make([]int64, size), make([]float64, size)
		if rule.Write.Cached() {
			l.held = make([]float64, size)
		}
	}
	return l
}

// propose turns minus the gradient into Δ. The clock counts proposals, this one included.
func (l *layer) propose(descent []float32, clock int64) {
	if l.Propose.Optimizer == model.Adam {
		descent = l.adam(descent, clock)
	}
	for i := range l.proposals {
		l.proposals[i] = l.Propose.Rate * descent[i]
	}
	if decay := l.Propose.WeightDecay; decay != 0 {
		for i, w := range l.weights {
			l.proposals[i] -= l.Propose.Rate * decay * w
		}
	}
}

// adam updates the moments, and returns m̂/(√v̂ + ε) in the memory of the proposals.
func (l *layer) adam(descent []float32, clock int64) []float32 {
	meanBias, squareBias := adamBiases(clock)
	for i := range l.proposals {
		g := descent[i]
		l.mean[i] = model.AdamBeta1*l.mean[i] + (1-model.AdamBeta1)*g
		l.square[i] = model.AdamBeta2*l.square[i] + (1-model.AdamBeta2)*g*g
		l.proposals[i] = l.mean[i] / meanBias / (sqrt(l.square[i]/squareBias) + model.AdamEpsilon)
	}
	return l.proposals
}

func adamBiases(clock int64) (mean, square float32) {
	return float32(1 - math.Pow(model.AdamBeta1, float64(clock))), float32(1 - math.Pow(model.AdamBeta2, float64(clock)))
}

func (l *layer) mayPropose(synapse int) bool { return l.plastic[synapse] || l.Write.CacheSpread }

func (l *layer) mayConsolidate(synapse int) bool { return l.plastic[synapse] || !l.Write.CacheSpread }

func (l *layer) mask() {
	for i := range l.proposals {
		if !l.mayPropose(i) {
			l.proposals[i] = 0
		}
	}
}

func (l *layer) write() {
	for i, change := range l.proposals {
		if change != 0 {
			l.weights[i] += change
			l.charge(i, change)
		}
	}
}

func (l *layer) writeThroughCache() {
	for i, change := range l.proposals {
		l.transient[i] += change
	}
	for unit := range l.Units {
		l.consolidate(unit)
	}
	for i, transient := range l.transient {
		l.tally.Held += magnitude(transient)
		if l.held != nil {
			l.held[i] += magnitude(transient)
		}
		l.transient[i] = transient * l.Write.Keep()
		l.weights[i] = l.persistent[i] + l.transient[i]
	}
}

// consolidate moves those of a unit's transient weights that the trigger names.
func (l *layer) consolidate(unit int) {
	first, end := unit*l.Columns(), (unit+1)*l.Columns()
	var largest, sum float64
	for i := first; i < end; i++ {
		if l.mayConsolidate(i) {
			largest, sum = max(largest, magnitude(l.transient[i])), sum+magnitude(l.transient[i])
		}
	}
	for i := first; i < end; i++ {
		transient := l.transient[i]
		if l.mayConsolidate(i) && transient != 0 && l.triggers(magnitude(transient), largest, sum) {
			l.persistent[i] += transient
			l.charge(i, transient)
			l.transient[i] = 0
		}
	}
}

// triggers is given the size of a transient weight, the largest in its unit, and their sum.
func (l *layer) triggers(size, largest, sum float64) bool {
	switch l.Write.CacheTrigger {
	case model.AnyInNeuron:
		size = largest
	case model.SumInNeuron:
		size = sum
	case model.EachSynapse:
	}
	return size >= float64(l.Write.CacheThreshold)
}

// charge enters one write, which is not zero.
func (l *layer) charge(synapse int, change float32) {
	size, writes := magnitude(change), &l.tally.Writes
	if change > 0 {
		writes.Ups++
		writes.Up += size
	} else {
		writes.Downs++
		writes.Down += size
	}
	for i, alpha := range l.Charge.Alphas {
		l.tally.Powers[i] += math.Pow(size, alpha)
	}
	if l.m0 != nil {
		l.m0[synapse]++
		l.m1[synapse] += size
	}
	if l.writes != nil {
		l.writes[synapse] = change
	}
}

func magnitude(v float32) float64 { return math.Abs(float64(v)) }

func sqrt(v float32) float32 { return float32(math.Sqrt(float64(v))) }
