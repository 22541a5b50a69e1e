package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/events"
	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

// A subcommand chooses its exit code by what its Run returns:
//
//	nil                                      0
//	usageErrorf(…), a *engine.SettingError   2
//	a *dataset.SourceError                   2
//	context.Canceled, after a signal         130
//	withExitCode(code, err)                  code, silently if err is nil
//	any other error                          1
//
// Each may be wrapped.
const (
	exitFailure     = 1
	exitUsage       = 2
	exitDiverged    = 3
	exitInterrupted = 130
)

type exitError struct {
	code  int
	cause error
}

func (e *exitError) Unwrap() error { return e.cause }

func (e *exitError) Error() string {
	if e.cause == nil {
		return ""
	}
	return e.cause.Error()
}

func withExitCode(code int, cause error) error { return &exitError{code, cause} }

func usageErrorf(format string, args ...any) error {
	return withExitCode(exitUsage, fmt.Errorf(format, args...))
}

// conclude prints what went wrong, if anything, and returns the exit code.
func conclude(ctx context.Context, stderr io.Writer, err error) int {
	if err == nil {
		return 0
	}
	code, message := exitFailure, err.Error()
	if chosen, ok := errors.AsType[*exitError](err); ok {
		code = chosen.code
	} else if errors.As(err, new(*engine.SettingError)) || errors.As(err, new(*dataset.SourceError)) {
		code = exitUsage
	} else if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		code, message = exitInterrupted, "interrupted"
	}
	if message != "" && !events.Send(events.Event{Kind: events.Error, Text: message}) {
		fmt.Fprintln(stderr, "gpurun:", message)
	}
	return code
}

// parseFailure points to the help of the subcommand that was being typed.
func parseFailure(err error) error {
	words := []string{"gpurun"}
	if failure, ok := errors.AsType[*kong.ParseError](err); ok && failure.Context != nil {
		for _, step := range failure.Context.Path {
			if step.Command != nil {
				words = append(words, step.Command.Name)
			}
		}
	}
	return usageErrorf("%w\nSee \"%s --help\".", err, strings.Join(words, " "))
}

// sameSignalWithin is how long a repeated signal counts as the same one: timeout(1), for one,
// signals both the process and its group.
const sameSignalWithin = 100 * time.Millisecond

// interruptible returns a context that the first SIGINT or SIGTERM ends, or a listener to events.
// The second signal ends the process at once.
func interruptible() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	events.Listen(cancel)
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		cancel()
		for first := time.Now(); time.Since(first) < sameSignalWithin; {
			<-signals
		}
		atomicfile.Abandon()
		os.Exit(exitInterrupted)
	}()
	return ctx
}
