package api_test

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

const module = "github.com/gpurun/gpurun"

// buildTags lists the builds that have an API, the plain one first.
var buildTags = []string{"", "gpu"}

// build is the module under one build tag.
type build struct {
	// public holds the packages that a program can import, by their folders.
	public map[string]*types.Package
	// all holds every package that those depend on too, by import path.
	all map[string]*types.Package
}

// load reads the declarations of the module in dir. It checks their types itself, as
// packages.Load would run cgo for that, and so need a C compiler and the CUDA headers.
func load(dir, tag string) (build, error) {
	roots, err := packages.Load(&packages.Config{
		Mode: packages.NeedName | packages.NeedFiles | packages.NeedImports | packages.NeedDeps,
		Dir:  dir, BuildFlags: []string{"-tags=" + tag}, Env: append(os.Environ(), "CGO_ENABLED=1", "GOOS=linux"),
	}, "./...")
	if err != nil {
		return build{}, err
	}
	roots = slices.DeleteFunc(roots, func(p *packages.Package) bool {
		return p.Name == "main" || len(p.GoFiles) == 0 || isInternal(p.PkgPath)
	})
	b := build{public: map[string]*types.Package{}, all: map[string]*types.Package{"unsafe": types.Unsafe}}
	for p := range packages.Postorder(roots) {
		if len(p.Errors) > 0 {
			return build{}, p.Errors[0]
		}
		if p.PkgPath == "unsafe" {
			continue
		}
		sources := map[string]any{}
		for _, name := range p.GoFiles {
			sources[name] = nil
		}
		b.all[p.PkgPath], err = check(p.PkgPath, sources, func(path string) (*types.Package, error) {
			return b.all[p.Imports[path].PkgPath], nil
		})
		// Errors are left to the compiler: without cgo's output, sound code has some.
		if b.all[p.PkgPath] == nil {
			return build{}, err
		}
	}
	for _, p := range roots {
		b.public[strings.TrimPrefix(p.PkgPath, module+"/")] = b.all[p.PkgPath]
	}
	if len(b.public) == 0 {
		return build{}, fmt.Errorf("%s has no public package", dir)
	}
	return b, nil
}

func isInternal(path string) bool { return strings.Contains("/"+path+"/", "/internal/") }

type importer func(path string) (*types.Package, error)

func (i importer) Import(path string) (*types.Package, error) { return i(path) }

// check returns the package that some files declare, even along with type errors. Each name
// maps to the file's text, or to nil if it is on disk.
func check(path string, sources map[string]any, imports importer) (*types.Package, error) {
	positions := token.NewFileSet()
	var files []*ast.File
	for name, text := range sources {
		file, err := parser.ParseFile(positions, name, text, parser.SkipObjectResolution)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	var faults []error
	config := types.Config{Importer: imports, IgnoreFuncBodies: true, FakeImportC: true, Error: func(err error) { faults = append(faults, err) }}
	checked, _ := config.Check(path, positions, files, nil)
	return checked, errors.Join(faults...)
}
