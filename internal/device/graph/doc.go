// Package graph runs a device's kernels as Gorgonia graphs: one that learns some blocks of
// samples, and one that classifies validation samples.
//
// Every node is an Op that calls a kernel (op.go). The Op passes on the values that arrive on its
// edges and nothing else, so the wiring (wiring.go) decides what is computed. A GPU's graph
// has one such node, which advances a whole cohort of networks.
package graph
