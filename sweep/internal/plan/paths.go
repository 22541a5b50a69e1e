package plan

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
)

// Locate returns the settings with paths that can be opened from the working folder.
func (p *Plan) Locate(c engine.Config) engine.Config {
	c.Data, c.Validation, c.Init, c.Order = p.locateData(c.Data), p.locateData(c.Validation), p.locate(c.Init), p.locate(c.Order)
	return c
}

func (p *Plan) locateData(nameOrPath string) string {
	if dataset.IsName(nameOrPath) {
		return nameOrPath
	}
	return p.locate(nameOrPath)
}

func (p *Plan) locate(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	// No shell has seen the plan.
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	if p.Folder == "" || p.Folder == "." {
		return path
	}
	// Join would cancel a ".." against a folder that may be a symbolic link.
	return p.Folder + string(filepath.Separator) + path
}
