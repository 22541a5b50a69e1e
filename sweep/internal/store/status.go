package store

import (
	"fmt"
	"os"
)

// Status is the state of a folder.
type Status struct {
	Contents
	Plans []PlanStatus
	// Planned counts the distinct runs of all plans. Each is done, running, failed or waiting.
	Planned, Done, Running, Waiting int
	Failures                        []Failure
	// Unplanned counts the Records that no plan has.
	Unplanned int
}

// PlanStatus is how far one plan is.
type PlanStatus struct {
	Name string
	// Outdated counts the runs whose result is of an older revision.
	Runs, Done, Outdated int
}

// Status reads the folder and changes nothing in it.
func (s *Store) Status() (Status, error) {
	if _, err := os.Stat(s.Path(runsFolder)); err != nil {
		return Status{}, fmt.Errorf("%s holds no sweep: give the folder that was the --out of one (%w)", s.dir, err)
	}
	// Claims come first, so that a run that ends meanwhile counts as done and not as waiting.
	claimed, err := s.claimed()
	if err != nil {
		return Status{}, err
	}
	var status Status
	if status.Contents, err = s.LoadAll(); err != nil {
		return Status{}, err
	}
	records, done := map[string]*Record{}, map[string]bool{}
	for _, r := range status.Records {
		records[r.ID] = r
	}
	status.Unplanned = len(records)
	manifests, damaged := s.manifests()
	status.Damaged = append(status.Damaged, damaged...)
	for _, m := range manifests {
		progress := PlanStatus{Name: m.Name, Runs: len(m.Runs)}
		for _, id := range m.Runs {
			record := records[id]
			if _, counted := done[id]; !counted {
				done[id] = s.count(&status, id, record, claimed[id])
			}
			if done[id] {
				progress.Done++
			}
			if record != nil && s.IsOutdated(record) {
				progress.Outdated++
			}
		}
		status.Plans = append(status.Plans, progress)
	}
	return status, nil
}

// count adds a planned run to the status, and reports whether it is done. A run with an outdated
// result is, unless it is being repeated or that has failed.
func (s *Store) count(status *Status, id string, record *Record, claimed bool) (done bool) {
	status.Planned++
	if record != nil {
		status.Unplanned--
	}
	if record == nil || s.IsOutdated(record) {
		if claimed {
			status.Running++
			return false
		}
		if failure := s.loadFailure(id); failure != nil {
			status.Failures = append(status.Failures, *failure)
			return false
		}
	}
	if record == nil {
		status.Waiting++
		return false
	}
	status.Done++
	return true
}
