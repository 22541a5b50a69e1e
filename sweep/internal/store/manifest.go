package store

import (
	"encoding/json"
	"net/url"
	"os"
	"path/filepath"
	"slices"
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
	// Earlier has the searches of earlier plans of this name, so that their winners stay in best.csv.
	Earlier []search.Search `json:"earlier_searches,omitempty"`
	// Whole lists the runs of the Searches that another grid has too, so that they must not be stopped.
	Whole []string `json:"whole,omitempty"`
	// Curves lists the runs whose curve is wanted.
	Curves []string `json:"curves,omitempty"`
}

// SaveManifest replaces that of any earlier plan with the same file name.
func (s *Store) SaveManifest(m Manifest) error {
	m.Format, m.Name = format, filepath.Base(m.Name)
	name := url.QueryEscape(m.Name)
	if len(name) > 200 {
		name = digest(name)
	}
	path := s.Path(plansFolder, name+".json")
	var last Manifest
	_ = readJSON(path, &last) // without one, or a whole one, there is nothing to keep
	m.Earlier = unreplaced(last.allSearches(), m.Searches)
	text, err := json.Marshal(m)
	if err != nil {
		return err
	}
	return update(path, append(text, '\n'))
}

func (m Manifest) allSearches() []search.Search { return slices.Concat(m.Earlier, m.Searches) }

// unreplaced returns the earlier searches that have no candidate in common with a later one.
func unreplaced(earlier, later []search.Search) []search.Search {
	isSearched := map[string]bool{}
	for _, s := range later {
		for _, group := range s.Groups {
			isSearched[group] = true
		}
	}
	return slices.DeleteFunc(earlier, func(s search.Search) bool {
		return slices.ContainsFunc(s.Groups, func(group string) bool { return isSearched[group] })
	})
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
