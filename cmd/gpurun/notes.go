package main

import (
	"fmt"
	"os"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/events"
)

// printNote tells the user something about the data, the settings or a run.
func printNote(line string) {
	if !events.Send(events.Event{Kind: events.Note, Text: line}) {
		fmt.Fprintln(os.Stderr, line)
	}
}

func printNotes(notes []string) {
	for _, note := range notes {
		printNote("gpurun: " + note)
	}
}

// printOutcome says how a command went. A listener gets the results themselves.
func printOutcome(line string) {
	if !events.On() {
		fmt.Fprintln(os.Stderr, line)
	}
}
