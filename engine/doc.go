// Package engine trains a network of one or more hidden layers, one sample at a time, and charges
// every change of a weight as metabolic energy.
//
// [Config] holds the settings, under the names of the command line's flags. [Train] runs
// them on the CPU or a GPU and returns a [Result]. Masks, competition and synaptic caching
// are independent stages of the step, and combine freely; docs/model.md defines them.
// With Config.Sequence one network learns several tasks in turn, and the result has a [Task] for each.
package engine
