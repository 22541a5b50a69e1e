// Package cpu runs the kernels on the host, exactly, by one of three paths (paths.go).
//
//   - blocked, for rules whose update is an outer product: two sparse matrix products and a
//     short recurrence for every 64 samples.
//   - sparse, for a thin fixed synapse mask: a blocked product for the weights as they were,
//     and lists of the plastic synapses for what they have learned since.
//   - stepwise, the general path: the hidden layer is written after every sample.
//
// They share the layout of the weights (layer.go), the form of the inputs (block.go) and the
// output layer's step (step.go). A gate, here, is a word with a bit for each of a row's 64 lanes,
// set where the lane may be written. Work is cut up by the network's size alone, so the number
// of threads changes no bit. docs/architecture.md explains why each path is fast.
//
// Programs should use package engine; what is exported here serves it.
package cpu
