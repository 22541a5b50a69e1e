package conformance

import (
	"math"
	"math/rand/v2"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
)

// dataKind is a family of data sets.
type dataKind string

const (
	sparseBytes dataKind = "sparse-bytes"
	denseBytes  dataKind = "dense-bytes"
	// tiedBytes has only three values, so that most inputs tie.
	tiedBytes dataKind = "tied-bytes"
	// tiedSigns holds −1, 0 and 1, uncentred: ties across signs, and with the bias.
	tiedSigns dataKind = "tied-signs"
	// uncentred is sparseBytes with its zeros left exact.
	uncentred    dataKind = "uncentred"
	denseFloats  dataKind = "dense-floats"
	sparseFloats dataKind = "sparse-floats"
	// largeMean loses three digits on a device that centres after multiplying.
	largeMean dataKind = "large-mean"
)

var dataKinds = []dataKind{sparseBytes, denseBytes, tiedBytes, tiedSigns, uncentred, denseFloats, sparseFloats, largeMean}

func (kind dataKind) value(generator *rand.Rand) float32 {
	sometimes := func(chance, value float64) float32 {
		if generator.Float64() < chance {
			return float32(value)
		}
		return 0
	}
	switch kind {
	case sparseBytes, uncentred:
		return sometimes(0.2, float64(1+generator.IntN(255)))
	case denseBytes:
		return float32(generator.IntN(256))
	case tiedBytes:
		return sometimes(0.3, float64(128+127*generator.IntN(2)))
	case tiedSigns:
		return float32(generator.IntN(3) - 1)
	case sparseFloats:
		return sometimes(0.15, 0.5+generator.NormFloat64())
	case largeMean:
		return float32(1000 + generator.NormFloat64())
	case denseFloats:
	}
	return float32(generator.NormFloat64())
}

// split draws samples with the labels 0, 1, 2… in turn. The second is blank, and the third
// has no zero: the shortest and the longest sparse sample.
func (kind dataKind) split(generator *rand.Rand, shape Shape, count int) (x []float32, labels []int) {
	x, labels = make([]float32, count*shape.Inputs), make([]int, count)
	for i := range x {
		sample := i / shape.Inputs
		labels[sample] = sample % shape.Classes
		if sample == 1 && kind != largeMean {
			continue
		}
		x[i] = kind.value(generator)
		for sample == 2 && x[i] == 0 {
			x[i] = kind.value(generator)
		}
	}
	return x, labels
}

func (kind dataKind) draw(generator *rand.Rand, shape Shape, train, validation int) (*dataset.Set, error) {
	trainX, trainY := kind.split(generator, shape, train)
	validationX, validationY := kind.split(generator, shape, validation)
	return dataset.New(shape.Inputs, trainX, trainY, validationX, validationY)
}

func (kind dataKind) samples(set *dataset.Set) (train, validation model.Samples) {
	train = model.Samples{Split: set.Train(), Inputs: set.Inputs(), Scale: set.Scale(), Density: set.Density()}
	if kind != uncentred && kind != tiedSigns {
		train.Mean = set.Mean() * train.Scale
	}
	validation = train
	validation.Split = set.Validation()
	return train, validation
}

// meanLength returns the root mean square length of the samples, bias included.
func meanLength(samples model.Samples) float64 {
	reader, x := samples.Reader(), make([]float32, samples.Inputs+1)
	var squares float64
	for sample := range samples.Len() {
		reader.Dense(sample, x)
		for _, v := range x {
			squares += float64(v) * float64(v)
		}
	}
	return math.Sqrt(squares / float64(samples.Len()))
}
