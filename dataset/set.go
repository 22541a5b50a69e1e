package dataset

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/gpurun/gpurun/internal/packed"
)

// Set is a classification task, or a [NewList] of them. It never changes, so any number of runs may share it.
type Set struct {
	train, validation *Split
	classes           []string
	summary           packed.Summary
	origin            [2]string
	notes             []string
	// sets is nil unless this is a list of them.
	sets []*Set
}

// Split holds samples as they were stored, neither scaled nor centred.
type Split packed.Handle

func newSplit(samples *packed.Samples) *Split { return (*Split)(samples.Handle()) }

func (s *Split) samples() *packed.Samples { return (*packed.Handle)(s).Samples() }

// New builds a set from row-major samples, which it copies. Its classes are the sorted distinct
// training labels.
func New(inputs int, trainX []float32, trainY []int, validationX []float32, validationY []int) (*Set, error) {
	train, err := partOf("the training split", inputs, trainX, trainY)
	if err != nil {
		return nil, err
	}
	if err := train.checkClasses(); err != nil {
		return nil, err
	}
	validation, err := partOf("the validation split", inputs, validationX, validationY)
	if err != nil {
		return nil, err
	}
	return assemble(train, validation)
}

func partOf(origin string, inputs int, values []float32, labels []int) (*part, error) {
	if inputs < 1 {
		return nil, errors.New("a sample needs at least one input")
	}
	if len(values)%inputs != 0 || len(values)/inputs != len(labels) {
		return nil, fmt.Errorf("%s: %d values are not %d samples of %d inputs", origin, len(values), len(labels), inputs)
	}
	result, err := newPart(origin, inputs)
	if err != nil {
		return nil, err
	}
	for sample, label := range labels {
		row := values[sample*inputs:][:inputs]
		if err = result.checkFinite(row); err == nil {
			err = result.add(row)
		}
		if err == nil {
			err = result.label(sample, strconv.Itoa(label))
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", origin, err)
		}
	}
	return result, nil
}

// Train returns the samples to learn from.
func (s *Set) Train() *Split { return s.train }

// Validation returns the samples that accuracy is measured on.
func (s *Set) Validation() *Split { return s.validation }

// Inputs returns the number of values in a sample.
func (s *Set) Inputs() int { return s.train.samples().Inputs() }

// Classes returns the labels' names, in the order of their numbers.
func (s *Set) Classes() []string { return slices.Clone(s.classes) }

// Scale returns the usual factor for the values: 1/255 if all are whole numbers and the largest
// is above 1 and at most 255, otherwise 1.
func (s *Set) Scale() float64 {
	if s.summary.Whole && s.summary.Largest > 1 && s.summary.Largest <= 255 {
		return 1.0 / 255
	}
	return 1
}

// Mean returns the mean of all training values, before scaling.
func (s *Set) Mean() float64 { return s.summary.Mean }

// Density returns the share of training values that are not zero.
func (s *Set) Density() float64 { return s.summary.Density }

// Range returns the smallest and the largest value of both splits, before scaling.
func (s *Set) Range() (smallest, largest float64) { return s.summary.Smallest, s.summary.Largest }

// Checksum identifies the samples and their class numbers, whatever format they came in.
// It is a SHA-256 in hexadecimal, and the same in every version of this package.
func (s *Set) Checksum() string { return hex.EncodeToString(s.summary.Checksum[:]) }

// Origin says, for people, where the two splits came from and how they were read.
func (s *Set) Origin() (train, validation string) { return s.origin[0], s.origin[1] }

// Notes says, for people, what was inferred or left out in reading the data. It has at most one
// line for each set.
func (s *Set) Notes() (notes []string) {
	for _, set := range s.Sets() {
		for _, note := range set.notes {
			if !slices.Contains(notes, note) {
				notes = append(notes, note)
			}
		}
	}
	return notes
}

// Len returns the number of samples.
func (s *Split) Len() int { return s.samples().Len() }

// Label returns a sample's class number.
func (s *Split) Label(sample int) int { return s.samples().Label(sample) }

// Prefetch brings samples into the CPU's cache together, which is faster than missing each in turn.
func (s *Split) Prefetch(samples []int32) { s.samples().Prefetch(samples) }

// NonZero writes the positions, ascending, and the values of a sample's non-zero inputs,
// and returns how many there are. Both slices need room for every input, and what they hold
// beyond that count is undefined.
func (s *Split) NonZero(sample int, positions []int32, values []float32) int {
	return s.samples().NonZero(sample, positions, values)
}
