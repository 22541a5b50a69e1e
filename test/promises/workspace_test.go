//go:build unix

package promises_test

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

// workspace is an empty folder to run the command in, shut off from the machine's own settings,
// data sets and Slurm.
type workspace struct {
	t   *testing.T
	dir string
	env []string
}

func newWorkspace(t *testing.T) workspace {
	t.Helper()
	if testing.Short() {
		t.Skip("builds the command, and runs it many times")
	}
	tools := t.TempDir()
	check(os.WriteFile(filepath.Join(tools, "sbatch"), []byte("#!/bin/sh\necho 42\n"), 0o777))
	return workspace{t, must(filepath.EvalSymlinks(t.TempDir())), []string{
		"PATH=" + tools, "HOME=" + tools, "GPURUN_OFFLINE=1", "CUDA_VISIBLE_DEVICES=",
	}}
}

func (w workspace) with(variable string) workspace {
	w.env = append([]string{variable}, w.env...)
	return w
}

func (w workspace) path(name string) string { return filepath.Join(w.dir, name) }

func (w workspace) read(name string) []byte {
	w.t.Helper()
	content, err := os.ReadFile(w.path(name))
	if err != nil {
		w.t.Fatal(err)
	}
	return content
}

func (w workspace) write(name string, content []byte) {
	check(os.MkdirAll(filepath.Dir(w.path(name)), 0o777))
	check(os.WriteFile(w.path(name), content, 0o666))
}

// glob returns the names that match a pattern, of which there must be some.
func (w workspace) glob(pattern string) []string {
	w.t.Helper()
	names := must(fs.Glob(os.DirFS(w.dir), pattern))
	if len(names) == 0 {
		w.t.Fatalf("there is no %s", pattern)
	}
	return names
}

func (w workspace) command(path string, arguments ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(w.t.Context(), 5*time.Minute)
	w.t.Cleanup(cancel)
	command := exec.CommandContext(ctx, path, arguments...)
	command.Dir, command.Env = w.dir, w.env
	return command
}

// try runs gpurun, whatever its exit code.
func (w workspace) try(arguments ...string) (stdout, stderr []byte, code int) {
	w.t.Helper()
	var out, errs bytes.Buffer
	command := w.command(program(), arguments...)
	command.Stdout, command.Stderr = &out, &errs
	if err := command.Run(); command.ProcessState == nil {
		w.t.Fatal(err)
	}
	return out.Bytes(), errs.Bytes(), command.ProcessState.ExitCode()
}

// exits runs gpurun with the words of a line, and returns its standard output.
func (w workspace) exits(want int, line string) []byte {
	w.t.Helper()
	stdout, stderr, code := w.try(strings.Fields(line)...)
	if code != want {
		w.t.Fatalf("gpurun %s: exit code %d, want %d\n%s", line, code, want, stderr)
	}
	return stdout
}

func (w workspace) run(line string) []byte {
	w.t.Helper()
	return w.exits(0, line)
}

// table returns the rows of a CSV file, each by column name.
func (w workspace) table(name string) (rows []map[string]string) {
	w.t.Helper()
	records := must(csv.NewReader(bytes.NewReader(w.read(name))).ReadAll())
	for _, cells := range records[1:] {
		row := map[string]string{}
		for i, column := range records[0] {
			row[column] = cells[i]
		}
		rows = append(rows, row)
	}
	if len(rows) == 0 {
		w.t.Fatalf("%s has no rows", name)
	}
	return rows
}

type object = map[string]any

func decode(text []byte) (members object) {
	check(json.Unmarshal(text, &members))
	return members
}

// leaves maps the path of each plain value in a JSON value, such as "energy.m0" or "lr.1", to it.
func leaves(value any) object {
	found := object{}
	var visit func(path string, value any)
	visit = func(path string, value any) {
		switch value := value.(type) {
		case object:
			for key, member := range value {
				visit(path+"."+key, member)
			}
		case []any:
			for i, element := range value {
				visit(path+"."+strconv.Itoa(i), element)
			}
		default:
			found[strings.TrimPrefix(path, ".")] = value
		}
	}
	visit("", value)
	return found
}
