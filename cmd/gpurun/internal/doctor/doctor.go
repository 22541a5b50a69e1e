// Package doctor describes a machine, and checks and times its devices, for a bug report.
package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/klauspost/cpuid/v2"

	"github.com/gpurun/gpurun/internal/buildinfo"
	"github.com/gpurun/gpurun/internal/device/gpus"
	"github.com/gpurun/gpurun/internal/hostmem"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu"
)

// settings are the environment variables that change what the devices do.
var settings = []string{"CUDA_VISIBLE_DEVICES", "CUDA_DEVICE_ORDER", "GPURUN_SIMD"}

// gpu is what the checks and the timings need of a gpus.Card.
type gpu interface {
	Device() string
	Seats() int
	Learner(model.Problem) (model.Learner, error)
}

type examination struct {
	out   io.Writer
	quick bool
	// failed names the devices that failed.
	failed []string
}

// Examine writes the report as it goes. It fails if a device does; having no GPU is no failure.
// A quick examination takes only the main rules, and one size for the timings.
func Examine(ctx context.Context, out io.Writer, quick bool) error {
	level, err := cpu.Level()
	if err != nil {
		return err
	}
	e := &examination{out: out, quick: quick}
	e.describeHost(level)
	e.judgeLevel(gpus.CPUWarning())
	host := gpus.OnCPU(runtime.GOMAXPROCS(0))
	hostPassed := e.checkHost(ctx, host)
	cards, err := gpus.Cards()
	e.describeDriver(err)
	timings, err := newTable(ctx, out, quick)
	if err == nil && hostPassed {
		err = timings.timeHost(ctx, host)
	}
	if err := cmp.Or(ctx.Err(), err); err != nil {
		return err
	}
	for _, card := range cards {
		if e.examineCard(ctx, card, timings); ctx.Err() != nil {
			return ctx.Err()
		}
	}
	if hostPassed && !timings.printed {
		timings.printHost()
	}
	if len(e.failed) > 0 {
		return errors.New(strings.Join(e.failed, ", ") + " failed: please paste all of the above into a bug report")
	}
	_, err = fmt.Fprintln(out, "\nNo faults found. For a bug report, paste all of the above.")
	return err
}

func (e *examination) line(label, format string, args ...any) {
	fmt.Fprintf(e.out, "%-8s %s\n", label, strings.ReplaceAll(fmt.Sprintf(format, args...), "\n", "\n           "))
}

func (e *examination) describeHost(level string) {
	support := "without"
	if gpus.Supported {
		support = "with"
	}
	e.line("gpurun", "%s, %s GPU support, %s on %s/%s", buildinfo.Version(), support, runtime.Version(), runtime.GOOS, runtime.GOARCH)
	for _, name := range settings {
		if value, set := os.LookupEnv(name); set {
			e.line("", "%s=%q", name, value)
		}
	}
	e.line("cpu", "%s, %d threads, %s of memory", cmp.Or(cpuid.CPU.BrandName, "unknown model"), runtime.GOMAXPROCS(0),
		humanize.SIWithDigits(hostmem.Limit(), 0, "B"))
	e.line("", "SIMD level %s, of %s", level, strings.Join(cpu.Levels(), ", "))
}

// judgeLevel counts a SIMD level that had to be passed over as a fault, though runs are right without it.
func (e *examination) judgeLevel(warning string) {
	if warning != "" {
		e.line("", "%s", warning)
		e.failed = append(e.failed, "SIMD level "+cpu.Levels()[0])
	}
}

func (e *examination) describeDriver(noCards error) {
	if version := gpus.Driver(); version != "" {
		e.line("driver", "CUDA %s", version)
	}
	if text, err := os.ReadFile("/proc/driver/nvidia/version"); err == nil {
		first, _, _ := strings.Cut(string(text), "\n")
		e.line("module", "%s", first)
	}
	if noCards != nil {
		e.line("cuda", "%v", noCards)
	}
}

// examineCard holds the card open throughout, so that no timing includes loading its kernels or the data.
func (e *examination) examineCard(ctx context.Context, card gpus.Card, timings *table) {
	if timings.printed {
		fmt.Fprintln(e.out)
	}
	e.line(card.Device(), "%s", card)
	err := card.Keep(func() error {
		total, free, err := card.Memory()
		if err != nil {
			return err
		}
		e.line("", "%s of %s free", humanize.Bytes(uint64(free)), humanize.Bytes(uint64(total)))
		memory := room{gpu: float64(free), host: hostmem.Limit()}
		if !e.checkCard(ctx, card, memory) {
			return nil
		}
		return timings.timeCard(ctx, card, memory)
	})
	// A fault that a case has reported comes back when the context is released.
	if err != nil && ctx.Err() == nil && !slices.Contains(e.failed, card.Device()) {
		e.line("", "FAILED: %v", err)
		e.failed = append(e.failed, card.Device())
	}
}
