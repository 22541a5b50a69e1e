package packed

import (
	"fmt"
	"math"
)

// Moments has the mean and the population standard deviation of each input.
type Moments struct{ Means, Deviations []float64 }

// Moments describes all the samples. Published results depend on its arithmetic: two passes in
// float64, in the samples' order. A constant input has a deviation of exactly 0, as a float64
// holds the sum of up to 2²⁹ equal float32 values without rounding.
func (s *Samples) Moments() Moments {
	m := Moments{make([]float64, s.inputs), make([]float64, s.inputs)}
	for _, row := range s.rows {
		for input, value := range row {
			m.Means[input] += float64(value)
		}
	}
	for input := range m.Means {
		m.Means[input] /= float64(s.Len())
	}
	for _, row := range s.rows {
		for input, value := range row {
			distance := float64(value) - m.Means[input]
			// The conversion forbids a fused multiply-add, which only some CPUs would use.
			m.Deviations[input] += float64(distance * distance)
		}
	}
	for input, squares := range m.Deviations {
		m.Deviations[input] = math.Sqrt(squares / float64(s.Len()))
	}
	return m
}

// Standardized returns a copy in which each value is less its input's mean and over its
// deviation, or 0 if that deviation is 0.
func (s *Samples) Standardized(m Moments) (*Samples, error) {
	result := New(s.inputs)
	for sample, row := range s.rows {
		for input, value := range row {
			var score float64
			if deviation := m.Deviations[input]; deviation > 0 {
				score = (float64(value) - m.Means[input]) / deviation
			}
			if math.Abs(score) > math.MaxFloat32 {
				return nil, fmt.Errorf("input %d of sample %d (both from 1) is %.3g deviations from its mean, which a float32 cannot hold", input+1, sample+1, score)
			}
			row[input] = float32(score)
		}
		result.Append(row)
		result.SetLabel(sample, s.Label(sample))
	}
	return result, nil
}

// DenseFootprint returns the bytes of a copy that has a float32 for every value.
func (s *Samples) DenseFootprint() float64 {
	return float64(s.Len()) * float64(entrySize+s.bitmapSize()+4*s.inputs)
}

// Density returns the share of values that are not zero.
func (s *Samples) Density() float64 {
	var nonZero float64
	for _, at := range s.entries {
		nonZero += float64(at.count)
	}
	return nonZero / (float64(s.Len()) * float64(s.inputs))
}

// rows yields each sample's number and all its values, in a slice that it reuses.
func (s *Samples) rows(yield func(int, []float32) bool) {
	positions, values, row := make([]int32, s.inputs), make([]float32, s.inputs), make([]float32, s.inputs)
	for sample := range s.entries {
		clear(row)
		for i, position := range positions[:s.NonZero(sample, positions, values)] {
			row[position] = values[i]
		}
		if !yield(sample, row) {
			return
		}
	}
}
