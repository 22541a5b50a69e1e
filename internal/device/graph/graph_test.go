package graph

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"gorgonia.org/tensor"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/masks"
)

// recorder is a device that only logs its calls.
type recorder struct {
	kernels.Device
	schedule kernels.Schedule
	tensors  kernels.Tensors
	calls    []string
	staged   []int32
	// write, if set, decides how the kernel Write ends.
	write func() error
}

func newRecorder(schedule kernels.Schedule) *recorder {
	r := &recorder{schedule: schedule}
	t := &r.tensors
	for _, field := range []**tensor.Dense{&t.Samples, &t.Inputs, &t.Hidden, &t.Output, &t.Drive, &t.Delta, &t.Winners, &t.Ledger, &t.Scores} {
		*field = tensor.New(tensor.WithBacking(make([]float32, 2)))
	}
	return r
}

func (r *recorder) log(name string, span kernels.Span) error {
	r.calls = append(r.calls, fmt.Sprintf("%s%d+%d", name, span.First, span.Count))
	if name == "write" && r.write != nil {
		return r.write()
	}
	return nil
}

func (r *recorder) Engine() tensor.Engine      { return tensor.StdEng{} }
func (r *recorder) Tensors() *kernels.Tensors  { return &r.tensors }
func (r *recorder) Schedule() kernels.Schedule { return r.schedule }
func (r *recorder) Steps() int64               { return 0 }

func (r *recorder) Stage(firstStep int64, samples []int32) error {
	return r.log("stage", kernels.Span{First: int(firstStep), Count: len(samples)})
}

func (r *recorder) Gather(s kernels.Span, _ *kernels.Tensors) error   { return r.log("gather", s) }
func (r *recorder) Forward(s kernels.Span, _ *kernels.Tensors) error  { return r.log("forward", s) }
func (r *recorder) Backward(s kernels.Span, _ *kernels.Tensors) error { return r.log("backward", s) }
func (r *recorder) Select(s kernels.Span, _ *kernels.Tensors) error   { return r.log("select", s) }
func (r *recorder) Write(s kernels.Span, _ *kernels.Tensors) error    { return r.log("write", s) }
func (r *recorder) Charge(s kernels.Span, _ *kernels.Tensors) error   { return r.log("charge", s) }
func (r *recorder) Classify(s kernels.Span, _ *kernels.Tensors) error { return r.log("classify", s) }

func (r *recorder) StageValidation(samples []int32) error {
	r.staged = samples
	return nil
}

func (r *recorder) Scores(outputs []float32) error {
	for i := range outputs {
		outputs[i] = float32(r.staged[i/2])
	}
	return nil
}

func selecting(by masks.Contest) model.Network {
	network := model.Plain(3, 3, 2)
	network.Layers[0].Select.By = by
	return network
}

func (r *recorder) learner(t *testing.T, by masks.Contest) model.Learner {
	t.Helper()
	learner, err := NewLearner(r, selecting(by))
	if err != nil {
		t.Fatal(err)
	}
	return learner
}

func TestKernelsRunInOrder(t *testing.T) {
	for _, c := range []struct {
		blocked bool
		by      masks.Contest
		samples int
		want    string
	}{
		{true, masks.ByError, 5, `stage0+4 gather0+2 forward0+2 backward0+2 write0+2 charge0+2
			gather2+2 forward2+2 backward2+2 write2+2 charge2+2 stage4+1 gather0+1 forward0+1 backward0+1 write0+1 charge0+1`},
		{true, masks.InNeuron, 3, `stage0+3 gather0+2 select0+2 forward0+2 backward0+2 write0+2 charge0+2
			gather2+1 select2+1 forward2+1 backward2+1 write2+1 charge2+1`},
		{false, masks.All, 3, `stage0+3 gather0+2 forward0+1 backward0+1 write0+1 forward1+1 backward1+1 write1+1 charge0+2
			gather2+1 forward2+1 backward2+1 write2+1 charge2+1`},
		{false, masks.InLayer, 1, `stage0+1 gather0+1 forward0+1 backward0+1 select0+1 write0+1 charge0+1`},
		{false, masks.All, 0, ``},
	} {
		device := newRecorder(kernels.Schedule{Block: 2, Blocks: 2, Blocked: c.blocked, Batch: 2})
		if err := device.learner(t, c.by).Learn(make([]int32, c.samples)); err != nil || !slices.Equal(device.calls, strings.Fields(c.want)) {
			t.Errorf("blocked %t, %s: got %v, %v", c.blocked, c.by, device.calls, err)
		}
	}
}

// Gorgonia merges nodes that look alike, which would drop a kernel.
func TestLongGraphsKeepEveryKernelWhenBuiltAtOnce(t *testing.T) {
	var group sync.WaitGroup
	for range 3 {
		group.Go(func() {
			device := newRecorder(kernels.Schedule{Block: 4, Blocks: 16, Batch: 2})
			learner, err := NewLearner(device, selecting(masks.InLayer))
			if err == nil {
				err = learner.Learn(make([]int32, 64))
			}
			if want := 1 + 16*2 + 64*4; err != nil || len(device.calls) != want {
				t.Errorf("%d calls, want %d; %v", len(device.calls), want, err)
			}
		})
	}
	group.Wait()
}

func TestOutputsSpanBatches(t *testing.T) {
	device := newRecorder(kernels.Schedule{Block: 1, Blocks: 1, Batch: 2})
	outputs, err := model.Outputs(device.learner(t, masks.All), []int32{7, 8, 9})
	if err != nil || !slices.Equal(outputs, []float32{7, 7, 8, 8, 9, 9}) || !slices.Equal(device.calls, []string{"classify0+2", "classify0+1"}) {
		t.Errorf("got %v after %v, %v", outputs, device.calls, err)
	}
}

func TestValidationStopsWhenAsked(t *testing.T) {
	device := newRecorder(kernels.Schedule{Block: 1, Blocks: 1, Batch: 2})
	err := device.learner(t, masks.All).Classify([]int32{0, 1, 2, 3, 4, 5}, func(batch []int32, _ []float32) bool { return batch[0] == 0 })
	if err != nil || !slices.Equal(device.calls, []string{"classify0+2", "classify0+2"}) {
		t.Errorf("calls %v, %v", device.calls, err)
	}
}

func TestFailingKernelRunsOnceAndEndsTheRun(t *testing.T) {
	broken := errors.New("broken")
	for name, write := range map[string]func() error{"error": func() error { return broken }, "panic": func() error { panic(broken) }} {
		device := newRecorder(kernels.Schedule{Block: 1, Blocks: 2, Batch: 2})
		device.write = write
		err := device.learner(t, masks.All).Learn(make([]int32, 4))
		if err == nil || !strings.Contains(err.Error(), "broken") || name == "error" && !errors.Is(err, broken) {
			t.Errorf("%s: got %v", name, err)
		}
		if want := strings.Fields("stage0+2 gather0+1 forward0+1 backward0+1 write0+1"); !slices.Equal(device.calls, want) {
			t.Errorf("%s: calls %v", name, device.calls)
		}
	}
}
