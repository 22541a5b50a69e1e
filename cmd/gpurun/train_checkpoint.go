package main

import (
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

// checkCheckpoint makes sure, before any work, that the file can be written and is none of the others.
// What it holds is for the engine to judge.
func (c *trainCommand) checkCheckpoint() error {
	if c.Checkpoint == "" {
		return nil
	}
	file := trainOutput{flag: "checkpoint", path: c.Checkpoint, wrote: isCheckpoint}
	if file.isStdout() {
		return usageErrorf("--checkpoint: standard output cannot be read back; give a file")
	}
	for _, output := range c.outputs() {
		if atomicfile.Same(output.path, file.path) {
			return usageErrorf("--%s and --checkpoint both name %s; give each its own file", output.flag, file.path)
		}
	}
	if err := c.checkOutput(file); err != nil {
		return usageErrorf("--checkpoint: %w", err)
	}
	return nil
}

func isCheckpoint(path string) bool { return hasArray(path, "gpurun_checkpoint") }

// announceResuming adds a note to a listener for engine.WithProgress.
func (c *trainCommand) announceResuming(note func(string), show func(engine.Progress)) func(engine.Progress) {
	first := true
	return func(p engine.Progress) {
		if first && p.Resumed > 0 {
			note(fmt.Sprintf("going on from the checkpoint %s, after sample %s", c.Checkpoint, humanize.Comma(p.Resumed)))
		}
		first = false
		show(p)
	}
}

// settleCheckpoint follows the writing of all outputs. It removes the file of a finished run.
func (c *trainCommand) settleCheckpoint(result *engine.Result) {
	switch {
	case c.Checkpoint == "":
	case result.Status != engine.Interrupted:
		if err := atomicfile.Remove(c.Checkpoint); err != nil {
			printNote(fmt.Sprintf("gpurun: the run has finished, but its checkpoint is left: %v", err))
		}
	case isCheckpoint(c.Checkpoint):
		printNote("gpurun: run the same command again to go on from " + c.Checkpoint)
	}
}
