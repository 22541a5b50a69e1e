//go:build unix

package main

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

func TestARunOutlivesSignals(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for a save to be due")
	}
	shared := tinyTraining(t, strings.Fields("--optimizer adam --json --curve curve.csv --save w.npz")...).Args[1:]
	var stdout bytes.Buffer
	train := func(flags string) *exec.Cmd {
		command := exec.CommandContext(t.Context(), "gpurun", slices.Concat(shared, strings.Fields(flags))...)
		stdout.Reset()
		command.Stdout = &stdout
		return command
	}
	read := func(path string) string {
		content, _ := os.ReadFile(path)
		return string(content)
	}
	type outputs struct {
		Samples        json.Number
		Accuracy       float64
		Energy         any
		Curve, Weights string
	}
	collect := func() outputs {
		got := outputs{Curve: read("curve.csv"), Weights: read("w.npz")}
		if err := json.Unmarshal(stdout.Bytes(), &got); err != nil {
			t.Fatal(err)
		}
		return got
	}

	for part, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGKILL, syscall.SIGTERM} {
		command, before := train("--max-samples 1e12 --checkpoint run.ckpt"), read("run.ckpt")
		_, await := trainOnTerminal(t, command)
		if part > 0 {
			await("going on from the checkpoint run.ckpt")
		}
		await(trainingBar)
		if signal == syscall.SIGKILL {
			// The time until the next save passes without adding to the work.
			_ = command.Process.Signal(syscall.SIGSTOP)
			time.Sleep(3 * time.Second)
			_ = command.Process.Signal(syscall.SIGCONT)
			for deadline := time.Now().Add(time.Minute); read("run.ckpt") == before; time.Sleep(10 * time.Millisecond) {
				if time.Now().After(deadline) {
					t.Fatal("the run does not save by itself")
				}
			}
			_ = command.Process.Kill()
			_ = command.Wait()
			continue
		}
		_ = command.Process.Signal(signal)
		await("run the same command again")
		wantTrainExit(t, command, exitInterrupted)
	}
	got := collect()
	if err := train("--max-samples " + got.Samples.String()).Run(); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(collect(), got); diff != "" {
		t.Errorf("the outputs differ (-unbroken +resumed):\n%s", diff)
	}
}

func TestAnInterruptedRunKeepsTheWeightsThatItStartedFrom(t *testing.T) {
	first := tinyTraining(t, strings.Fields("--save w.npz --max-samples 0")...)
	if err := first.Run(); err != nil {
		t.Fatal(err)
	}
	before, _ := os.ReadFile("w.npz")
	command := exec.CommandContext(t.Context(), "gpurun", slices.Concat(first.Args[1:], strings.Fields("--init w.npz --max-samples 1e12 --checkpoint run.ckpt"))...)
	_, await := trainOnTerminal(t, command)
	await(trainingBar)
	_ = command.Process.Signal(syscall.SIGTERM)
	await("run the same command again")
	wantTrainExit(t, command, exitInterrupted)
	if after, _ := os.ReadFile("w.npz"); !bytes.Equal(before, after) {
		t.Error("the file of --init has changed")
	}
}
