//go:build unix

package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
)

// trainOnTerminal starts a command with standard error on a terminal. The function that it
// returns reads the screen up to a line that matches.
func trainOnTerminal(t *testing.T, command *exec.Cmd) (screen *os.File, await func(pattern string)) {
	t.Helper()
	command.Env = append(os.Environ(), "TERM=xterm")
	screen, err := pty.StartWithSize(command, &pty.Winsize{Rows: 24, Cols: 100})
	if err != nil {
		t.Fatal(err)
	}
	watchdog := time.AfterFunc(time.Minute, func() { _ = command.Process.Kill() })
	t.Cleanup(func() {
		watchdog.Stop()
		_ = screen.Close()
	})
	lines := bufio.NewScanner(screen)
	return screen, func(pattern string) {
		t.Helper()
		for wanted := regexp.MustCompile(pattern); lines.Scan(); {
			if wanted.MatchString(lines.Text()) {
				return
			}
		}
		t.Fatalf("the terminal never showed %q", pattern)
	}
}

func wantTrainExit(t *testing.T, command *exec.Cmd, code int) {
	t.Helper()
	if err := command.Wait(); command.ProcessState.ExitCode() != code {
		t.Errorf("got %v, want exit code %d", err, code)
	}
}

const trainingBar = `training \[.*\] (\d+\.\d\d%, )?[1-9][\d,]* of 1,000,000,000,000 samples, [1-9][\d,]*/s`

func TestCtrlCKeepsTheResultSoFar(t *testing.T) {
	command := tinyTraining(t, strings.Fields("--max-samples 1e12 --json --save w.npz --curve curve.csv")...)
	var stdout bytes.Buffer
	command.Stdout = &stdout
	screen, await := trainOnTerminal(t, command)
	await(trainingBar)
	if _, err := screen.WriteString("\x03"); err != nil {
		t.Fatal(err)
	}
	await("Stopping")
	wantTrainExit(t, command, exitInterrupted)

	var result struct {
		Status  string
		Samples json.Number
	}
	if err := json.Unmarshal(stdout.Bytes(), &result); err != nil || result.Status != "interrupted" {
		t.Fatalf("printed %s (%v)", &stdout, err)
	}
	curve, _ := os.ReadFile("curve.csv")
	if !regexp.MustCompile(`\n`+result.Samples.String()+`,.*\n$`).Match(curve) || !isNetwork("w.npz") {
		t.Errorf("the files do not hold the state after %s samples", result.Samples)
	}
}

func TestSecondSignalEndsAtOnce(t *testing.T) {
	// Saving to a pipe that nobody reads never finishes.
	command := tinyTraining(t, strings.Fields("--max-samples 1e12 --save pipe")...)
	if err := syscall.Mkfifo("pipe", 0o600); err != nil {
		t.Fatal(err)
	}
	_, await := trainOnTerminal(t, command)
	await(trainingBar)
	_ = command.Process.Signal(syscall.SIGTERM)
	await("Stopping")
	time.Sleep(2 * sameSignalWithin)
	_ = command.Process.Signal(syscall.SIGINT)
	wantTrainExit(t, command, exitInterrupted)
}

func TestClosedStdoutIsAnError(t *testing.T) {
	command := tinyTraining(t, strings.Fields("--max-samples 5 --save w.npz")...)
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	_ = reader.Close()
	var stderr bytes.Buffer
	command.Stdout, command.Stderr = writer, &stderr
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	wantTrainExit(t, command, exitFailure)
	if !strings.Contains(stderr.String(), "cannot print the result") || !isNetwork("w.npz") {
		t.Errorf("no error or no file: %s", &stderr)
	}
}

func TestLoadTimeIncludesWaitingForTheData(t *testing.T) {
	command := tinyTraining(t, strings.Fields("--data slow.npz --max-samples 0 --json")...)
	content, err := os.ReadFile("tiny.npz")
	if err := errors.Join(err, syscall.Mkfifo("slow.npz", 0o600)); err != nil {
		t.Fatal(err)
	}
	const delay = 200 * time.Millisecond
	go func() {
		// Opening waits for the reader.
		if pipe, err := os.OpenFile("slow.npz", os.O_WRONLY, 0); err == nil {
			time.Sleep(delay)
			_, _ = pipe.Write(content)
			_ = pipe.Close()
		}
	}()
	printed, err := command.Output()
	var result struct{ Seconds struct{ Load float64 } }
	if err := errors.Join(err, json.Unmarshal(printed, &result)); err != nil || result.Seconds.Load < delay.Seconds() {
		t.Errorf("seconds.load is %v (%v)", result.Seconds.Load, err)
	}
}
