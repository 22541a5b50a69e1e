package store

import (
	"os"
	"strings"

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

const checkpointSuffix = ".npz"

// Checkpoint returns the path of a run's checkpoint.
func (s *Store) Checkpoint(id string) string { return s.Path(checkpointsFolder, id+checkpointSuffix) }

// Checkpoints returns the runs that have one.
func (s *Store) Checkpoints() map[string]bool {
	ids, _ := s.list(checkpointsFolder, checkpointSuffix)
	have := make(map[string]bool, len(ids))
	for _, id := range ids {
		have[id] = true
	}
	return have
}

// RemoveCheckpoints removes those of the runs that are done, with any damaged or half-written one.
func (s *Store) RemoveCheckpoints(isDone func(id string) bool) {
	entries, _ := os.ReadDir(s.Path(checkpointsFolder))
	for _, entry := range entries {
		if id, _, ok := strings.Cut(entry.Name(), checkpointSuffix); ok && isID(id) && isDone(id) {
			_ = atomicfile.Remove(s.Path(checkpointsFolder, entry.Name()))
		}
	}
}
