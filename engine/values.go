package engine

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// PerLayer holds a value for the hidden layers and one for the output layer.
// As text it is "a,b", or "a" for both.
type PerLayer [2]float64

// Fractions holds the plastic share of the hidden layers and then of the output layer, which
// is 1 if left out. Empty means the optimum.
type Fractions []float64

// Widths lists the units of each hidden layer. As text it is "300,100".
type Widths []int

// Exponents lists the α of the energies Σ|write|^α.
type Exponents []float64

// UnmarshalText reads "a" or "a,b".
func (p *PerLayer) UnmarshalText(text []byte) error {
	values, err := parseNumbers(text)
	if err != nil {
		return err
	}
	if len(values) < 1 || len(values) > 2 {
		return fmt.Errorf("%q should be one number, or two: for the hidden layers and the output", text)
	}
	*p = PerLayer{values[0], values[len(values)-1]}
	return nil
}

func (p PerLayer) String() string {
	if p[0] == p[1] {
		return formatNumbers(p[:1])
	}
	return formatNumbers(p[:])
}

// UnmarshalText reads "f0" or "f0,f1".
func (f *Fractions) UnmarshalText(text []byte) (err error) {
	*f, err = parseNumbers(text)
	return err
}

func (f Fractions) String() string { return formatNumbers(f) }

// UnmarshalText reads numbers separated by commas.
func (e *Exponents) UnmarshalText(text []byte) (err error) {
	*e, err = parseNumbers(text)
	return err
}

func (e Exponents) String() string { return formatNumbers(e) }

// UnmarshalText reads whole numbers separated by commas.
func (w *Widths) UnmarshalText(text []byte) error {
	values, err := parseNumbers(text)
	if err != nil {
		return err
	}
	var widths Widths
	for _, value := range values {
		if value != math.Trunc(value) || math.Abs(value) > 1<<53 {
			return fmt.Errorf("%g is not a number of units", value)
		}
		widths = append(widths, int(value))
	}
	*w = widths
	return nil
}

func (w Widths) String() string {
	fields := make([]string, len(w))
	for i, width := range w {
		fields[i] = strconv.Itoa(width)
	}
	return strings.Join(fields, ",")
}

func parseNumbers(text []byte) ([]float64, error) {
	if len(text) == 0 {
		return nil, nil
	}
	var values []float64
	for field := range strings.SplitSeq(string(text), ",") {
		value, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		if err != nil {
			return nil, fmt.Errorf("%q is not a number", field)
		}
		values = append(values, value)
	}
	return values, nil
}

func formatNumbers(values []float64) string {
	fields := make([]string, len(values))
	for i, value := range values {
		fields[i] = strconv.FormatFloat(value, 'g', -1, 64)
	}
	return strings.Join(fields, ",")
}
