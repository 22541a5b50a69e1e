// Package dataset loads classification data: MNIST, which is built in, other named data sets,
// which are downloaded once, and files as people have them on disk: IDX, NumPy, CSV, ARFF,
// Parquet, libsvm and CIFAR's binary batches.
//
// A [Set] holds the values as they were stored, without their zeros. The same samples give the
// same Set, and the same [Set.Checksum], whatever format they came in. docs/data.md lists the
// forms that are read and those that are refused.
package dataset
