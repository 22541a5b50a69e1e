package store

import (
	"errors"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

// This file keeps what a run has beside its result: its curve, and until it ends its checkpoint.

func (s *Store) curvePath(id string) string { return s.Path(curvesFolder, id+".csv") }

// HasCurve reports whether the folder has a run's curve.
func (s *Store) HasCurve(id string) bool {
	_, err := os.Stat(s.curvePath(id))
	return err == nil
}

func (s *Store) saveCurve(id string, result *engine.Result) error {
	if err := os.MkdirAll(s.Path(curvesFolder), 0o777); err != nil {
		return err
	}
	return atomicfile.Write(s.curvePath(id), result.WriteCurve)
}

// supersedeCurve copies a run's curve, if it has one, to where its result of that revision is kept.
func (s *Store) supersedeCurve(id string, revision int) error {
	text, err := os.ReadFile(s.curvePath(id))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return s.keepSuperseded(revision, curvesFolder, id+".csv", text)
}

const checkpointSuffix = ".npz"

// Checkpoint returns the path of a run's checkpoint.
func (s *Store) Checkpoint(id string) string { return s.Path(checkpointsFolder, id+checkpointSuffix) }

// Checkpoints returns the runs that have one, each with the time that it was saved.
func (s *Store) Checkpoints() map[string]time.Time {
	ids, _ := s.list(checkpointsFolder, checkpointSuffix)
	have := make(map[string]time.Time, len(ids))
	for _, id := range ids {
		have[id] = modified(s.Checkpoint(id))
	}
	return have
}

// RemoveCheckpoints removes those of the runs that are done, with any damaged or half-written one.
// One that is newer than the run's result stays: another plan, or a repeat, is taking the run further.
func (s *Store) RemoveCheckpoints(isDone func(id string) bool) {
	entries, _ := os.ReadDir(s.Path(checkpointsFolder))
	for _, entry := range entries {
		id, _, _ := strings.Cut(entry.Name(), checkpointSuffix)
		if path := s.Path(checkpointsFolder, entry.Name()); isID(id) && isDone(id) && !modified(path).After(modified(s.Path(runsFolder, id+".json"))) {
			_ = atomicfile.Remove(path)
		}
	}
}

// modified is zero for a file that is not there.
func modified(path string) time.Time {
	info, err := os.Stat(path)
	if err != nil {
		return time.Time{}
	}
	return info.ModTime()
}
