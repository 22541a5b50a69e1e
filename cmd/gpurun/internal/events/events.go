// Package events is how the command talks to the Python package that started it.
//
// With GPURUN_EVENTS set, all that a person would read on standard error goes there as lines of
// JSON, and standard input becomes a way to stop the command. Only the package of the same build
// relies on this, so it may change in any version.
package events

import (
	"encoding/json"
	"os"
	"os/signal"
	"sync"
	"syscall"
)

// variable is "progress" if the listener shows a bar, and any other word if it does not.
const variable = "GPURUN_EVENTS"

// Kind says what the listener should do with an event.
type Kind string

// The kinds of event.
const (
	// Progress has a label, a share from 0 to 1, and a text.
	Progress Kind = "progress"
	// Note is something that the user should know of the data, the settings or a run.
	Note Kind = "note"
	// Error is why the command ends with a code other than 0.
	Error Kind = "error"
	// Summary is a result as a person reads it.
	Summary Kind = "summary"
	// Run is the identity of one finished run of a sweep's plan, and its paths.
	Run Kind = "run"
)

// Event is one line.
type Event struct {
	Kind  Kind    `json:"event"`
	Text  string  `json:"text"`
	Label string  `json:"label,omitempty"`
	Share float64 `json:"share,omitempty"`
	// Paths has a run's files by their settings. Its stored result may spell them as an earlier plan did.
	Paths map[string]string `json:"paths,omitempty"`
}

var (
	mode    string
	writing sync.Mutex
)

// Listen turns events on if the environment asks for them. It then calls stop once standard input
// has a byte or ends, as it does when the listener dies. Unlike a signal, that works on Windows,
// and cannot be taken for a second Ctrl-C.
func Listen(stop func()) {
	if mode = os.Getenv(variable); mode == "" {
		return
	}
	// Slurm's tasks inherit the environment, and nobody listens to them.
	_ = os.Unsetenv(variable)
	// A listener that has died must not keep a sweep from writing its tables.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	go func() {
		_, _ = os.Stdin.Read(make([]byte, 1))
		stop()
	}()
}

// On reports whether there is a listener.
func On() bool { return mode != "" }

// WantsProgress reports whether the listener shows a bar.
func WantsProgress() bool { return mode == "progress" }

// Send writes an event if there is a listener, and reports whether there is.
func Send(event Event) bool {
	if !On() {
		return false
	}
	writing.Lock()
	defer writing.Unlock()
	_ = json.NewEncoder(os.Stderr).Encode(event)
	return true
}
