package engine

import (
	"cmp"
	"fmt"
	"os"
	"slices"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/files/csvtext"
	"github.com/gpurun/gpurun/internal/files/locate"
	"github.com/gpurun/gpurun/internal/settings"
)

// RestoreConfig returns the Config of a stored result, which trains again as the result's own
// would. The values are those of its JSON config or its row of results.csv, under their flags'
// names and as they would be typed after them. A setting that is absent or empty has its default,
// and a name that is not a setting is ignored.
//
// Relative paths stay as they are written, but are looked for in folder before the working
// folder. A path that is put in their place later starts from the working folder, as usual.
//
// If a value cannot be read, the other settings come with a [*SettingError].
func RestoreConfig(values map[string]string, folder string) (Config, error) {
	c := defaultConfig
	var failure error
	for _, s := range settings.Of(&c) {
		text := values[s.Name]
		if settings.IsFormula(s.Name) {
			// results.csv guards -abs(w) from spreadsheets with an apostrophe, which no formula has.
			text = csvtext.Plain(text)
		}
		if text != "" && text != s.Default {
			if err := s.Set(text); err != nil {
				s.Reset()
				failure = cmp.Or[error](failure, &SettingError{s.Name, fmt.Sprintf("cannot be read: %v", err)})
			}
		}
	}
	// A result has paths only if its fractions followed from them.
	if values["paths"] != "" {
		c.optimum = slices.Clone(c.MaskFraction)
	}
	sets := slices.DeleteFunc(append(c.sequence().Sets, c.Data, c.Validation), dataset.IsName)
	for _, path := range append(sets, c.Init, c.Order) {
		if located := locate.From(folder, path); located != path {
			c.restoredPaths = append(c.restoredPaths, restoredPath{path, located})
		}
	}
	return c, failure
}

// restoredPath is a path as a stored result has it, and where it led when that was stored.
type restoredPath struct{ written, located string }

// locate returns the file or folder to open for one of the paths in c.
func (c Config) locate(path string) string {
	for _, restored := range c.restoredPaths {
		if restored.written != path {
			continue
		}
		if _, err := os.Stat(restored.located); err == nil {
			return restored.located
		}
	}
	return path
}
