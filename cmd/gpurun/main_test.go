package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

// TestMain puts this binary on PATH as gpurun, for scripts and for tests that start it.
func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"gpurun": main}) }

// scriptCommands extends the language of testdata/script. A test file may add to it in init.
var scriptCommands = map[string]func(*testscript.TestScript, bool, []string){
	"exits":    scriptExits,
	"jsonis":   scriptJSONIs,
	"tinydata": scriptTinyData,
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata/script", Cmds: scriptCommands, Setup: func(env *testscript.Env) error {
		env.Setenv("GPURUN_OFFLINE", "1")
		// Otherwise every process built with -race sleeps a second as it exits.
		env.Setenv("GORACE", "atexit_sleep_ms=0")
		return nil
	}})
}

// exits CODE PROGRAM ARGS… runs a program, which must end with that code and without a panic.
func scriptExits(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: exits CODE PROGRAM ARGS...")
	}
	code, err := 0, ts.Exec(args[1], args[2:]...)
	if failure, ok := errors.AsType[*exec.ExitError](err); ok {
		code, err = failure.ExitCode(), nil
	}
	ts.Check(err)
	if strconv.Itoa(code) != args[0] || strings.Contains(ts.ReadFile("stderr"), "goroutine ") {
		ts.Fatalf("exit code %d, want %s and no panic", code, args[0])
	}
}

// jsonis FILE|stdout A.B.C REGEXP matches the whole of a value, a string without its quotes.
// The keys of a list are 0, 1, …. The file must hold one JSON object and nothing else.
func scriptJSONIs(ts *testscript.TestScript, negated bool, args []string) {
	if len(args) != 3 {
		ts.Fatalf("usage: jsonis FILE PATH REGEXP")
	}
	value := json.RawMessage(ts.ReadFile(args[0]))
	for key := range strings.SplitSeq(args[1], ".") {
		var object map[string]json.RawMessage
		if list := []json.RawMessage(nil); json.Unmarshal(value, &list) == nil {
			object = map[string]json.RawMessage{}
			for i, member := range list {
				object[strconv.Itoa(i)] = member
			}
		} else {
			ts.Check(json.Unmarshal(value, &object))
		}
		if value = object[key]; value == nil {
			ts.Fatalf("no key %q", key)
		}
	}
	text := string(value)
	if strings.HasPrefix(text, `"`) {
		ts.Check(json.Unmarshal(value, &text))
	}
	matched, err := regexp.MatchString("^(?:"+args[2]+")$", text)
	ts.Check(err)
	if matched == negated {
		ts.Fatalf("%s is %s", args[1], value)
	}
}

// tinydata FILE.npz [INPUTS CLASSES] writes the set of writeTinyData, by default 12 and 3.
func scriptTinyData(ts *testscript.TestScript, _ bool, args []string) {
	inputs, classes := 12, 3
	if len(args) > 1 {
		_, err := fmt.Sscan(strings.Join(args[1:], " "), &inputs, &classes)
		ts.Check(err)
	}
	ts.Check(writeTinyData(ts.MkAbs(args[0]), inputs, classes))
}

// writeTinyData writes 120 training and 60 test samples of bytes, which a small network learns
// in a few hundred steps: each class has its own bright inputs.
func writeTinyData(path string, inputs, classes int) error {
	random := rand.New(rand.NewPCG(1, 2))
	split := func(name string, count int) []arrays.Array {
		x, y := make([]uint8, count*inputs), make([]int64, count)
		for sample := range count {
			y[sample] = int64(sample % classes)
			for input := range inputs {
				if input%classes == sample%classes {
					x[sample*inputs+input] = uint8(128 + random.IntN(128))
				} else if random.IntN(2) == 0 {
					x[sample*inputs+input] = uint8(random.IntN(100))
				}
			}
		}
		return []arrays.Array{arrays.Of("x_"+name, x, count, inputs), arrays.Of("y_"+name, y)}
	}
	all := slices.Concat(split("train", 120), split("test", 60))
	return atomicfile.Write(path, func(w io.Writer) error { return arrays.WriteNPZ(w, all...) })
}

func TestExitCodes(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	setting := &engine.SettingError{Setting: "lr", Problem: "is wrong"}
	for _, test := range []struct {
		ctx     context.Context
		err     error
		code    int
		message string
	}{
		{cancelled, nil, 0, ""},
		{cancelled, errors.New("disk full"), 1, "gpurun: disk full\n"},
		{t.Context(), fmt.Errorf("plan: %w", setting), 2, "gpurun: plan: --lr is wrong\n"},
		{t.Context(), usageErrorf("no %s", "plan"), 2, "gpurun: no plan\n"},
		{t.Context(), withExitCode(exitFailure, setting), 1, "gpurun: --lr is wrong\n"},
		{t.Context(), withExitCode(exitDiverged, nil), 3, ""},
		{cancelled, fmt.Errorf("loading: %w", context.Canceled), 130, "gpurun: interrupted\n"},
		{t.Context(), context.Canceled, 1, "gpurun: context canceled\n"},
	} {
		var stderr bytes.Buffer
		if code := conclude(test.ctx, &stderr, test.err); code != test.code || stderr.String() != test.message {
			t.Errorf("%v: got %d %q, want %d %q", test.err, code, &stderr, test.code, test.message)
		}
	}
}

type panickingCommand struct{}

func (*panickingCommand) Run(context.Context) error { panic("index out of range") }

func TestPanicBecomesAnError(t *testing.T) {
	registered := slices.Clone(subcommands)
	defer func() { subcommands = registered }()
	register("crash", "", &panickingCommand{})
	for _, debug := range []string{"", "1"} {
		t.Setenv("GPURUN_DEBUG", debug)
		message := fmt.Sprint(execute(t.Context(), []string{"crash"}))
		if !strings.Contains(message, "index out of range") || strings.Contains(message, "goroutine") != (debug != "") {
			t.Errorf("GPURUN_DEBUG=%q gave: %s", debug, message)
		}
	}
}
