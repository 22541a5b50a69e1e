// Package store keeps a sweep's results in a folder, one file a run.
//
// Any number of processes, on any number of machines, may share a folder. Every file appears
// whole, by a rename, and equal runs give equal files, so nothing depends on a lock: claims
// only save work.
package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

// The subfolders.
const (
	runsFolder        = "runs"
	failedFolder      = "failed"
	plansFolder       = "plans"
	supersededFolder  = "superseded"
	locksFolder       = "locks"
	curvesFolder      = "curves"
	checkpointsFolder = "checkpoints"
)

// leftoverAge is when a temporary file can no longer belong to a living writer, whatever the
// clocks of a cluster say.
const leftoverAge = 24 * time.Hour

// Store is a folder of results. Any goroutine may call its methods.
type Store struct {
	// Revision returns that of the results that this process makes with some settings.
	Revision func(engine.Config) int

	dir string
	// realDir is the realPath of dir. It is first called once the folder exists.
	realDir func() string

	mutex sync.Mutex
	// records holds what has been read, except outdated and stopped results, which another process
	// may be replacing.
	records map[string]*Record
}

// Damage is a result file that cannot be used.
type Damage struct {
	ID, Path string
	Cause    error
}

func (d *Damage) Error() string { return fmt.Sprintf("%s is damaged: %v", d.Path, d.Cause) }

// At returns the store in a folder, which need not exist yet.
func At(dir string) *Store {
	return &Store{
		Revision: engine.Config.Revision, dir: dir, realDir: sync.OnceValue(func() string { return realPath(dir) }),
		records: map[string]*Record{},
	}
}

// Path returns the path of a file in the folder.
func (s *Store) Path(names ...string) string {
	return filepath.Join(append([]string{s.dir}, names...)...)
}

// Create makes the folder ready for writing, and clears what killed writers left long ago.
func (s *Store) Create() error {
	folders := []string{"", runsFolder, plansFolder, locksFolder, checkpointsFolder}
	for _, folder := range folders {
		if err := os.MkdirAll(s.Path(folder), 0o777); err != nil {
			return fmt.Errorf("cannot make the folder for results: %w", err)
		}
	}
	for _, folder := range append(folders, curvesFolder) {
		entries, _ := os.ReadDir(s.Path(folder))
		for _, entry := range entries {
			if !atomicfile.IsTemporary(entry.Name()) {
				continue
			}
			if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > leftoverAge {
				_ = os.Remove(s.Path(folder, entry.Name()))
			}
		}
	}
	s.clearOldClaims()
	return nil
}

// Save stores a finished run for good, with its curve if it has one. Its relative paths start from planFolder.
func (s *Store) Save(result *engine.Result, group, planFolder string) error {
	return s.save(&Record{Result: *result, Group: group}, planFolder)
}

// SaveStopped is [Store.Save] for a run that a search has stopped. A later result replaces it.
func (s *Store) SaveStopped(result *engine.Result, group, planFolder string) error {
	return s.save(&Record{Result: *result, Group: group, Stopped: true}, planFolder)
}

func (s *Store) save(r *Record, planFolder string) error {
	r.ID = ID(r.Group, r.Config.Seed)
	text, err := r.encode(s.encodeFolder(planFolder, r.Config))
	if err == nil {
		err = s.write(r, text)
	}
	if err == nil {
		_ = os.Remove(s.Path(failedFolder, r.ID+".json"))
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	delete(s.records, r.ID)
	return err
}

// Load returns a run's record, or nil if it has none. The error is a [*Damage] or wraps [ErrNewer].
func (s *Store) Load(id string) (*Record, error) {
	s.mutex.Lock()
	record := s.records[id]
	s.mutex.Unlock()
	if record != nil {
		return record, nil
	}
	path := s.Path(runsFolder, id+".json")
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err == nil {
		record, err = s.decode(text, id)
	}
	if errors.Is(err, ErrNewer) {
		return nil, fmt.Errorf("%s %w", path, err)
	} else if err != nil {
		return nil, &Damage{id, path, err}
	}
	if !s.IsOutdated(record) && !record.Stopped {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.records[id] = record
	}
	return record, nil
}

// Contents is what was found of some runs.
type Contents struct {
	Records []*Record
	Damaged []*Damage
}

// LoadEach reads the runs that have a file, keeping their order.
func (s *Store) LoadEach(ids []string) (Contents, error) {
	records, errs := make([]*Record, len(ids)), make([]error, len(ids))
	// More readers than CPUs hide the latency of a network disk.
	readers := 4 * runtime.GOMAXPROCS(0)
	var group errgroup.Group
	for first := range readers {
		group.Go(func() error {
			for i := first; i < len(ids); i += readers {
				if records[i], errs[i] = s.Load(ids[i]); errors.Is(errs[i], ErrNewer) {
					return errs[i]
				}
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return Contents{}, err
	}
	var found Contents
	for i, record := range records {
		if damage, ok := errors.AsType[*Damage](errs[i]); ok {
			found.Damaged = append(found.Damaged, damage)
		} else if record != nil {
			found.Records = append(found.Records, record)
		}
	}
	return found, nil
}

// LoadAll reads every run in the folder, in the order of results.csv.
func (s *Store) LoadAll() (Contents, error) {
	ids, err := s.list(runsFolder, ".json")
	if err != nil {
		return Contents{}, err
	}
	found, err := s.LoadEach(ids)
	unifySpellings(found.Records)
	sortRecords(found.Records)
	return found, err
}

// list returns the runs that have a file in a subfolder, which need not exist.
func (s *Store) list(folder, suffix string) ([]string, error) {
	entries, err := os.ReadDir(s.Path(folder))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot read the results: %w", err)
	}
	var ids []string
	for _, entry := range entries {
		if id, ok := strings.CutSuffix(entry.Name(), suffix); ok && isID(id) {
			ids = append(ids, id)
		}
	}
	return ids, nil
}
