//go:build unix

package promises_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// A release's surface is all that a script may rely on, as one fact a line. The command may gain
// facts, and may lose none.
func TestReleasedSurfaceIsStillThere(t *testing.T) {
	t.Parallel()
	now := observe(t)
	if *record != "" {
		text := strings.Join(slices.Sorted(maps.Keys(now)), "\n") + "\n"
		check(os.WriteFile(filepath.Join(releasesFolder, *record, "surface.txt"), []byte(text), 0o666))
	}
	forEachRelease(t, func(t *testing.T, folder string) {
		facts := strings.Split(strings.TrimSpace(string(must(os.ReadFile(filepath.Join(folder, "surface.txt"))))), "\n")
		for _, fact := range facts {
			if !now[fact] {
				t.Errorf("scripts written against this release may rely on this, and it no longer holds: %s", fact)
			}
		}
	})
}

// survey collects facts by using the command.
type survey struct {
	workspace
	facts map[string]bool
}

func observe(t *testing.T) map[string]bool {
	s := survey{newWorkspace(t), map[string]bool{}}
	s.writeInputs()
	s.commands()
	s.training()
	s.sweeping()
	s.paper()
	s.exitCodes()
	return s.facts
}

func (s survey) note(format string, values ...any) {
	s.facts[strings.TrimSpace(fmt.Sprintf(format, values...))] = true
}

var listIndex = regexp.MustCompile(`\.\d+\b`)

// keys notes the keys of a JSON object, and the types of their values.
func (s survey) keys(source string, text []byte) {
	for path, value := range leaves(decode(text)) {
		if !strings.Contains(path, "m_alpha") {
			path = listIndex.ReplaceAllString(path, "[]")
		}
		kind := map[string]string{"float64": "number", "string": "string", "bool": "boolean", "<nil>": "null"}[fmt.Sprintf("%T", value)]
		if path == "format" {
			kind = fmt.Sprint(value)
		}
		s.note("key of %s: %s is %s", source, path, kind)
	}
}

func (s survey) columns(source, name string) {
	for column := range s.table(name)[0] {
		s.note("column of %s: %s", source, column)
	}
}

func (s survey) commands() {
	for _, command := range s.choices("") {
		for _, word := range s.choices(command) {
			s.note("argument of %s: %s", command, word)
		}
		for _, f := range s.flags(command) {
			if f.short != "" {
				s.note("flag of %s: --%s is also %s", command, f.name, f.short)
			}
			if f.value == "" {
				s.note("flag of %s: --%s is a switch", command, f.name)
				continue
			}
			s.note("flag of %s: --%s takes a value", command, f.name)
			if f.defaultValue() != "" {
				s.note("flag of %s: --%s defaults to %s", command, f.name, f.defaultValue())
			}
			for _, choice := range s.choices(command + " --" + f.name) {
				s.note("flag of %s: --%s may be %s", command, f.name, choice)
			}
		}
	}
}

func (s survey) training() {
	// Some defaults show only in a result.
	const flags = "--mask synapse --hidden 200 --target-accuracy 0.01"
	for path, value := range leaves(decode(s.run("train --json " + flags))["config"]) {
		if path != "threads" && value != nil {
			s.note("config of train %s: %s = %s", flags, path, shorten(value))
		}
	}
	s.keys("train --json", s.run("train "+toy+" --label-column label --init start.npz --order order.npy --alpha 2 --per-synapse "+
		"--mask subnet --plastic 3 --mask-draw per-class --select layer --cache-threshold 0.001 --json --save net.npz --curve curve.csv"))
	s.columns("train --curve", "curve.csv")
	for name, a := range s.arrays("net.npz") {
		s.note("array of train --save: %s is %s %v", name, a.kind, a.shape)
	}
	s.keys("data --json", s.run("data --json"))
	s.keys("data PATH --json", s.run("data train.csv --validation test.csv --json"))
}

// shorten rounds a number, whose last digit may depend on the CPU.
func shorten(value any) string {
	if number, ok := value.(float64); ok {
		return fmt.Sprintf("%.12g", number)
	}
	return fmt.Sprint(value)
}

const surveyPlan = `[base]
data = "train.csv"
validation = "test.csv"
max-samples = 20
target-accuracy = 0
alpha = 2
[[grid]]
`

func (s survey) sweeping() {
	s.write("plan.toml", []byte(surveyPlan+"hidden = [4, 8]\nlr = [0.01, 0.02]\nper-synapse = true"))
	s.write("large.toml", []byte(surveyPlan+"hidden = 100000"))
	s.write("many.toml", []byte(surveyPlan+"seeds = 150"))
	s.run("sweep plan.toml --out out")
	s.exits(1, "sweep large.toml --out out --memory 5MB")
	s.run("sweep many.toml --out out --slurm")
	for _, pattern := range []string{"runs/*.json", "plans/*.json", "failed/*.json", "slurm/*/job.json"} {
		s.keys("a sweep's "+pattern, s.read(s.glob("out/" + pattern)[0]))
	}
	s.note("default of sweep --tasks: %s", regexp.MustCompile(`--array=\S+`).Find(s.read(s.glob("out/slurm/*/job.sh")[0])))
	s.columns("results.csv", "out/results.csv")
	s.columns("summary.csv", "out/summary.csv")

	s.run("plot out")
	s.note("default of plot --out: %s", s.glob("plot.*"))
	s.run("plot out --out points.csv")
	s.columns("plot --out FILE.csv", "points.csv")
	s.note("default of plot --y: %s", s.table("points.csv")[0]["y_label"])

	s.write("out/runs/"+strings.Repeat("0", 24)+".json", []byte("{"))
	s.keys("status --json", s.run("status out --json"))
}

func (s survey) paper() {
	for _, flags := range []string{"", " --data fashion-mnist"} {
		base := regexp.MustCompile(`(?m)^(data|target-accuracy) = .*`).FindAllString(string(s.run("paper fig5 --print-plan"+flags)), 2)
		s.note("plan of paper%s: %s", flags, strings.Join(base, ", "))
	}
	s.write("toy/train.csv", s.read("train.csv"))
	s.write("toy/test.csv", s.read("test.csv"))
	s.run("paper --preset tiny --data toy --target-accuracy 0.01 --out paper")
	for _, name := range s.glob("paper/*.*") {
		s.note("file of paper: %s", filepath.Base(name))
	}
	s.columns("claims.csv", "paper/claims.csv")
	s.columns("a figure's CSV", "paper/fig1.csv")
}

// exitCodes also tries the spellings that --help does not show.
func (s survey) exitCodes() {
	s.write("wrong.toml", []byte(surveyPlan+"hiden = 4"))
	s.write("diverges.toml", []byte(surveyPlan+"lr = 1e9"))
	s.write("ragged.csv", []byte("1,2,0\n1\n"))
	for _, line := range []string{
		"", "help", "help train", "--version", "unknown",
		"train " + toy + " --max-samples 1e1 --alpha 1 --alpha 2 --lr=0.1,0.2",
		"train " + toy + " --max-samples 10 --curve -",
		"train " + toy + " --lr 1e9",
		"train " + toy + " --device cuda:999",
		"train " + toy + " --hidden 1e13",
		"train --data ragged.csv --validation test.csv",
		"train --hidden 0", "train --plastic 10", "train --unknown", "train --save missing/net.npz",
		"sweep diverges.toml --out diverged -j 1 --threads 1 --shard 1/1 --fail-fast --device cpu --memory 1GB",
		"sweep plan.toml --out dry --dry-run --device cpu,reference",
		"sweep plan.toml --out dry --dry-run --slurm --tasks 2 --sbatch=--time=60 -- --partition=gpu",
		"sweep wrong.toml --out wrong", "sweep plan.toml",
		"status missing", "data", "data missing.csv", "completion bash", "completion unknown",
		"plot out/results.csv --x hidden --y m0,m1 --best lr --minimise m1 --where mask=none -o a.svg",
		"plot out/results.csv --x hidden --by lr --x-scale log --y-scale linear --title T -o a.pdf",
		"plot out/results.csv --x hidden --best lr --minimize m1 -o a.csv",
		"plot curve.csv -o a.bmp", "plot curve.csv --y unknown", "plot missing.csv",
		"paper fig1 fig2 fig3 fig4 fig5 fig6 alternatives combined --print-plan --preset full --max-hidden 30000", "paper fig7 --print-plan",
	} {
		_, _, code := s.try(strings.Fields(line)...)
		s.note("exit code %d: gpurun %s", code, line)
	}
	for _, level := range []string{"none", "unknown"} {
		_, _, code := s.with("GPURUN_SIMD=" + level).try(strings.Fields("train " + toy + " --max-samples 1")...)
		s.note("exit code %d: GPURUN_SIMD=%s gpurun train", code, level)
	}
	s.write("endless.toml", []byte(surveyPlan+"max-samples = 1e12"))
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		s.note("exit code %d: gpurun train, on signal %d", s.interrupt(signal, "train.csv", "train --data pipe.csv --validation test.csv --target-accuracy 0 --max-samples 1e12"), signal)
		s.note("exit code %d: gpurun sweep, on signal %d", s.interrupt(signal, "endless.toml", "sweep pipe.toml --out endless"), signal)
	}
}

// interrupt feeds a file to the command through a named pipe. Once the command has opened that,
// it is ready for the signal.
func (s survey) interrupt(signal syscall.Signal, input, line string) (code int) {
	pipe, content := s.path("pipe"+filepath.Ext(input)), s.read(input)
	check(syscall.Mkfifo(pipe, 0o600))
	command := s.command(program(), strings.Fields(line)...)
	check(command.Start())
	go func() {
		if os.WriteFile(pipe, content, 0) == nil {
			_ = command.Process.Signal(signal)
		}
	}()
	_ = command.Wait()
	check(os.Remove(pipe))
	return command.ProcessState.ExitCode()
}
