package doctor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/gpurun/gpurun/internal/device/conformance"
	"github.com/gpurun/gpurun/internal/device/gpus"
)

// windows are the least that a timing lasts. With its shorter rounds it takes up to four times that.
// A GPU's is longer, to outweigh the hundreds of calls that end a full cohort's round.
type windows struct{ host, card time.Duration }

// These are a choice, which keeps a GPU's whole table to about a minute.
var (
	fullWindows  = windows{host: 100 * time.Millisecond, card: 250 * time.Millisecond}
	quickWindows = windows{host: 10 * time.Millisecond, card: 50 * time.Millisecond}
)

const (
	hostColumns = "%-12s %6v %9s"
	// cardColumns are one run's measured and estimated time, and then a full GPU's runs and times.
	cardColumns = hostColumns + " %10s %9s %7s %9s %9s\n"
	// notTimed stands for a time on a CPU that failed its check, or of a run that had no memory.
	notTimed = "-"
)

// table times the workloads, and prints the times. Each GPU has a table of its own, which keeps
// the report narrow.
type table struct {
	out       io.Writer
	windows   windows
	workloads []workload
	// onHost holds the CPU's time for each workload.
	onHost  []string
	printed bool
}

func newTable(ctx context.Context, out io.Writer, quick bool) (*table, error) {
	t, sizes := &table{out: out, windows: fullWindows}, timedSizes
	if quick {
		t.windows, sizes = quickWindows, sizes[:1]
	}
	var err error
	t.workloads, err = workloads(ctx, sizes)
	t.onHost = slices.Repeat([]string{notTimed}, len(t.workloads))
	return t, err
}

// timeHost prints nothing, as its times go beside those of each GPU.
func (t *table) timeHost(ctx context.Context, host conformance.Open) (err error) {
	for i, w := range t.workloads {
		if t.onHost[i], err = w.cell(ctx, host, 1, t.windows.host); err != nil {
			return err
		}
	}
	return nil
}

// printHost is for when no GPU has a table.
func (t *table) printHost() {
	fmt.Fprintf(t.out, "\nMeasured microseconds a training sample of MNIST\n"+hostColumns+"\n", "rule", "hidden", "cpu")
	for i, w := range t.workloads {
		fmt.Fprintf(t.out, hostColumns+"\n", w.rule, w.hidden, t.onHost[i])
	}
}

// timeCard prints each row as soon as it is measured. The card must be held open.
func (t *table) timeCard(ctx context.Context, card gpu, free room) error {
	t.printed = true
	fmt.Fprintln(t.out, "\nMicroseconds a training sample of MNIST; on a full GPU, over all its runs.\n"+
		`Only "measured" was timed here. "estimate" is a model's, for an RTX A6000.`)
	fmt.Fprintf(t.out, hostColumns+" %20s %27s\n", "", "", "cpu", card.Device()+", one run", card.Device()+", full")
	fmt.Fprintf(t.out, cardColumns, "rule", "hidden", "measured", "measured", "estimate", "runs", "measured", "estimate")
	short := false
	for i, w := range t.workloads {
		full := runsToFill(card.Seats(), seatsOf(w.problem.Network))
		runs := min(full, free.runs(gpus.Memory(w.problem)))
		alone, err := w.cell(ctx, card.Learner, 1, t.windows.card)
		if err != nil {
			return err
		}
		together, err := w.cell(ctx, card.Learner, runs, t.windows.card)
		if err != nil {
			return err
		}
		count := strconv.Itoa(runs)
		if runs < full {
			count += fmt.Sprintf("/%d", full)
		}
		short = short || runs < full || alone == notTimed || together == notTimed
		fmt.Fprintf(t.out, cardColumns, w.rule, w.hidden, t.onHost[i], alone, w.estimate.oneRun, count, together, w.estimate.fullGPU)
	}
	if short {
		fmt.Fprintln(t.out, "Memory was short: a/b is a runs of the b that fill the GPU, and - is not timed.")
	}
	return nil
}

// cell times some runs. It is no fault of the device if it lacks the memory, or if a run diverges.
func (w workload) cell(ctx context.Context, open conformance.Open, runs int, window time.Duration) (string, error) {
	microseconds, err := timeRuns(ctx, open, w.problem, runs, window)
	switch {
	case gpus.IsOutOfMemory(err):
		return notTimed, nil
	case errors.Is(err, errDiverged):
		return errDiverged.Error(), nil
	case err != nil:
		return "", fmt.Errorf("timing %s with %d hidden units, %d at once: %w", w.rule, w.hidden, runs, err)
	}
	return threeDigits(microseconds), nil
}

// threeDigits writes a positive number with at least three significant digits, and no exponent.
func threeDigits(x float64) string {
	return strconv.FormatFloat(x, 'f', max(0, 2-int(math.Floor(math.Log10(x)))), 64)
}
