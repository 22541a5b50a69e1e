//go:build gpu && unix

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
)

func TestGPURunGoesOnFromItsCheckpoint(t *testing.T) {
	if os.Getenv("GPURUN_EMULATOR_DEVICES") == "" {
		t.Skip("needs an emulated GPU: make test-gpu")
	}
	shared := tinyTraining(t, strings.Fields("--optimizer adam --validate-every 100 --json --save w.npz")...).Args[1:]
	var stdout bytes.Buffer
	train := func(flags string) *exec.Cmd {
		command := exec.CommandContext(t.Context(), "gpurun", slices.Concat(shared, strings.Fields(flags))...)
		stdout.Reset()
		command.Stdout = &stdout
		return command
	}
	type outputs struct {
		Samples json.Number
		Energy  struct{ M0, M1 float64 }
		weights string
	}
	collect := func() outputs {
		weights, err := os.ReadFile("w.npz")
		got := outputs{weights: string(weights)}
		if err != nil || json.Unmarshal(stdout.Bytes(), &got) != nil || got.Energy.M1 == 0 {
			t.Fatalf("the run printed %s (%v)", &stdout, err)
		}
		return got
	}
	interrupted := func(device string, notes ...string) outputs {
		command := train("--max-samples 1e12 --checkpoint run.ckpt --device " + device)
		_, await := trainOnTerminal(t, command)
		for _, pattern := range append(notes, trainingBar) {
			await(pattern)
		}
		_ = command.Process.Signal(syscall.SIGTERM)
		await("run the same command again")
		wantTrainExit(t, command, exitInterrupted)
		return collect()
	}

	first := interrupted("cuda")
	// A run this small would stay on the CPU, but for its checkpoint.
	got := interrupted("auto", "going on from the checkpoint")
	if err := train("--device cuda --max-samples " + got.Samples.String()).Run(); err != nil {
		t.Fatal(err)
	}
	if want := collect(); got != want || got.Samples == first.Samples {
		t.Errorf("stopped at %s and %s samples, the run has other bits than an unbroken one: %+v and %+v", first.Samples, got.Samples, got.Energy, want.Energy)
	}
}
