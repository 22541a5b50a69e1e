package sweep

import (
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep/internal/store"
)

// Status is the state of a folder.
type Status struct {
	// Planned counts the distinct runs of all plans, each plan as it was last started. Each run
	// is done, running, waiting or among the Failures.
	Planned, Done, Running, Waiting int
	Failures                        []Failure
	Plans                           []PlanStatus
	// Results counts all results in the folder by how they ended. Unplanned counts those among
	// them that no plan has any more.
	Results   map[engine.Status]int
	Unplanned int
	// Revisions and SIMD count all results by those fields of theirs. SIMD leaves out the
	// results that have none.
	Revisions map[int]int
	SIMD      map[string]int
	// Outdated and Newer count the results whose revision is below or above [engine.Config.Revision].
	Outdated, Newer int
	Damaged         []*Damage
}

// PlanStatus is how far one plan is.
type PlanStatus struct {
	Name       string
	Runs, Done int
	// Outdated counts the runs whose result is of an older revision than [engine.Config.Revision].
	// Such a run is also done, unless it is being repeated or that has failed.
	Outdated int
}

// Failure is a run whose last try ended with an error.
type Failure struct {
	// ID and Flags are as in an [Entry].
	ID, Flags string
	Error     string
}

// ReadStatus looks at a folder, which other processes may be filling, and changes nothing in it.
func ReadStatus(dir string) (Status, error) {
	folder := store.At(dir)
	found, err := folder.Status()
	if err != nil {
		return Status{}, err
	}
	status := Status{
		Planned: found.Planned, Done: found.Done, Running: found.Running, Waiting: found.Waiting,
		Results: map[engine.Status]int{}, Unplanned: found.Unplanned, Revisions: map[int]int{}, SIMD: map[string]int{},
	}
	for _, failure := range found.Failures {
		status.Failures = append(status.Failures, Failure{ID: failure.ID, Flags: failure.Run, Error: failure.Error})
	}
	for _, p := range found.Plans {
		status.Plans = append(status.Plans, PlanStatus(p))
	}
	for _, record := range found.Records {
		status.Results[record.Status]++
		status.Revisions[record.Revision]++
		if folder.IsOutdated(record) {
			status.Outdated++
		} else if folder.IsNewer(record) {
			status.Newer++
		}
		if record.SIMD != "" {
			status.SIMD[record.SIMD]++
		}
	}
	for _, damage := range found.Damaged {
		status.Damaged = append(status.Damaged, exportDamage(damage))
	}
	return status, nil
}
