//go:build unix

// Package promises_test holds the command to what its releases did: the same flags and keys, stored
// files that open whole, and the same arithmetic. docs/compatibility.md explains the promises.
//
// The tests use only the command and the public API, so they can record a release from its binary.
// They need a Unix shell, for Slurm's scripts.
package promises_test

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

var (
	binary = flag.String("binary", "", "the gpurun to test, in place of one built from this tree")
	record = flag.String("record", "", "first record the binary as the release of this name")
	pin    = flag.Bool("pin", false, "first pin the runs that the binary's revision has no figures for")
)

const releasesFolder = "testdata/releases"

// scratch holds the built command.
var scratch string

func TestMain(m *testing.M) {
	scratch = must(os.MkdirTemp("", "promises"))
	m.Run()
	check(os.RemoveAll(scratch))
}

// program returns the path of the command under test.
var program = sync.OnceValue(func() string {
	if *binary != "" {
		return must(filepath.EvalSymlinks(must(filepath.Abs(*binary))))
	}
	const command = "../../cmd/gpurun"
	path := filepath.Join(must(filepath.EvalSymlinks(scratch)), "gpurun")
	if output, err := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s", "-o", path, command).CombinedOutput(); err != nil {
		panic(fmt.Sprintf("cannot build the command: %v\n%s", err, output))
	}
	// go test reuses a pass until something that the test itself opened has changed.
	folders := must(exec.Command("go", "list", "-deps", "-f", "{{if and .Module .Module.Main}}{{.Dir}}{{end}}", command).Output())
	for folder := range strings.Lines(string(folders)) {
		must(os.ReadDir(strings.TrimSuffix(folder, "\n")))
	}
	return path
})

// forEachRelease runs a test on the folder of each release, or of the one being recorded.
func forEachRelease(t *testing.T, test func(t *testing.T, folder string)) {
	t.Helper()
	releases := must(os.ReadDir(releasesFolder))
	tested := false
	for _, release := range releases {
		if release.IsDir() && (*record == "" || *record == release.Name()) {
			tested = true
			t.Run(release.Name(), func(t *testing.T) { test(t, filepath.Join(releasesFolder, release.Name())) })
		}
	}
	if !tested {
		t.Fatal("no release is recorded")
	}
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
