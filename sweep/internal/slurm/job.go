// Package slurm submits a sweep's runs as a job array.
package slurm

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/gpurun/gpurun/sweep/internal/plan"
	"github.com/gpurun/gpurun/sweep/internal/scheduler"
)

const jobFormat = 1

// Job is a sweep frozen at submission, so that no later edit changes what a task runs.
type Job struct {
	Format int           `json:"format"`
	Plans  []plan.Source `json:"plans"`
	// Tasks lists the runs of each task of the array.
	Tasks [][]string `json:"tasks"`
}

func freeze(plans []*plan.Plan, runs []*scheduler.Run, tasks int) (Job, error) {
	job := Job{Format: jobFormat}
	for _, p := range plans {
		source := p.Source
		var err error
		if source.Folder, err = filepath.Abs(source.Folder); err != nil {
			return Job{}, err
		}
		job.Plans = append(job.Plans, source)
	}
	for _, share := range scheduler.Divide(runs, tasks) {
		job.Tasks = append(job.Tasks, scheduler.IDs(share))
	}
	return job, nil
}

// encode also names the job after its content, so that no submission replaces another's.
func (j Job) encode() (name string, text []byte, err error) {
	text, err = json.Marshal(j)
	sum := sha256.Sum256(text)
	return fmt.Sprintf("%x", sum[:6]), append(text, '\n'), err
}

// ReadTask returns the plans of a frozen job, and the identities of one task's runs.
func ReadTask(path string, task int) ([]*plan.Plan, []string, error) {
	var job Job
	text, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(text, &job)
	}
	switch {
	case err != nil:
		return nil, nil, fmt.Errorf("cannot read the job in %s, which must be on a disk that the nodes share: %w", path, err)
	case job.Format != jobFormat:
		return nil, nil, fmt.Errorf("%s is not a job of this version of gpurun: submit the sweep again", path)
	case task < 0 || task >= len(job.Tasks):
		return nil, nil, fmt.Errorf("%s has tasks 0 to %d, not %d", path, len(job.Tasks)-1, task)
	}
	plans := make([]*plan.Plan, len(job.Plans))
	for i, source := range job.Plans {
		if plans[i], err = plan.Parse(source); err != nil {
			return nil, nil, err
		}
	}
	return plans, job.Tasks[task], nil
}
