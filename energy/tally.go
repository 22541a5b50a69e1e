package energy

import "math"

// Signed counts and sums the magnitudes of some numbers, positive and negative apart.
// Zeros are in neither.
type Signed struct {
	Ups, Downs int64
	Up, Down   float64
}

// Note adds one number. NaN counts as negative, so that it shows in the sums.
func (s *Signed) Note(value float64) {
	if value > 0 {
		s.Ups++
		s.Up += value
	} else if value != 0 {
		s.Downs++
		s.Down -= value
	}
}

// Add adds the numbers of another.
func (s *Signed) Add(other Signed) {
	s.Ups += other.Ups
	s.Downs += other.Downs
	s.Up += other.Up
	s.Down += other.Down
}

// Outer describes the products of each number in s with each number in other.
func (s Signed) Outer(other Signed) Signed {
	return Signed{
		Ups:   s.Ups*other.Ups + s.Downs*other.Downs,
		Downs: s.Ups*other.Downs + s.Downs*other.Ups,
		Up:    s.Up*other.Up + s.Down*other.Down,
		Down:  s.Up*other.Down + s.Down*other.Up,
	}
}

// Times describes the products of each number in s with factor.
func (s Signed) Times(factor float64) Signed {
	switch {
	case factor == 0:
		return Signed{}
	case factor < 0:
		return Signed{Ups: s.Downs, Downs: s.Ups, Up: -factor * s.Down, Down: -factor * s.Up}
	}
	return Signed{Ups: s.Ups, Downs: s.Downs, Up: factor * s.Up, Down: factor * s.Down}
}

// Tally is the running account of one layer.
type Tally struct {
	// Writes are the changes to persistent weights.
	Writes Signed
	// Powers holds Σ|write|^α for each of the run's exponents.
	Powers []float64
	// Held is Σ|transient|, summed over the steps, before the cache's cost is applied.
	Held float64
	// Cost is the sum over the writes of the run's cost formula, if it has one.
	Cost float64
}

// NewTally returns an empty account for the given exponents.
func NewTally(alphas []float64) Tally { return Tally{Powers: make([]float64, len(alphas))} }

// Charge adds one write.
func (t *Tally) Charge(write float64, alphas []float64) {
	if write == 0 {
		return
	}
	t.Writes.Note(write)
	for i, alpha := range alphas {
		t.Powers[i] += math.Pow(math.Abs(write), alpha)
	}
}

// Add adds another account with the same exponents.
func (t *Tally) Add(other Tally) {
	t.Writes.Add(other.Writes)
	t.Held += other.Held
	t.Cost += other.Cost
	for i, power := range other.Powers {
		t.Powers[i] += power
	}
}
