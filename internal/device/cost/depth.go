package cost

// innerWrites holds a core's time to update a plastic synapse between two hidden layers.
var innerWrites = [Kinds]float64{Dense: 0.1, SynapseMask: 0.3, TopK: 0.3, Caching: 0.5, EverySynapse: 0.8}

// innerRead is a core's time for one pass over a synapse between two hidden layers. A step makes
// two, forward and backward.
const innerRead = 0.08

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
	forward = float64(innerRead * all)
	return forward + forward + float64(innerWrites[s.kind()]*plastic), forward
}
