// Package api_test checks that programs written against a release still compile. It is a module
// of its own, so that its tools stay out of the go.mod that users depend on.
package api_test

import (
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"golang.org/x/tools/txtar"
)

var (
	source = flag.String("source", "../../..", "the folder of the module")
	record = flag.String("record", "", "write the module's baseline into this folder, and run no test")
)

// forUsers lists the packages that programs are meant to import. The kernels serve the engine.
var forUsers = []string{"engine", "sweep", "dataset", "masks", "energy"}

var current = sync.OnceValues(func() ([]build, error) { return loadBuilds(*source) })

func loadBuilds(dir string) ([]build, error) {
	var builds []build
	for _, tag := range buildTags {
		b, err := load(dir, tag)
		if err != nil {
			return nil, err
		}
		builds = append(builds, b)
	}
	return builds, nil
}

func TestMain(m *testing.M) {
	if flag.Parse(); *record == "" {
		m.Run()
	} else if err := recordBaseline(); err != nil {
		log.Fatal(err)
	}
}

func recordBaseline() error {
	builds, err := current()
	if err != nil {
		return err
	}
	baseline, err := newBaseline(builds)
	if err != nil {
		return err
	}
	if found, err := allBreaks(baseline, builds); err != nil {
		return fmt.Errorf("the listing does not compile: %w", err)
	} else if len(found) > 0 {
		return fmt.Errorf("the listing differs from its source: %q", found)
	}
	return os.WriteFile(filepath.Join(*record, "api.txt"), txtar.Format(baseline), 0o666)
}

func allBreaks(baseline *txtar.Archive, builds []build) ([]string, error) {
	var all []string
	for i, tag := range buildTags {
		found, err := breaks(baseline, builds[i], tag)
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
	}
	slices.Sort(all)
	return slices.Compact(all), nil
}

// leaks names what mentions an internal type in the packages for users.
func leaks(builds []build) []string {
	found := map[string]bool{}
	for _, b := range builds {
		for folder, pkg := range b.public {
			if slices.Contains(forUsers, folder) {
				for _, name := range list(pkg).omitted {
					found[folder+"."+name] = true
				}
			}
		}
	}
	return slices.Sorted(maps.Keys(found))
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestReleasedProgramsStillCompile(t *testing.T) {
	paths := must(filepath.Glob("../testdata/releases/*/api.txt"))
	if len(paths) == 0 {
		t.Fatal("no release is recorded")
	}
	for _, path := range paths {
		found, err := allBreaks(must(txtar.ParseFile(path)), must(current()))
		if err != nil {
			t.Errorf("%s: %v", path, err)
		}
		for _, change := range found {
			t.Errorf("%s\nThis breaks programs written against %s. Keep the old form, and add the new one beside it.", change, filepath.Base(filepath.Dir(path)))
		}
	}
}

func TestNoNameForUsersMentionsAnInternalType(t *testing.T) {
	for _, name := range leaks(must(current())) {
		t.Errorf("%s mentions an internal type, which no program can name. Unexport it, or give it a public type.", name)
	}
}
