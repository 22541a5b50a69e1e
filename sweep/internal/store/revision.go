package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

// firstRevision is that of a result that names none.
const firstRevision = 1

// IsOutdated reports whether a result is of an older revision than this process computes.
func (s *Store) IsOutdated(r *Record) bool { return r.Revision < s.Revision(r.Config) }

// IsNewer reports whether a result has a correction that this process lacks.
func (s *Store) IsNewer(r *Record) bool { return r.Revision > s.Revision(r.Config) }

// OtherRevisions returns the runs in the folder that are outdated, and counts those that are newer.
func (s *Store) OtherRevisions() (outdated map[string]bool, newer int, err error) {
	ids, err := s.list(runsFolder, ".json")
	if err != nil {
		return nil, 0, err
	}
	found, err := s.LoadEach(ids)
	outdated = map[string]bool{}
	for _, r := range found.Records {
		if s.IsOutdated(r) {
			outdated[r.ID] = true
		} else if s.IsNewer(r) {
			newer++
		}
	}
	return outdated, newer, err
}

// write stores the text of a result. If the run has one of another revision, the later of the
// two goes in runs, and the earlier is kept aside. That is written first, so that neither is
// lost however the process ends. A stopped run never replaces one that went further.
func (s *Store) write(r *Record, text []byte) error {
	id, revision := r.ID, r.Revision
	path := s.Path(runsFolder, id+".json")
	// A file that cannot be read or decoded is damaged, and is replaced.
	presentText, _ := os.ReadFile(path)
	present, err := s.decode(presentText, id)
	switch {
	case errors.Is(err, ErrNewer):
		return fmt.Errorf("%s %w", path, err)
	case err != nil:
	case present.Revision > revision:
		return s.keepSuperseded(revision, runsFolder, id+".json", text)
	case present.Revision < revision:
		if err := errors.Join(s.keepSuperseded(present.Revision, runsFolder, id+".json", presentText), s.supersedeCurve(id, present.Revision)); err != nil {
			return err
		}
	case r.Stopped && (!present.Stopped || present.Samples > r.Samples):
		return nil
	}
	// The curve comes first, so that a result is never left with the curve of a shorter one.
	if len(r.Curve) > 0 {
		if err := s.saveCurve(id, &r.Result); err != nil {
			return err
		}
	}
	return atomicfile.WriteBytes(path, text)
}

// keepSuperseded gives each revision a folder like that of a sweep, so that it can be read as one.
func (s *Store) keepSuperseded(revision int, subfolder, name string, text []byte) error {
	folder := s.Path(supersededFolder, fmt.Sprint("revision-", revision), subfolder)
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	return atomicfile.WriteBytes(filepath.Join(folder, name), text)
}
