package share

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
)

// recorder computes a vector that holds its sample's number, and lists the jobs of each call.
type recorder struct {
	calls [][]int32
	// before, unless nil, starts each call.
	before func()
}

func (r *recorder) compute(jobs []Job) {
	if r.before != nil {
		r.before()
	}
	var samples []int32
	for _, job := range jobs {
		if samples = append(samples, job.Sample); job.Vector != nil {
			job.Vector[0] = float32(job.Sample)
		}
	}
	r.calls = append(r.calls, samples)
}

func (r *recorder) expect(t *testing.T, calls ...[]int32) {
	t.Helper()
	if !slices.EqualFunc(r.calls, calls, slices.Equal) {
		t.Errorf("computed %v, want %v", r.calls, calls)
	}
}

// fetch returns how many of the samples have a kept vector, and checks those.
func fetch(t *testing.T, r *Reader, samples, upcoming []int32) (kept int) {
	t.Helper()
	for i, vector := range r.Fetch(samples, upcoming) {
		if vector == nil {
			continue
		}
		if kept++; vector[0] != float32(samples[i]) {
			t.Errorf("sample %d has the vector of %g", samples[i], vector[0])
		}
	}
	return kept
}

func TestUpcomingSamplesFillTheJobs(t *testing.T) {
	var rec recorder
	r := newTable(10, 6, 1).Reader(4, rec.compute)
	kept := []int{
		fetch(t, r, []int32{1, 2, 1}, []int32{2, 3, 4, 5}),
		fetch(t, r, []int32{2, 3, 4}, []int32{5}),
		fetch(t, r, []int32{5, 6, 7, 1}, []int32{8}),
	}
	rec.expect(t, []int32{1, 2, 3, 4}, []int32{5, 6, 7})
	if !slices.Equal(kept, []int{3, 3, 3}) {
		t.Errorf("kept %v", kept)
	}
}

func TestWhichValidationSamplesAreKept(t *testing.T) {
	for _, test := range []struct {
		runs   int
		drives bool
		want   [][]int32
	}{
		{1, false, [][]int32{{4, 0, 1}}},
		{2, true, [][]int32{{4, 0, 1}}},
		{1, true, [][]int32{{4}, {4}}},
	} {
		var rec recorder
		d := Demand{Runs: test.runs, Units: 100, Classes: 1, Samples: [2]int{5, 5}, Cuts: []int{1}, Drives: test.drives}
		r := New(d, 0).Tables[Validation].Reader(3, rec.compute)
		for range 3 {
			fetch(t, r, []int32{4}, nil)
		}
		rec.expect(t, test.want...)
	}
}

func TestARunWorksAheadAndThenWaits(t *testing.T) {
	for _, fails := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			table, release := newTable(10, 10, 1), make(chan struct{})
			first, second := recorder{before: func() {
				if <-release; fails {
					panic("a bug")
				}
			}}, recorder{}
			go func() {
				defer func() { _ = recover() }()
				table.Reader(2, first.compute).Fetch([]int32{0, 1}, []int32{2, 3})
			}()
			synctest.Wait()
			var kept atomic.Int32
			go func() { kept.Store(int32(fetch(t, table.Reader(2, second.compute), []int32{0, 1}, []int32{2, 3, 4}))) }()
			synctest.Wait()
			second.expect(t, []int32{2, 3}, []int32{4})
			close(release)
			synctest.Wait()
			if fails {
				second.expect(t, []int32{2, 3}, []int32{4}, []int32{0, 1})
			}
			if kept.Load() != 2 {
				t.Errorf("if the first run fails: %v, the second gets %d vectors", fails, kept.Load())
			}
		})
	}
}

func TestConcurrentRunsComputeEachSampleOnce(t *testing.T) {
	// Three vectors fill a page.
	const samples, width = 40, pageBytes / 4 / 3
	table, recorders := newTable(samples, samples, width), make([]recorder, 4)
	var runs sync.WaitGroup
	for i := range recorders {
		runs.Go(func() {
			generator, order := rand.New(rand.NewPCG(uint64(i/2), 0)), make([]int32, 1000)
			for j := range order {
				order[j] = generator.Int32N(samples)
			}
			for r := table.Reader(4, recorders[i].compute); len(order) > 0; order = order[4:] {
				if fetch(t, r, order[:4], order[4:]) != 4 {
					t.Error("a vector was not kept")
				}
			}
		})
	}
	runs.Wait()
	var computed []int32
	for _, rec := range recorders {
		computed = append(computed, slices.Concat(rec.calls...)...)
	}
	if len(computed) != samples {
		t.Errorf("%d vectors were computed for %d samples", len(computed), samples)
	}
}

func TestAFailedBuildIsTriedAgain(t *testing.T) {
	var l Lazy[int]
	func() {
		defer func() { _ = recover() }()
		l.Get(func() int { panic("a bug") })
	}()
	if first, second := l.Get(func() int { return 1 }), l.Get(func() int { return 2 }); first != 1 || second != 1 {
		t.Errorf("got %d and %d", first, second)
	}
}

func TestExtraMemoryGoesToValidationFirst(t *testing.T) {
	// A vector takes 1 MiB.
	d := Demand{Units: 1<<18 + TileUnits, Columns: 3, Samples: [2]int{1000, 500}, Cuts: []int{1, 9}, Drives: true}
	for extra, want := range map[float64][2]int{0: {0, 400}, 50 << 20: {0, 450}, 300 << 20: {200, 500}, math.Inf(1): {1000, 500}} {
		if got := d.capacities(extra); got != want || d.Bytes(extra)-d.Bytes(0) > extra {
			t.Errorf("%g more bytes keep %v in %g, want %v", extra, got, d.Bytes(extra)-d.Bytes(0), want)
		}
	}
}
