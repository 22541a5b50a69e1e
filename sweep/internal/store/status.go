package store

import (
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/gpurun/gpurun/sweep/internal/search"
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
	records, done := byID(status.Records), map[string]bool{}
	status.Unplanned = len(records)
	manifests, damaged := s.manifests()
	status.Damaged = append(status.Damaged, damaged...)
	// A run may have gone far enough for one plan, and not for another.
	short, shortForAny := make([]map[string]bool, len(manifests)), map[string]bool{}
	for i, m := range manifests {
		short[i] = s.shortRuns(m, records)
		maps.Copy(shortForAny, short[i])
	}
	for i, m := range manifests {
		progress := PlanStatus{Name: m.Name, Runs: len(m.Runs)}
		for _, id := range m.Runs {
			record := records[id]
			if _, counted := done[id]; !counted {
				done[id] = s.count(&status, id, record, shortForAny[id], claimed[id])
			}
			if done[id] || shortForAny[id] && !short[i][id] {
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

// shortRuns returns those of a plan's runs whose result is not enough for it: they were stopped too
// early, or lack their curve.
func (s *Store) shortRuns(m Manifest, records map[string]*Record) map[string]bool {
	short := map[string]bool{}
	for _, id := range m.Runs {
		short[id] = records[id] != nil && records[id].Stopped
	}
	var again []string
	for _, one := range lookUp(m.Searches, records) {
		for candidate, seeds := range one.records {
			for seed, r := range seeds {
				if r == nil {
					continue
				}
				if delete(short, r.ID); one.MustGoOn(search.Place{Candidate: candidate, Seed: seed}) {
					again = append(again, r.ID)
				}
			}
		}
	}
	for _, id := range slices.Concat(again, m.Whole) {
		short[id] = records[id] != nil && records[id].Stopped
	}
	for _, id := range m.Curves {
		short[id] = short[id] || records[id] != nil && !s.HasCurve(id)
	}
	maps.DeleteFunc(short, func(id string, isShort bool) bool { return !isShort || s.IsNewer(records[id]) })
	return short
}

// count adds a planned run to the status, and reports whether it is done. A run with an outdated
// result is, unless it is being repeated or that has failed.
func (s *Store) count(status *Status, id string, record *Record, isShort, claimed bool) (done bool) {
	status.Planned++
	if record != nil {
		status.Unplanned--
	}
	if record == nil || isShort || s.IsOutdated(record) {
		if claimed {
			status.Running++
			return false
		}
		if failure := s.loadFailure(id); failure != nil {
			status.Failures = append(status.Failures, *failure)
			return false
		}
	}
	if record == nil || isShort {
		status.Waiting++
		return false
	}
	status.Done++
	return true
}
