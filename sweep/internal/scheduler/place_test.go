package scheduler

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/device/cost"
)

// mixedPlan has 96 runs, which take from half a second to a minute on a core.
const mixedPlan = `seeds = 8
[base]
hidden = [100, 1000, 10000]
[[grid]]
select = ["all", "layer"]
[[grid]]
mask = "synapse"
[[grid]]
cache-threshold = 0.001
`

func TestAGPUTakesRunsForTwiceItsSeatsAndForItsMemory(t *testing.T) {
	oneRun := open(t, t.TempDir(), "seeds = 1").Runs[0].needOn("cpu", Options{Allowance: 1e12}).host
	for _, test := range []struct {
		name, base string
		memory     float64
		options    Options
		want       int
	}{
		{"small runs", "", 1e9, Options{}, 40},
		{"four seats each", "hidden = 1024", 1e9, Options{}, 10},
		{"caching takes more seats", "hidden = 640\ncache-threshold = 0.1", 1e9, Options{}, 4},
		{"but not in a subnet", "hidden = 500\ncache-threshold = 0.1\nmask = 'subnet'", 1e9, Options{}, 40},
		{"larger than the GPU", "hidden = 20000", 1e9, Options{}, 2},
		{"jobs are a cap", "", 1e9, Options{Jobs: 7}, 7},
		{"and no more than a cap", "", 1e9, Options{Jobs: 50}, 40},
		{"device memory, with one copy of the data", "", (dataBytes + 1250) / memoryShare, Options{}, 12},
		{"two copies of the data", "no-center = [false, true]", (2*dataBytes + 1250) / memoryShare, Options{}, 12},
		{"and a standardized one", "standardize = [false, true]", (2*dataBytes + 1250) / memoryShare, Options{}, 12},
		{"host memory", "", 1e9, Options{Memory: 5.5 * (oneRun + cost.GPURunOverhead)}, 5},
	} {
		gpu := a6000(1)
		gpu.seats, gpu.memory, test.options.Devices = 20, test.memory, "cuda"
		b := &box{cores: 2, gpus: []*fakeGPU{gpu}}
		if b.sweep(t, "seeds = 45\n[base]\nmax-samples = 2000\n"+test.base, test.options).complete(t); b.most[""] != test.want || b.most["cpu"] > 0 {
			t.Errorf("%s: at most %v runs at once, want %d on the GPU", test.name, b.most, test.want)
		}
	}
}

func TestGPUsThatOpenInTurnShareTheRuns(t *testing.T) {
	for _, list := range []string{"cuda", "auto"} {
		b := &box{cores: 1, gpus: []*fakeGPU{a6000(1), a6000(1)}}
		b.gpus[1].opening += time.Second
		r := b.sweep(t, "seeds = 20\nbase = {hidden = 1000, cache-threshold = 0.1}", Options{Devices: list}).complete(t)
		if r.stored["cuda:0"] < 8 || r.stored["cuda:1"] < 8 {
			t.Errorf("%s: %v", list, r.stored)
		}
	}
}

func TestTheCoresTakeTheSmallRunsAndTheGPUsTheLarge(t *testing.T) {
	const plan = "grid = [{seeds = 100, hidden = 100}, {seeds = 40, hidden = 10000, cache-threshold = 0.001}]"
	for _, list := range []string{"auto", "cuda:1,cpu,cuda:0"} {
		b := &box{cores: 8, gpus: []*fakeGPU{a6000(1), a6000(1)}}
		r := b.sweep(t, plan, Options{Devices: list}).complete(t)
		onCPU := map[int]int{}
		for _, result := range r.results {
			if result.Device == "cpu" {
				onCPU[result.Config.Hidden]++
			}
		}
		if onCPU[10000] > 0 || onCPU[100] < 90 || r.stored["cuda:0"] < 15 || r.stored["cuda:1"] < 15 {
			t.Errorf("%s: results %v, and by size on the CPU %v", list, r.stored, onCPU)
		}
	}
}

func TestNoGPUMakesASweepSlowerThanTheCPUAlone(t *testing.T) {
	for _, plan := range []string{mixedPlan, "seeds = 60", "base.hidden = [1000, 2000, 10000]\nbase.cache-threshold = 0.1"} {
		alone := (&box{cores: 4}).sweep(t, plan, Options{Devices: "cpu", Threads: 1}).complete(t).took
		for slowdown, most := range map[float64]float64{1: 0.7, 10: 1.02, 40: 1.02, 100: 1.02, 1e3: 1.02, 1e6: 1.02} {
			b := &box{cores: 4, gpus: []*fakeGPU{a6000(slowdown), a6000(slowdown)}}
			r := b.sweep(t, plan, Options{Threads: 1}).complete(t)
			if float64(r.took) > most*float64(alone) {
				t.Errorf("%s\nwith GPUs %g times as slow as guessed takes %v, and %v without", plan, slowdown, r.took, alone)
			}
			// A slow GPU takes time from the host too.
			if tries := b.triesOn("cuda:0"); slowdown >= 1e3 && tries > 3 {
				t.Errorf("%s\na useless GPU got %d runs", plan, tries)
			}
		}
	}
}

func TestAGPUThatCannotHelpGetsOnlyItsTrial(t *testing.T) {
	for name, test := range map[string]struct {
		cores, seats int
		slowdown     float64
	}{
		"it is worth less than a core":        {1, 4, 10},
		"its runs would end after all others": {4, 168, 40},
	} {
		b := &box{cores: test.cores, gpus: []*fakeGPU{a6000(test.slowdown)}}
		b.gpus[0].seats = test.seats
		if b.sweep(t, "seeds = 60", Options{}).complete(t); b.triesOn("cuda:0") != 1 {
			t.Errorf("%s, and it got %d runs", name, b.triesOn("cuda:0"))
		}
	}
}

func TestAGPUIsSparedTheRuleThatItIsSlowAt(t *testing.T) {
	b := &box{cores: 2, gpus: []*fakeGPU{a6000(1)}}
	b.gpus[0].slowdown = func(kind cost.Kind, _ time.Duration) float64 {
		if kind == cost.TopK {
			return 500
		}
		return 1
	}
	r := b.sweep(t, "seeds = 30\nbase = {hidden = 10000, select = ['all', 'layer']}", Options{}).complete(t)
	onGPU := map[string]int{}
	for _, result := range r.results {
		if result.Device != "cpu" {
			onGPU[result.Config.Select]++
		}
	}
	if onGPU["layer"] > 0 || onGPU["all"] < 28 {
		t.Errorf("on the GPU: %v", onGPU)
	}
}

func TestAGPUThatWasSlowGetsANewTrial(t *testing.T) {
	b := &box{cores: 1, gpus: []*fakeGPU{a6000(1)}}
	b.gpus[0].slowdown = func(_ cost.Kind, at time.Duration) float64 {
		if at < 10*time.Second {
			return 5000
		}
		return 1
	}
	if r := b.sweep(t, "seeds = 40\nbase = {hidden = 10000, select = 'layer'}", Options{}).complete(t); r.stored["cuda:0"] < 25 {
		t.Errorf("%v", r.stored)
	}
}

func TestBusyGPUsAreLeftSomeCores(t *testing.T) {
	b := &box{cores: 16, gpus: []*fakeGPU{a6000(1)}}
	b.gpus[0].seats = 40
	var besideAFullGPU []int
	b.atStride = func(engine.Config, int64) error {
		b.locked(func() {
			if b.now["cuda:0"] == 80 && time.Since(b.began) > 8*time.Second {
				besideAFullGPU = append(besideAFullGPU, b.now["cpu"])
			}
		})
		return nil
	}
	b.sweep(t, "seeds = 300\nbase = {target-accuracy = 0, max-samples = 300000}", Options{}).complete(t)
	if len(besideAFullGPU) == 0 || b.most["cpu"] != 16 || slices.Max(besideAFullGPU) != 15 {
		t.Errorf("at most %v runs at once, and on the CPU beside a full GPU %v", b.most, slices.Compact(besideAFullGPU))
	}
}

func TestJobsCapAllDevicesTogether(t *testing.T) {
	b := &box{cores: 4, gpus: []*fakeGPU{a6000(1), a6000(1)}}
	s := open(t, t.TempDir(), "seeds = 3\nbase = {hidden = 10000, cache-threshold = 0.001}")
	r := b.sweepInto(t, s, Options{Jobs: 1, Progress: func(p Progress) {
		if p.Running > 1 {
			t.Errorf("%d runs at once", p.Running)
		}
	}}).complete(t)
	if !maps.Equal(r.stored, map[string]int{"cuda:0": 3}) {
		t.Errorf("%v", r.stored)
	}
	if b.sweep(t, mixedPlan, Options{Jobs: 50}).complete(t); b.most["cpu"] != 4 {
		t.Errorf("jobs that are meant for the GPUs put %d runs on four cores", b.most["cpu"])
	}
}

func TestARunThatNoGPUHoldsGoesToTheCPU(t *testing.T) {
	b := &box{cores: 1, gpus: []*fakeGPU{a6000(1), a6000(1)}}
	b.gpus[0].memory, b.gpus[1].memory = dataBytes+3000, dataBytes+5000
	const plan = "seeds = 2\nbase = {hidden = [4000, 6000], cache-threshold = 0.1}"
	b.sweep(t, plan, Options{}).complete(t)
	for _, try := range b.tries {
		if try.Device == "cuda:0" || try.Hidden == 6000 && try.Device != "cpu" {
			t.Errorf("%d units were tried on %s", try.Hidden, try.Device)
		}
	}
	// Without the CPU, the estimate may be too high, so the largest GPU tries.
	if r := b.sweep(t, plan, Options{Devices: "cuda"}).complete(t); r.stored["cuda:1"] != 4 || b.most[""] != 1 {
		t.Errorf("%v, at most %v", r.stored, b.most)
	}
}

func TestASweepDoesNotWaitForAGPUToOpen(t *testing.T) {
	const plan = "seeds = 30"
	alone := (&box{cores: 2}).sweep(t, plan, Options{Devices: "cpu"}).complete(t).took
	for _, list := range []string{"auto", "cpu,cuda", "cuda:0,cpu"} {
		b := &box{cores: 2, gpus: []*fakeGPU{a6000(1)}}
		b.gpus[0].opening = time.Hour
		if r := b.sweep(t, plan, Options{Devices: list}).complete(t); r.took != alone || b.listings != 1 {
			t.Errorf("%s took %v, and the CPU alone %v", list, r.took, alone)
		}
	}
	b := &box{cores: 2, gpus: []*fakeGPU{a6000(1), a6000(1)}}
	b.gpus[0].opening = time.Hour
	if r := b.sweep(t, mixedPlan, Options{}).complete(t); r.stored["cuda:1"] == 0 {
		t.Errorf("a sick GPU held up a sound one: %v", r.stored)
	}
}

func TestAShortSweepLeavesTheDriverAlone(t *testing.T) {
	b := &box{cores: 2, gpus: []*fakeGPU{a6000(1)}}
	if b.sweep(t, "seeds = 4", Options{}).complete(t); b.listings != 0 {
		t.Error("the driver was asked")
	}
	b.atStride = func(engine.Config, int64) error { time.Sleep(time.Second); return nil }
	if b.sweep(t, "seeds = 4", Options{}).complete(t); b.listings != 1 {
		t.Error("the driver was not asked once the sweep had turned out long")
	}
}

func TestGPUsThatCannotBeUsed(t *testing.T) {
	for _, test := range []struct {
		list        string
		busy        int
		note, fails string
	}{
		{"auto", 1, "passing over a GPU: busy", ""},
		{"auto", 2, "using the CPU: busy", ""},
		{"cuda", 1, "passing over a GPU: busy", ""},
		{"cuda", 2, "passing over a GPU: busy", "--device cuda: busy"},
		{"cpu,cuda", 2, "passing over a GPU: busy", "--device cpu,cuda: busy"},
		{"cpu,cuda:0,cuda", 1, "", "--device cpu,cuda:0,cuda: busy"},
		{"cpu,cuda:2", 0, "", "--device cpu,cuda:2: there is no such GPU: use cuda:0 or cuda:1"},
	} {
		b := &box{cores: 2, gpus: []*fakeGPU{a6000(1), a6000(1)}}
		for _, g := range b.gpus[:test.busy] {
			g.refusal = errors.New("busy")
		}
		r := b.sweep(t, "seeds = 20", Options{Devices: test.list})
		if !strings.HasSuffix(strings.Join(r.notes, "\n"), test.note) || fmt.Sprint(r.err) != cmp.Or(test.fails, "<nil>") || r.Failed > 0 {
			t.Errorf("%+v: %+v, %v, notes %q", test, r.Outcome, r.err, r.notes)
		}
	}
}
