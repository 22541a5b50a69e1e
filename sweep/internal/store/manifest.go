package store

import (
	"encoding/json"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/gpurun/gpurun/sweep/internal/search"
)

// Manifest is a plan as it was last run, and the runs that it asked for.
type Manifest struct {
	Format   int             `json:"format"`
	Name     string          `json:"name"`
	Text     string          `json:"text"`
	Runs     []string        `json:"runs"`
	Searches []search.Search `json:"searches,omitempty"`
	// Whole lists the runs of the Searches that another grid has too, so that they must not be stopped.
	Whole []string `json:"whole,omitempty"`
	// Curves lists the runs whose curve is wanted.
	Curves []string `json:"curves,omitempty"`
}

// SaveManifest replaces that of any earlier plan with the same file name.
func (s *Store) SaveManifest(m Manifest) error {
	m.Format, m.Name = format, filepath.Base(m.Name)
	text, err := json.Marshal(m)
	if err != nil {
		return err
	}
	name := url.QueryEscape(m.Name)
	if len(name) > 200 {
		name = digest(name)
	}
	return update(s.Path(plansFolder, name+".json"), append(text, '\n'))
}

// manifests returns those that can be read, and the others as damage.
func (s *Store) manifests() (manifests []Manifest, damaged []*Damage) {
	entries, _ := os.ReadDir(s.Path(plansFolder))
	for _, entry := range entries {
		if !strings.HasSuffix(entry.Name(), ".json") || strings.HasPrefix(entry.Name(), "._") {
			continue
		}
		var m Manifest
		path := s.Path(plansFolder, entry.Name())
		if err := readJSON(path, &m); err != nil {
			damaged = append(damaged, &Damage{Path: path, Cause: err})
		} else {
			manifests = append(manifests, m)
		}
	}
	return manifests, damaged
}

func readJSON(path string, into any) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return json.Unmarshal(text, into)
}
