package engine

import (
	"runtime"
	"strings"
	"testing"
	"time"
	"weak"

	"github.com/gpurun/gpurun/dataset"
)

func twoSamples(t *testing.T) *dataset.Set {
	t.Helper()
	set, err := dataset.New(1, []float32{3, 5}, []int{0, 1}, []float32{4}, []int{0})
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func TestRunsShareAStandardizedCopyThatEndsWithItsSet(t *testing.T) {
	set := twoSamples(t)
	first, err := dataOf(set, true)
	runtime.GC()
	if second, _ := dataOf(set, true); err != nil || first.train != second.train || first.train == set.Train() {
		t.Fatalf("the copies are %p and %p: %v", first.train, second.train, err)
	}
	copied := weak.Make(first.train)
	for deadline := time.Now().Add(10 * time.Second); copied.Value() != nil; time.Sleep(time.Millisecond) {
		if runtime.GC(); time.Now().After(deadline) {
			t.Fatal("the copy outlives its set")
		}
	}
}

func TestAStandardizedCopyMustFitTheMemory(t *testing.T) {
	set := twoSamples(t)
	if _, err := standardizedCopy(stored(set.Train()), stored(set.Validation()), 150); err == nil || !strings.Contains(err.Error(), "needs about 84 B of memory") {
		t.Error(err)
	}
}
