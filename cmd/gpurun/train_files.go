package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/term"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

// trainOutput is a file that train was asked for.
type trainOutput struct {
	flag, path string
	write      func(io.Writer, *engine.Result) error
	// wrote reports whether a file is an earlier run's output of this kind.
	wrote func(path string) bool
}

func (c *trainCommand) outputs() []trainOutput {
	all := []trainOutput{{"curve", c.Curve, writeCurve, isCurve}, {"save", c.Save, writeNetwork, isNetwork}}
	return slices.DeleteFunc(all, func(o trainOutput) bool { return o.path == "" })
}

func (o trainOutput) isStdout() bool { return o.path == "-" || atomicfile.IsStdout(o.path) }

// checkOutputs makes sure, before any work, that each file can be written and destroys nothing.
func (c *trainCommand) checkOutputs() error {
	outputs := c.outputs()
	if len(outputs) == 2 && (atomicfile.Same(c.Curve, c.Save) || outputs[0].isStdout() && outputs[1].isStdout()) {
		return usageErrorf("--curve and --save both name %s; give each its own file", c.Save)
	}
	for _, output := range outputs {
		if err := c.checkOutput(output); err != nil {
			return usageErrorf("--%s: %w", output.flag, err)
		}
	}
	return nil
}

func (c *trainCommand) checkOutput(output trainOutput) error {
	switch {
	case output.isStdout() && c.JSON:
		return errors.New("standard output is taken by --json; give a file")
	case output.isStdout() && output.flag == "save" && term.IsTerminal(int(os.Stdout.Fd())):
		return errors.New("a terminal cannot show an .npz; give a file")
	case output.path == "-":
		return nil
	}
	inputs := [][2]string{{"data", c.Config.Data}, {"validation", c.Config.Validation}, {"order", c.Config.Order}}
	for _, set := range c.Config.Source().List {
		inputs = append(inputs, [2]string{"sequence", set})
	}
	// Saving over --init continues a training.
	if output.flag != "save" {
		inputs = append(inputs, [2]string{"init", c.Config.Init})
	}
	for _, input := range inputs {
		flag, path := input[0], input[1]
		if path == "" {
			continue
		}
		if _, err := os.Stat(path); err == nil && atomicfile.Same(path, output.path) {
			return fmt.Errorf("%s is the file that --%s reads; choose another name", output.path, flag)
		}
		if isFileInFolder(output.path, path) && !output.wrote(output.path) {
			return fmt.Errorf("%s is in the folder that --%s reads, and may be data; choose another name", output.path, flag)
		}
	}
	return atomicfile.Check(output.path)
}

// isFileInFolder reports whether path exists with some content, at any depth below folder.
func isFileInFolder(path, folder string) bool {
	file, fileErr := os.Stat(path)
	wanted, folderErr := os.Stat(folder)
	absolute, absoluteErr := filepath.Abs(path)
	if errors.Join(fileErr, folderErr, absoluteErr) != nil || !file.Mode().IsRegular() || file.Size() == 0 {
		return false
	}
	resolved, _ := filepath.EvalSymlinks(absolute)
	for _, path := range []string{absolute, resolved} {
		for parent := filepath.Dir(path); parent != path; path, parent = parent, filepath.Dir(parent) {
			if info, err := os.Stat(parent); err == nil && os.SameFile(info, wanted) {
				return true
			}
		}
	}
	return false
}

// writeFiles tries every file, whatever becomes of the others.
func (c *trainCommand) writeFiles(result *engine.Result) error {
	var failures []error
	for _, output := range c.outputs() {
		var err error
		switch {
		case output.path == "-":
			err = output.write(os.Stdout, result)
		case result.Status == engine.Diverged && atomicfile.Same(output.path, c.Config.Init):
			printNote("gpurun: " + output.path + " keeps the initial weights, as the new ones diverged")
		case result.Status == engine.Interrupted && c.Checkpoint != "" && atomicfile.Same(output.path, c.Config.Init):
			printNote("gpurun: " + output.path + " keeps the initial weights, which the run needs to go on")
		default:
			err = atomicfile.Write(output.path, func(w io.Writer) error { return output.write(w, result) })
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("--%s: %w", output.flag, err))
		}
	}
	return errors.Join(failures...)
}
