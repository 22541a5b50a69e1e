package scheduler

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"
	"weak"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/internal/model/share"
	"github.com/gpurun/gpurun/internal/settings"
	"github.com/gpurun/gpurun/sweep/internal/store"
)

// writeToys writes two data sets, a.npz and b.npz, and w.npz, a network of 400 units for them.
func writeToys(t *testing.T) (dir string) {
	const samples, inputs, classes, hidden = 200, 11, 3, 400
	dir = t.TempDir()
	generator := rand.New(rand.NewPCG(1, 1))
	draw := func(count int) []float32 {
		values := make([]float32, count)
		for i := range values {
			values[i] = max(0, generator.Float32()-0.6)
		}
		return values
	}
	labels := make([]int64, samples)
	for i := range labels {
		labels[i] = int64(i % classes)
	}
	for _, name := range []string{"a.npz", "b.npz"} {
		writeNPZ(t, filepath.Join(dir, name), arrays.Of("x_train", draw(samples*inputs), samples, inputs), arrays.Of("y_train", labels),
			arrays.Of("x_test", draw(samples*inputs), samples, inputs), arrays.Of("y_test", labels))
	}
	writeNPZ(t, filepath.Join(dir, "w.npz"),
		arrays.Of("w1", draw(hidden*(inputs+1)), hidden, inputs+1), arrays.Of("w2", draw(classes*(hidden+1)), classes, hidden+1))
	return dir
}

const toyBase = "base = {data = 'a.npz', hidden = 400, mask = 'subnet', plastic = [10, 100, 300], max-samples = 200, validate-every = 70}\n"

// Each of these changes what the frozen units compute, or how it is kept.
const strangers = `grid = [{}, {seed = 2}, {data = 'b.npz'}, {validation = 'b.npz'}, {validation-fraction = 0.3}, {hidden = 500},
	{input-scale = 2}, {no-center = true}, {standardize = true}, {activation = 'sigmoid'}, {leak = 0.2}, {init-std = '0.01,0.02'}, {init = 'w.npz'}, {mask = 'neuron'},
	{widths = ['400,20', '400,20,10']}]`

// None of these does.
const relatives = `grid = [{}, {lr = 0.02}, {loss = 'cross-entropy'}, {optimizer = 'adam'}, {weight-decay = 0.1}, {lazy = true},
	{sampling = 'shuffle'}, {select = ['layer', 'neuron', 'by-error']}, {cache-threshold = 0.001}, {alpha = '2'},
	{per-synapse = true, simpson-from = 30}, {target-accuracy = 0}, {validate-every = 33}, {max-samples = 90},
	{feedback = 'random', feedback-std = [0.1, 1]}, {cache-threshold = 0.001, cache-trigger = ['neuron', 'neuron-sum']},
	{cost = 'abs(dw)'}, {state = 'k*s + dw', propose = 's', param.k = 0.5}, {select = 'layer', score = '-abs(w)', cost = 'pre*w0'}]`

// A deep network's subnets and neuron masks need the same of its first layer.
const deepRelatives = `grid = [{widths = '400,30', mask = ['subnet', 'neuron', 'output-only'], feedback = ['transpose', 'random']}]`

// These share nothing.
const loners = `grid = [{sequence = ['permuted:2', 'split:3', 'a.npz,b.npz']}]`

func TestEachRowHasTheBitsOfItsOwnTraining(t *testing.T) {
	dir := writeToys(t)
	plans := []string{
		toyBase + strangers, toyBase + relatives, toyBase + deepRelatives, toyBase + loners,
		toyBase + "grid = [{mask = ['neuron', 'output-only'], select = ['all', 'layer'], cache-threshold = [0, 0.001]}, {init = 'w.npz', seeds = 2}]",
	}
	alone := map[string]*engine.Result{}
	for _, o := range []Options{{Jobs: 1, Threads: 2}, {Jobs: 5, Threads: 1}, {Jobs: 3, Threads: 3, Memory: 3e6}} {
		s, err := tryOpen(t, dir, plans...)
		must(t, err)
		s.Store, o.Devices = store.At(t.TempDir()), "cpu"
		_, err = s.Execute(t.Context(), s.Runs, o)
		must(t, err)
		records, err := s.Records(s.Runs, nil)
		must(t, err)
		for i, run := range s.Runs {
			if alone[run.ID] == nil {
				c := run.Config()
				c.Device, c.Threads = "cpu", 1
				alone[run.ID], err = engine.Train(t.Context(), c, engine.WithData(run.data))
				must(t, err)
			}
			if diff := cmp.Diff(*alone[run.ID], records[i].Result, cmpopts.EquateNaNs(), cmpopts.EquateEmpty(),
				cmpopts.IgnoreFields(engine.Result{}, "Seconds", "Config")); diff != "" {
				t.Fatalf("%s, with %d jobs (-alone +sweep):\n%s", run, o.Jobs, diff)
			}
		}
	}
}

func TestWhichRunsShare(t *testing.T) {
	dir := writeToys(t)
	for grids, want := range map[string][]int{
		strangers:                              slices.Repeat([]int{3}, 16),
		relatives:                              {3 * 23},
		deepRelatives:                          {2 * 7},
		loners:                                 nil,
		"grid = [{init = 'w.npz', seeds = 2}]": {6},
		"grid = [{mask = ['neuron', 'output-only']}]": {4},
		`grid = [{plastic = [5, 390, 400]}, {mask-draw = 'per-class'}, {cache-threshold = 0.1, cache-spread = true},
			{mask = ['none', 'synapse']}]`: nil,
	} {
		var tasks []*task
		for _, run := range open(t, dir, toyBase+grids).Runs {
			tasks = append(tasks, &task{Run: run})
		}
		var sizes []int
		formFamilies(tasks)
		seen := map[*family]bool{nil: true}
		for _, t := range tasks {
			if !seen[t.family] {
				seen[t.family], sizes = true, append(sizes, t.family.unfinished)
			}
		}
		if !slices.Equal(sizes, want) {
			t.Errorf("%s\ngives families of %v, want %v", grids, sizes, want)
		}
	}
}

func TestOnlySettingsMayDiffer(t *testing.T) {
	all := settings.Of(new(engine.Config))
	for _, name := range mayDiffer {
		if !slices.ContainsFunc(all, func(s settings.Setting) bool { return s.Name == name }) {
			t.Errorf("no setting is called %s", name)
		}
	}
}

func TestFamiliesStayTogetherWhereThatIsFree(t *testing.T) {
	const plan = "seeds = 6\nbase = {hidden = 200, mask = 'subnet', target-accuracy = 0, max-samples = [10000, 1000]}"
	for cores, want := range map[int]string{1: "112233445566", 3: "112233456456", 6: "123456123456"} {
		b := &box{cores: cores}
		s := open(t, t.TempDir(), plan)
		p, err := newPool(s.Store, s.Runs, Outcome{}, Options{Devices: "cpu", CPUs: cores})
		must(t, err)
		var seeds string
		for _, t := range p.queue.lanes[0].tasks {
			seeds += fmt.Sprint(t.seed)
		}
		took := b.sweepInto(t, s, Options{Devices: "cpu"}).complete(t).took
		var work float64
		for _, run := range s.Runs {
			work += run.guess.Work + run.guess.Setup
		}
		if seeds != want || float64(took) > 1.01*work/float64(cores) {
			t.Errorf("%d cores start the seeds %s, want %s, and take %v for %g ns of work", cores, seeds, want, took, work)
		}
	}
}

// memoryWatch stands in for the engine, and adds up what the runs under way and the live families would take.
type memoryWatch struct {
	mutex    sync.Mutex
	families map[weak.Pointer[share.Family]]float64
	// runs is the bytes of those under way, and most the largest total.
	runs, most           float64
	sharers, mostAtATime int
}

func (w *memoryWatch) add(family *share.Family, own float64) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if w.runs += own; own < 0 {
		return
	}
	if family != nil {
		w.sharers++
		w.families[weak.Make(family)] = family.StartBytes() + family.Bytes(0)
	}
	runtime.GC()
	total, live := w.runs, 0
	for pointer, bytes := range w.families {
		if pointer.Value() != nil {
			total, live = total+bytes, live+1
		}
	}
	w.most, w.mostAtATime = max(w.most, total), max(w.mostAtATime, live)
}

func watchMemory(t *testing.T, s *Sweep, o Options, fails func(engine.Config) bool) (*memoryWatch, Outcome) {
	w := &memoryWatch{families: map[weak.Pointer[share.Family]]float64{}}
	fakeTraining(t, func(ctx context.Context, c engine.Config) error {
		g := &group{resolved: c, data: s.Runs[0].data}
		own, family := g.needOn("cpu", Options{Allowance: math.Inf(1)}).host, share.From(ctx)
		if family != nil {
			own -= g.findFrozenPart().bytes()
		}
		w.add(family, own)
		if w.add(nil, -own); fails != nil && fails(c) {
			return errors.New("no luck")
		}
		return nil
	})
	o.Devices = "cpu"
	outcome, _ := s.Execute(t.Context(), s.Runs, o)
	return w, outcome
}

func TestAFamilyIsFreedAfterItsLastRun(t *testing.T) {
	s := open(t, writeToys(t), "seeds = 4\n"+toyBase)
	w, outcome := watchMemory(t, s, Options{Jobs: 1}, func(c engine.Config) bool { return c.Plastic == 10 })
	if len(w.families) != 4 || w.sharers != 12 || w.mostAtATime != 1 || outcome.Failed != 4 {
		t.Errorf("%d families of %d runs, %d at a time, %+v", len(w.families), w.sharers, w.mostAtATime, outcome)
	}
}

func TestFamiliesKeepWithinTheBudget(t *testing.T) {
	// With as many jobs as runs, no family stays together.
	const plan = `seeds = 4
		base = {hidden = 2000, target-accuracy = 0}
		grid = [{mask = 'subnet', plastic = [50, 200], max-samples = [100, 10000]}, {max-samples = 1000}]`
	for _, test := range []struct {
		runs    float64
		sharers func(int) bool
	}{
		{1.001, func(n int) bool { return n == 0 }},
		{1.5, func(n int) bool { return n >= 8 }},
		{3, func(n int) bool { return n >= 8 }},
		{100, func(n int) bool { return n == 16 }},
	} {
		s := open(t, t.TempDir(), plan)
		var budget float64
		for _, run := range s.Runs {
			budget = max(budget, test.runs*run.needOn("cpu", Options{Allowance: math.Inf(1)}).host)
		}
		if w, outcome := watchMemory(t, s, Options{Jobs: 20, Memory: budget}, nil); w.most > budget || !test.sharers(w.sharers) || outcome.Trained != 20 {
			t.Errorf("room for %g runs: %g of %g bytes, %d runs shared, %+v", test.runs, w.most, budget, w.sharers, outcome)
		}
	}
}

// stillPool returns a pool with one core, which does only what a test tells it to.
func stillPool(t *testing.T, s *Sweep, budget float64) *pool {
	p, err := newPool(s.Store, s.Runs, Outcome{}, Options{Devices: "cpu", Jobs: 1, CPUs: 1, Memory: budget, Allowance: budget, Note: func(string) {}})
	must(t, err)
	p.ctx = t.Context()
	p.setSlots()
	return p
}

func TestALargerRunShrinksItsIdleFamily(t *testing.T) {
	const budget = 1e9
	s := open(t, t.TempDir(), "base = {hidden = 10000, mask = 'neuron'}\ngrid = [{plastic = 10}, {plastic = 9000, per-synapse = true}]")
	p := stillPool(t, s, budget)
	longest, shortest := p.queue.ends()
	small, large := longest[0], shortest[0]
	if small.resolved.PerSynapse {
		small, large = large, small
	}
	p.remove(p.newAttempt(small, p.cpu))
	if a := p.newAttempt(large, p.cpu); a.shared == nil || p.used > budget {
		t.Errorf("%g bytes are booked, and the run shares: %v", p.used, a.shared != nil)
	}
}

func TestRunsThatAnotherProcessGaveUpStillShare(t *testing.T) {
	p := stillPool(t, open(t, writeToys(t), toyBase), 1e9)
	for task, _ := p.next(); task != nil; task, _ = p.next() {
		p.queue.remove(task)
		p.remove(p.newAttempt(task, p.cpu))
		p.record(task, claimedByOther, nil)
	}
	if p.used != 0 {
		t.Errorf("%g bytes are booked for the runs of another process", p.used)
	}
	p.retryClaimed(time.Now())
	if task, _ := p.next(); p.newAttempt(task, p.cpu).shared == nil {
		t.Error("the run trains alone")
	}
}

func TestDrivesGetHalfOfTheSpareMemory(t *testing.T) {
	s := open(t, t.TempDir(), "base = {hidden = 10000, mask = 'neuron', plastic = [10, 100]}")
	for budget, want := range map[float64][2]float64{1.6e9: {0.9e9, 1.1e9}, 100e9: {2.8e9, 2.9e9}} {
		p := stillPool(t, s, budget)
		task, _ := p.next()
		a := p.newAttempt(task, p.cpu)
		if got := task.family.bytes; got < want[0] || got > want[1] || p.used != got+a.need.host {
			t.Errorf("of %g bytes the family has %g, and %g are booked", budget, got, p.used)
		}
		p.remove(a)
		if p.countUnfinished(task, -2); p.used != 0 || p.idleBytes != 0 {
			t.Errorf("%g bytes stay booked, %g of them idle", p.used, p.idleBytes)
		}
	}
}
