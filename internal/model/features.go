package model

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Feature is one way in which a network departs from [Plain], under the name of its setting:
// "lazy", "weight-decay", or with its word, "mask=subnet".
type Feature string

// The features that are no single field.
const (
	// Depth is any number of hidden layers but one.
	Depth Feature = "depth"
	// UnequalLayers is a network whose layers follow different rules.
	UnequalLayers Feature = "unequal-layers"
	// SynapseCost comes with the feature "cost" if it matters which synapse was written, or when:
	// the formula reads more than the write and its layer's constants, or each synapse has its own sum.
	SynapseCost Feature = "synapse-cost"
)

// Flag spells the feature as a user would type it.
func (f Feature) Flag() string { return "--" + strings.Replace(string(f), "=", " ", 1) }

// Support lists the features that a device, or one of its paths, computes. Anyone computes [Plain].
type Support []Feature

// With returns a longer list.
func (s Support) With(more ...Feature) Support { return slices.Concat(s, more) }

// Covers reports whether all of the features are on the list.
func (s Support) Covers(features []Feature) bool { return len(s.lacks(features)) == 0 }

// Check returns an error that names the features which are not on a device's list.
func (s Support) Check(device string, features []Feature) error {
	var flags []string
	for _, feature := range s.lacks(features) {
		flags = append(flags, feature.Flag())
	}
	if flags == nil {
		return nil
	}
	return fmt.Errorf("the %s device does not support %s", device, strings.Join(flags, " or "))
}

func (s Support) lacks(features []Feature) []Feature {
	return slices.DeleteFunc(slices.Clone(features), func(f Feature) bool { return slices.Contains(s, f) })
}

// features lists those of the whole network, in alphabetical order.
func (n Network) features() []Feature {
	plain := Plain(n.Sizes()...)
	features := departures(&n, &plain)
	for i := range n.Layers {
		features = append(features, departures(&n.Layers[i], &plain.Layers[i])...)
	}
	if len(n.Layers) != 2 {
		features = append(features, Depth)
	}
	if n.Output().Charge.needsSynapse() {
		features = append(features, SynapseCost)
	}
	if !n.hasOneRule(plain) {
		features = append(features, UnequalLayers)
	}
	slices.Sort(features)
	return slices.Compact(features)
}

// hasOneRule reports whether the layers differ only as the settings can make them differ.
func (n Network) hasOneRule(plain Network) bool {
	for i, l := range n.Layers {
		like := n.Layers[0]
		like.Inputs, like.Units, like.Propose.Rate, like.Mask.Fraction = l.Inputs, l.Units, l.Propose.Rate, l.Mask.Fraction
		if i == len(n.Layers)-1 {
			like.Activation, like.Leak, like.Select = plain.Output().Activation, l.Leak, plain.Output().Select
		}
		if !reflect.DeepEqual(l, like) {
			return false
		}
	}
	return true
}

// departures compares a part of a network with the same part of the plain one. It goes through
// the fields themselves, so that a new one cannot be forgotten.
func departures[Part any](part, plain *Part) (features []Feature) {
	plainFields := fieldsOf(plain)
	for i, f := range fieldsOf(part) {
		switch {
		case f.isParameter || reflect.DeepEqual(f.value.Interface(), plainFields[i].value.Interface()):
		case f.value.Kind() == reflect.String:
			features = append(features, Feature(f.setting+"="+f.value.String()))
		default:
			features = append(features, Feature(f.setting))
		}
	}
	return features
}
