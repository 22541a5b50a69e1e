package cost

// A core's times for a synapse between two hidden layers are rounded from measurements at 100 and
// 1000 units on an AMD EPYC (Zen 3).

// innerWrites holds what a plastic synapse adds to innerPasses.
var innerWrites = [Kinds]float64{Dense: 0.08, SynapseMask: 0.27, TopK: 0.2, Caching: 0.37, EverySynapse: 0.7}

const (
	// innerPasses is for a step's passes forward and backward, to which random feedback adds innerFeedback.
	innerPasses, innerFeedback = 0.08, 0.05
	// innerValidation is for a validation sample. A run has about one for each step.
	innerValidation = 0.026
	// Beyond cachedSynapses the weights no longer fit in the L3 cache, and a step is estimated to take twice as long.
	cachedSynapses = 4e6
)

// widths returns the units of each hidden layer.
func (s settings) widths() []int {
	if len(s.Widths) > 0 {
		return s.Widths
	}
	widths := make([]int, max(1, s.Depth))
	for i := range widths {
		widths[i] = s.Hidden
	}
	return widths
}

// innerSynapses counts the synapses between hidden layers, and those of them that a step may change.
// Each product is rounded before it is added, so that no machine fuses the two.
func (s settings) innerSynapses() (all, plastic float64) {
	widths := s.widths()
	for i, units := range widths[1:] {
		inputs := widths[i]
		all += float64(float64(units) * float64(inputs))
		if s.Mask == "subnet" {
			inputs = s.plasticUnits(inputs)
		}
		plastic += float64(float64(s.plasticUnits(units)) * float64(inputs))
	}
	return all, plastic
}

// innerTimes returns what the layers after the first add to a step, and to a validation sample.
// Both are 0 with one hidden layer.
func (s settings) innerTimes() (step, forward float64) {
	all, plastic := s.innerSynapses()
	passes := innerPasses
	if s.Feedback == "random" {
		passes += innerFeedback
	}
	step, forward = float64(passes*all)+float64(innerWrites[s.kind()]*s.triggerFactor()*plastic), float64(innerValidation*all)
	step += float64(s.chargedShare() * innerWrites[EverySynapse] * plastic)
	if all > cachedSynapses {
		step += step
	}
	return step + forward, forward
}
