package store

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

// Manifest is a plan as it was last run, and the runs that it asked for.
type Manifest struct {
	Format int      `json:"format"`
	Name   string   `json:"name"`
	Text   string   `json:"text"`
	Runs   []string `json:"runs"`
}

// Failure is the last error of a run that has no result.
type Failure struct {
	Format int    `json:"format"`
	ID     string `json:"id"`
	// Run holds the flags of gpurun train that repeat it.
	Run   string `json:"run"`
	Error string `json:"error"`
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

// SaveFailure keeps an error for [Store.Status]. It does not stop the run from being tried again.
func (s *Store) SaveFailure(f Failure) error {
	f.Format = format
	text, err := json.Marshal(f)
	if err == nil {
		err = os.MkdirAll(s.Path(failedFolder), 0o777)
	}
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(s.Path(failedFolder, f.ID+".json"), append(text, '\n'))
}

// Status is the state of a folder.
type Status struct {
	Contents
	Plans []PlanStatus
	// Planned counts the distinct runs of all plans. Each is done, running, failed or waiting.
	Planned, Done, Running, Waiting int
	Failures                        []Failure
}

// PlanStatus is how far one plan is.
type PlanStatus struct {
	Name       string
	Runs, Done int
}

// Status reads the folder and changes nothing in it.
func (s *Store) Status() (Status, error) {
	if _, err := os.Stat(s.Path(runsFolder)); err != nil {
		return Status{}, fmt.Errorf("%s holds no sweep: give the folder that was the --out of one (%w)", s.dir, err)
	}
	// Claims come first, so that a run that ends meanwhile counts as done and not as waiting.
	running, err := s.claimed()
	if err != nil {
		return Status{}, err
	}
	var status Status
	if status.Contents, err = s.LoadAll(); err != nil {
		return Status{}, err
	}
	done, counted := map[string]bool{}, map[string]bool{}
	for _, r := range status.Records {
		done[r.ID] = true
	}
	for _, m := range s.manifests(&status) {
		progress := PlanStatus{Name: m.Name, Runs: len(m.Runs)}
		for _, id := range m.Runs {
			if done[id] {
				progress.Done++
			}
			if !counted[id] {
				counted[id] = true
				s.count(&status, id, done[id], running[id])
			}
		}
		status.Plans = append(status.Plans, progress)
	}
	return status, nil
}

func (s *Store) count(status *Status, id string, done, running bool) {
	status.Planned++
	var failure Failure
	switch {
	case done:
		status.Done++
	case running:
		status.Running++
	case isID(id) && readJSON(s.Path(failedFolder, id+".json"), &failure) == nil:
		status.Failures = append(status.Failures, failure)
	default:
		status.Waiting++
	}
}

// manifests notes any that it cannot read as damage.
func (s *Store) manifests(status *Status) []Manifest {
	var manifests []Manifest
	entries, _ := os.ReadDir(s.Path(plansFolder))
	for _, entry := range entries {
		if !strings.HasSuffix(entry.Name(), ".json") || strings.HasPrefix(entry.Name(), "._") {
			continue
		}
		var m Manifest
		path := s.Path(plansFolder, entry.Name())
		if err := readJSON(path, &m); err != nil {
			status.Damaged = append(status.Damaged, &Damage{Path: path, Cause: err})
		} else {
			manifests = append(manifests, m)
		}
	}
	return manifests
}

func readJSON(path string, into any) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return json.Unmarshal(text, into)
}
