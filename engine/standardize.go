package engine

import (
	"fmt"
	"runtime"
	"sync"
	"weak"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/hostmem"
	"github.com/gpurun/gpurun/internal/packed"
)

// taskData is the samples that a data set gives to a run: its own, or a standardized copy.
// Devices scale all inputs alike, so a copy lets each of them work as on any other data.
type taskData struct {
	train, validation *dataset.Split
	// scale is the usual one. mean and density are those of the training values.
	scale, mean, density float64
	// moments is empty unless the samples were standardized with it.
	moments packed.Moments
}

func dataOf(set *dataset.Set, standardize bool) (taskData, error) {
	if standardize {
		return sharedCopy(set)
	}
	return taskData{train: set.Train(), validation: set.Validation(), scale: set.Scale(), mean: set.Mean(), density: set.Density()}, nil
}

// copies maps a set's training split, weakly, to the function that makes its standardized copy once.
// So all runs on a set share one copy, also on a GPU, and it is freed with the set.
var copies sync.Map

func sharedCopy(set *dataset.Set) (taskData, error) {
	key, train, validation := weak.Make(set.Train()), stored(set.Train()), stored(set.Validation())
	// The function must not refer to the split, which would then live for ever.
	copyOnce, known := copies.LoadOrStore(key, sync.OnceValues(func() (taskData, error) {
		return standardizedCopy(train, validation, hostmem.Limit())
	}))
	if !known {
		runtime.AddCleanup(set.Train(), func(key weak.Pointer[dataset.Split]) { copies.Delete(key) }, key)
	}
	return copyOnce.(func() (taskData, error))()
}

func standardizedCopy(train, validation *packed.Samples, memory float64) (taskData, error) {
	needed := train.DenseFootprint() + validation.DenseFootprint()
	if room := hostmem.DataShare*memory - float64(train.Footprint()+validation.Footprint()); needed > room {
		return taskData{}, fmt.Errorf("--standardize: a copy of the data with 4 bytes for each value needs about %s of memory, and there is %s for it: use fewer samples, or --input-scale in its place",
			humanize.SIWithDigits(needed, 1, "B"), humanize.SIWithDigits(max(0, room), 1, "B"))
	}
	moments := train.Moments()
	train, err := train.Standardized(moments)
	if err != nil {
		return taskData{}, fmt.Errorf("--standardize: in the training split, %w", err)
	}
	if validation, err = validation.Standardized(moments); err != nil {
		return taskData{}, fmt.Errorf("--standardize: in the validation split, %w: correct that value, or leave its column out", err)
	}
	return taskData{train: splitOf(train), validation: splitOf(validation), scale: 1, density: train.Density(), moments: moments}, nil
}
