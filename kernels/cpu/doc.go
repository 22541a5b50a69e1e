// Package cpu runs the kernels on the host, exactly, by the fastest path that supports the rule
// (paths.go).
//
//   - blocked, for rules whose update is an outer product: two sparse matrix products and a
//     short recurrence for every 64 samples.
//   - stairs, for top-k over the layer: the same products, with corrections for the few units that win.
//   - sparse, deferred and masked, for masks of synapses (synapse_paths.go).
//   - cached and, while consolidations are rare, bounded, for synaptic caching.
//   - stepwise, the general path: the hidden layer is written after every sample. It also takes
//     users' formulas (formulas_step.go), but for a cost of the write alone, which any path charges (cost.go).
//
// Those are the paths of the first layer. Any hidden layers after it take their whole step within its
// backward pass (inner.go), through the same stages.
//
// They all share the layout of the weights (layer.go), the form of the inputs (block.go) and the
// output layer's step (step.go, output.go). A gate, here, is a word with a bit for each of a row's
// 64 lanes, set where the lane may be written. Work is cut up by the network's size alone, so the
// number of threads changes no bit. docs/architecture.md explains why each path is fast.
//
// Programs should use package engine; what is exported here serves it.
package cpu
