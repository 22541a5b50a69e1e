// Package layout_test keeps the imports running one way, from the command down to the kernels.
package layout_test

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"
)

const module = "github.com/gpurun/gpurun"

// levels lists the folders from the top down. A package belongs to the folder that holds it, and
// may import from its own level and those below.
var levels = [][]string{
	{"bench", "python", "test"},
	{"cmd"},
	{"sweep"},
	{"engine"},
	{"internal/device"},
	{"kernels"},
	{"internal/model"},
	{"masks", "energy", "dataset", "internal/files"},
	{"internal/buildinfo", "internal/fault", "internal/hostmem", "internal/packed", "internal/random", "internal/settings"},
}

const (
	// A private package that serves one part belongs in that part's own internal folder.
	mostSharedFolders = 10
	// The fast paths are checked against the reference, so it may share no code with them.
	reference, fastPaths = "internal/device/reference", "kernels/"
)

func TestImportsRunOneWay(t *testing.T) {
	packages := readImports(t, os.DirFS("../.."))
	if len(packages[reference]) == 0 {
		t.Fatalf("%s has moved, or imports nothing of the module: update this test", reference)
	}
	for _, fault := range faults(packages) {
		t.Error(fault)
	}
}

func TestWrongLayoutsAreFound(t *testing.T) {
	crowd := map[string]string{}
	for i := range mostSharedFolders + 1 {
		crowd[fmt.Sprintf("internal/p%d/p.go", i)] = "energy"
	}
	for _, c := range []struct {
		// files maps each file to the package that it imports.
		files map[string]string
		want  string
	}{
		{map[string]string{"engine/a.go": "sweep"}, "engine imports sweep"},
		{map[string]string{"sweep/internal/store/a_windows.go": "cmd/gpurun"}, "sweep/internal/store imports cmd/gpurun"},
		{map[string]string{"internal/device/gpus/a.go": "engine"}, "internal/device/gpus imports engine"},
		{map[string]string{"masks/a.go": "kernels"}, "masks imports kernels"},
		{map[string]string{"engine2/a.go": "energy"}, "engine2 is in no level"},
		{map[string]string{"internal/new/a.go": "energy"}, "internal/new is in no level"},
		{map[string]string{reference + "/a.go": "kernels/cuda"}, "reference → kernels/cuda"},
		{map[string]string{reference + "/a.go": "internal/device/graph", "internal/device/graph/a.go": "kernels/cpu"}, "graph → kernels/cpu"},
		{crowd, "internal/ has 11 folders"},
		{map[string]string{"engine/a_test.go": "sweep", "engine/testdata/a.go": "sweep", reference + "/a.go": "kernels"}, ""},
	} {
		tree := fstest.MapFS{}
		for name, imported := range c.files {
			tree[name] = &fstest.MapFile{Data: fmt.Appendf(nil, "//go:build gpu\n\npackage p\n\nimport _ %q\n", module+"/"+imported)}
		}
		got := strings.Join(faults(readImports(t, tree)), "\n")
		if !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%v: got %q, want %q", c.files, got, c.want)
		}
	}
}

// readImports maps each package to those of the module that it imports. It parses the files
// itself, since the go command sees one set of build tags at a time.
func readImports(t *testing.T, tree fs.FS) map[string][]string {
	t.Helper()
	packages := map[string][]string{}
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		if base := entry.Name(); entry.IsDir() && (base == "testdata" || base[0] == '.' || base[0] == '_') {
			return fs.SkipDir
		}
		if entry.IsDir() || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return nil
		}
		text, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ImportsOnly)
		if err != nil {
			return err
		}
		imports := packages[path.Dir(name)]
		for _, spec := range file.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value)
			if own, ok := strings.CutPrefix(imported, module+"/"); ok && !slices.Contains(imports, own) {
				imports = append(imports, own)
			}
		}
		packages[path.Dir(name)] = imports
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return packages
}

func faults(packages map[string][]string) (found []string) {
	shared := map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(packages)) {
		if rest, ok := strings.CutPrefix(name, "internal/"); ok {
			folder, _, _ := strings.Cut(rest, "/")
			shared[folder] = true
		}
		if levelOf(name) < 0 {
			found = append(found, name+" is in no level: move it under the package that it serves, or add it to levels")
			continue
		}
		for _, imported := range packages[name] {
			if level := levelOf(imported); level >= 0 && level < levelOf(name) {
				found = append(found, fmt.Sprintf("%s imports %s, which is above it", name, imported))
			}
		}
		if within(name, reference) {
			if chain := chainToFastPath(packages, name, map[string]bool{}); chain != "" {
				found = append(found, "the reference depends on a fast path: "+chain)
			}
		}
	}
	if len(shared) > mostSharedFolders {
		found = append(found, fmt.Sprintf("internal/ has %d folders, and may have %d: move one under the package that it serves", len(shared), mostSharedFolders))
	}
	return found
}

func within(name, folder string) bool { return strings.HasPrefix(name+"/", folder+"/") }

// levelOf returns an index of levels, or -1.
func levelOf(name string) int {
	return slices.IndexFunc(levels, func(folders []string) bool {
		return slices.ContainsFunc(folders, func(folder string) bool { return within(name, folder) })
	})
}

// chainToFastPath returns the imports that lead from a package to a fast path, or "".
func chainToFastPath(packages map[string][]string, name string, visited map[string]bool) string {
	if strings.HasPrefix(name, fastPaths) {
		return name
	}
	if visited[name] {
		return ""
	}
	visited[name] = true
	for _, imported := range packages[name] {
		if chain := chainToFastPath(packages, imported, visited); chain != "" {
			return name + " → " + chain
		}
	}
	return ""
}
