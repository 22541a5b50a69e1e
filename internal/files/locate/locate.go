// Package locate finds the files that a plan names.
package locate

import (
	"os"
	"path/filepath"
	"strings"
)

// From returns a path that can be opened from the working folder, given one that was written
// in a file in folder. It expands ~/, as no shell has seen the path.
func From(folder, path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	if folder == "" || folder == "." {
		return path
	}
	// Join would cancel a ".." against a folder that may be a symbolic link.
	return folder + string(filepath.Separator) + path
}
