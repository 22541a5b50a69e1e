package store

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/settings/sequence"
)

// A result has its paths as the plan spelled them, so it also says where that plan was. It
// gives the way there from the store's folder, which holds when the two are moved together.

// encodeFolder returns what to store of a plan's folder: nothing, if no path starts from it.
func (s *Store) encodeFolder(planFolder string, c engine.Config) string {
	tasks, _ := sequence.Parse(c.Sequence)
	paths := append(slices.DeleteFunc(append(tasks.Sets, c.Data, c.Validation), dataset.IsName), c.Init, c.Order)
	isRelative := func(path string) bool { return path != "" && !filepath.IsAbs(path) && !strings.HasPrefix(path, "~/") }
	if !slices.ContainsFunc(paths, isRelative) {
		return ""
	}
	folder := realPath(planFolder)
	if relative, err := filepath.Rel(s.realDir(), folder); err == nil {
		folder = relative
	}
	return filepath.ToSlash(folder)
}

// decodeFolder returns the absolute path of a stored folder, or "" if none was stored.
func (s *Store) decodeFolder(stored string) string {
	if stored = filepath.FromSlash(stored); stored == "" || filepath.IsAbs(stored) {
		return stored
	}
	return filepath.Join(s.realDir(), stored)
}

// realPath is absolute and has no symbolic links, so that a ".." after it means its parent.
func realPath(path string) string {
	if !filepath.IsAbs(path) {
		if working, err := os.Getwd(); err == nil {
			// Join would cancel a ".." against a symbolic link.
			path = working + string(filepath.Separator) + path
		}
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	return path
}
