//go:build unix

package main

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
	"github.com/google/go-cmp/cmp"

	"github.com/gpurun/gpurun/sweep"
)

// sweepPlan has 48 runs of some milliseconds, with every status.
const (
	sweepPlan = `seeds = 3
[base]
data = "tiny.npz"
device = "cpu"
max-samples = 1000
validate-every = 100
[[grid]]
hidden = [8, 20, 50]
mask = ["none", "subnet", "synapse"]
plastic = 5
paths = 4
target-accuracy = 0
[[grid]]
hidden = 30
lr = [0.05, 1e6]
select = ["all", "layer", "neuron"]
[[grid]]
cache-threshold = 0.01
alpha = "0.5,2"
`
	sweepRuns = 48
	// endlessPlan has two runs that end and one that does not, all started at once by three jobs.
	endlessPlan = "[base]\ndata = 'tiny.npz'\ndevice = 'cpu'\ntarget-accuracy = 0\nmax-samples = [1, 2, 1e15]\n"
)

// sweepSite is a folder with data and plan.toml, in which gpurun runs as a process.
type sweepSite struct {
	testing.TB
	dir, program string
	env          []string
}

func newSweepSite(t testing.TB, dir, plan string) *sweepSite {
	s := &sweepSite{TB: t, dir: dir, program: "gpurun", env: []string{"GORACE=atexit_sleep_ms=0"}}
	s.must(os.MkdirAll(dir, 0o777))
	s.must(writeTinyData(s.path("tiny.npz"), 12, 3))
	s.write("plan.toml", plan)
	return s
}

func (s *sweepSite) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *sweepSite) path(names ...string) string {
	return filepath.Join(s.dir, filepath.Join(names...))
}

func (s *sweepSite) write(name, text string) { s.must(os.WriteFile(s.path(name), []byte(text), 0o666)) }

func (s *sweepSite) command(program string, args ...string) *exec.Cmd {
	command := exec.CommandContext(s.Context(), program, args...)
	command.Dir, command.Env = s.dir, append(os.Environ(), s.env...)
	return command
}

func (s *sweepSite) sweepCommand(out string, flags ...string) *exec.Cmd {
	return s.command(s.program, append([]string{"sweep", "plan.toml", "--out", out}, flags...)...)
}

func (s *sweepSite) launch(command *exec.Cmd) *exec.Cmd {
	command.Stdout = new(bytes.Buffer)
	command.Stderr = command.Stdout
	s.must(command.Start())
	return command
}

func (s *sweepSite) start(out string, flags ...string) *exec.Cmd {
	return s.launch(s.sweepCommand(out, flags...))
}

// finish returns the output of a command, which must end with this code.
func (s *sweepSite) finish(command *exec.Cmd, code int) string {
	s.Helper()
	if _ = command.Wait(); command.ProcessState.ExitCode() != code {
		s.Fatalf("%v ended with %v, want %d:\n%s", command.Args, command.ProcessState, code, command.Stdout)
	}
	return fmt.Sprint(command.Stdout)
}

func (s *sweepSite) sweep(out string, flags ...string) string {
	s.Helper()
	return s.finish(s.start(out, flags...), 0)
}

func (s *sweepSite) resultFiles(out string) []string {
	entries, _ := os.ReadDir(s.path(out, "runs"))
	var paths []string
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), ".json") {
			paths = append(paths, s.path(out, "runs", entry.Name()))
		}
	}
	return paths
}

func (s *sweepSite) await(what string, pause time.Duration, happened func() bool) {
	s.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !happened(); time.Sleep(pause) {
		if time.Now().After(deadline) {
			s.Fatalf("waited in vain for %s", what)
		}
	}
}

func (s *sweepSite) awaitResults(out string, count int) {
	s.Helper()
	s.await("results", time.Millisecond, func() bool { return len(s.resultFiles(out)) >= count })
}

// table reads a table without its timings.
func (s *sweepSite) table(out, name string) [][]string {
	s.Helper()
	text, err := os.ReadFile(s.path(out, name))
	s.must(err)
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	s.must(err)
	if timings := slices.Index(rows[0], "seconds_load"); timings > 0 {
		for i := range rows {
			rows[i] = slices.Delete(rows[i], timings, timings+3)
		}
	}
	return rows
}

func (s *sweepSite) sameAsClean(out string) {
	s.Helper()
	for _, name := range []string{sweep.ResultsFile, sweep.SummaryFile} {
		if diff := cmp.Diff(s.table("clean", name), s.table(out, name)); diff != "" {
			s.Fatalf("%s differs from a clean sweep's:\n%s", name, diff)
		}
	}
}

func (s *sweepSite) contains(output, want string) {
	s.Helper()
	if !strings.Contains(output, want) {
		s.Errorf("%q is not in:\n%s", want, output)
	}
}

// trained reads from a sweep's output how many runs it trained itself.
func (s *sweepSite) trained(output string) (count int) {
	s.Helper()
	_, rest, _ := strings.Cut(output, " done: ")
	_, err := fmt.Sscanf(rest, "%d trained", &count)
	s.must(err)
	return count
}

func TestSweepSurvives(t *testing.T) {
	site := newSweepSite(t, t.TempDir(), sweepPlan)
	site.sweep("clean", "--jobs=1")
	clean := site.table("clean", sweep.ResultsFile)
	for _, status := range []string{"reached", "limit", "diverged"} {
		site.contains(fmt.Sprint(clean), status)
	}
	if len(clean) != 1+sweepRuns {
		t.Fatalf("%d rows", len(clean)-1)
	}
	for name, mishap := range map[string]func(*sweepSite, string){
		"kills": killRepeatedly, "full-disk": fillTheDisk, "size-limit": limitFileSize, "shards": runThreeShards,
		"twice": startTwice, "growth": growTheGrid, "damage": damageFiles,
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && name != "twice" {
				t.Skip("one mishap is enough for the race detector")
			}
			s := *site
			s.TB = t
			mishap(&s, name)
			s.sameAsClean(name)
		})
	}
}

func killRepeatedly(s *sweepSite, out string) {
	kills := 0
	for ; len(s.resultFiles(out)) < sweepRuns; kills++ {
		before := len(s.resultFiles(out))
		worker := s.start(out, "--jobs=2")
		// Most kills land among the writes; every fourth in the start-up.
		if kills%4 != 0 {
			s.awaitResults(out, before+1)
		}
		time.Sleep(rand.N(4 * time.Millisecond))
		if err := worker.Process.Kill(); !errors.Is(err, os.ErrProcessDone) {
			s.must(err)
		}
		_ = worker.Wait()
	}
	s.Logf("killed %d times", kills)
	if output := s.sweep(out); s.trained(output) != 0 || strings.Contains(output, "damaged") {
		s.Errorf("a kill cost a result:\n%s", output)
	}
}

func fillTheDisk(s *sweepSite, out string) {
	s.must(os.Mkdir(s.path(out), 0o777))
	if output, err := s.command("mount", "-t", "tmpfs", "-o", "size=512k", "tmpfs", out).CombinedOutput(); err != nil {
		s.Skipf("a small file system needs root; size-limit covers a failing write: %s", output)
	}
	s.Cleanup(func() { s.must(exec.Command("umount", s.path(out)).Run()) })
	s.write(filepath.Join(out, "ballast"), strings.Repeat("x", 448<<10))
	for range 2 {
		s.contains(s.finish(s.start(out), exitFailure), "no space left on device")
	}
	kept := len(s.resultFiles(out))
	s.must(os.Remove(s.path(out, "ballast")))
	if output := s.sweep(out); kept == 0 || s.trained(output) != sweepRuns-kept || strings.Contains(output, "damaged") {
		s.Errorf("%d results were kept, and then:\n%s", kept, output)
	}
}

func limitFileSize(s *sweepSite, out string) {
	limited := func(blocks string) string {
		return s.finish(s.launch(s.command("sh", "-c", `ulimit -f "$1" && exec gpurun sweep plan.toml --out "$2"`, "sh", blocks, out)), exitFailure)
	}
	s.sweep(out, "--shard=1/2")
	half := s.table(out, sweep.ResultsFile)
	s.contains(limited("1"), "Finished runs are safe")
	// Now results fit, but their table does not.
	s.contains(limited("8"), "results.csv: file too large")
	if !cmp.Equal(half, s.table(out, sweep.ResultsFile)) {
		s.Error("a failed write harmed the table")
	}
	s.contains(s.sweep(out), "0 trained")
}

func runThreeShards(s *sweepSite, out string) {
	for _, shard := range []*exec.Cmd{s.start(out, "--shard=1/3"), s.start(out, "--shard=2/3"), s.start(out, "--shard=3/3")} {
		s.contains(s.finish(shard, 0), "16 of 16 runs done: 16 trained")
	}
}

func startTwice(s *sweepSite, out string) {
	first, second := s.start(out), s.start(out, "--jobs=3")
	if total := s.trained(s.finish(first, 0)) + s.trained(s.finish(second, 0)); total != sweepRuns {
		s.Errorf("the two trained %d runs", total)
	}
}

func growTheGrid(s *sweepSite, out string) {
	s.write("plan.toml", strings.NewReplacer("seeds = 3", "seeds = [2]", "[8, 20, 50]", "[50, 8]").Replace(sweepPlan))
	s.contains(s.sweep(out), "13 trained")
	s.write("plan.toml", sweepPlan)
	// From another folder, on more threads.
	grown := s.command(s.program, "sweep", s.path("plan.toml"), "--out", s.path(out), "--threads=2")
	grown.Dir = s.TempDir()
	s.contains(s.finish(s.launch(grown), 0), "35 trained")
}

func damageFiles(s *sweepSite, out string) {
	s.must(os.CopyFS(s.path(out), os.DirFS(s.path("clean"))))
	files := s.resultFiles(out)
	text, err := os.ReadFile(files[0])
	s.must(err)
	for i, damaged := range [][]byte{bytes.Replace(text, []byte(`"m0":`), []byte(`"m0":1`), 1), nil, text[:100], text} {
		s.must(os.WriteFile(files[i], damaged, 0o666))
	}
	s.write(filepath.Join(out, sweep.ResultsFile), "spoilt")
	output := s.sweep(out)
	for _, file := range files[:4] {
		s.contains(output, filepath.Base(file)+" is damaged")
	}
	s.contains(output, " 4 trained")
}

func TestSweepHoldsNoMoreClaimsThanItMayOpenFiles(t *testing.T) {
	s := newSweepSite(t, t.TempDir(), "seeds = 300\nbase = {data = 'tiny.npz', device = 'cpu', target-accuracy = 0, max-samples = 1e15}")
	worker := s.launch(s.command("sh", "-c", "ulimit -n 128 && exec gpurun sweep plan.toml --out out --jobs 300"))
	claims := func() int {
		held, _ := filepath.Glob(s.path("out", "locks", "*.claim"))
		return len(held)
	}
	s.await("claims", time.Millisecond, func() bool { return claims() >= 64 })
	// All runs that are to start have been chosen by now, so this only gives a wrong number time to show.
	time.Sleep(300 * time.Millisecond)
	if got := claims(); got != 64 {
		t.Errorf("%d claims", got)
	}
	s.must(worker.Process.Signal(syscall.SIGTERM))
	s.finish(worker, exitInterrupted)
}

func TestSweepEndsCleanlyOnSIGTERM(t *testing.T) {
	s := newSweepSite(t, t.TempDir(), endlessPlan)
	worker := s.start("out", "--jobs=3")
	status := func() string { return s.finish(s.launch(s.command("gpurun", "status", "out")), 0) }
	s.awaitResults("out", 2)
	s.await("a run under way", time.Millisecond, func() bool { return strings.Contains(status(), "2 of 3 runs done, 1 running") })
	s.must(worker.Process.Signal(syscall.SIGTERM))
	s.contains(s.finish(worker, exitInterrupted), "2 of 3 runs done")
	s.contains(status(), "0 running, 0 failed, 1 waiting")
	if rows := s.table("out", sweep.ResultsFile); len(rows) != 1+2 {
		t.Errorf("rows: %v", rows)
	}
}

func TestSweepShowsTheTimeLeftOnATerminal(t *testing.T) {
	s := newSweepSite(t, t.TempDir(), endlessPlan)
	s.env = append(s.env, "TERM=xterm")
	worker := s.sweepCommand("out", "--jobs=3")
	terminal, err := pty.StartWithSize(worker, &pty.Winsize{Rows: 24, Cols: 100})
	s.must(err)
	defer time.AfterFunc(time.Minute, func() { _ = worker.Process.Kill() }).Stop()
	var screen []byte
	for chunk := make([]byte, 4096); err == nil && !bytes.Contains(screen, []byte(" left")); {
		var n int
		n, err = terminal.Read(chunk)
		screen = append(screen, chunk[:n]...)
	}
	_ = worker.Process.Kill()
	_ = worker.Wait()
	s.must(terminal.Close())
	s.contains(string(screen), "1 running, about ")
}
