package store

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gpurun/gpurun/engine"
)

func ofRevision(revision int, seed uint64, m0 int64) *engine.Result {
	r := result(1, seed)
	r.Revision, r.Energy.M0 = revision, m0
	return r
}

func wantColumns(t *testing.T, path string, names []string, want ...string) {
	t.Helper()
	if diff := cmp.Diff(want, columns(t, path, names...)); diff != "" {
		t.Errorf("%s: %s", filepath.Base(path), diff)
	}
}

func TestResultWithoutRevisionIsOfTheFirst(t *testing.T) {
	s := newStore(t)
	id := save(t, s, ofRevision(7, 1, 0))
	rewrite(t, s, id, `,"simd":null,"revision":7`, "")
	record, err := s.Load(id)
	must(t, err)
	if record.Revision != 1 || record.SIMD != "" {
		t.Errorf("revision %d, SIMD %q", record.Revision, record.SIMD)
	}
}

func TestCorrectionOutdatesOnlyItsOwnRuns(t *testing.T) {
	s := newStore(t)
	for selection, want := range map[string]bool{"by-activity": true, "by-error": false} {
		r := ofRevision(1, 1, 0)
		r.Config.Mask, r.Config.MaskFraction, r.Config.Select = "synapse", engine.Fractions{0.5, 0.2}, selection
		record, err := s.Load(save(t, s, r))
		must(t, err)
		if s.IsOutdated(record) != want || s.IsNewer(record) {
			t.Errorf("%s: outdated %t, newer %t", selection, s.IsOutdated(record), s.IsNewer(record))
		}
	}
}

func TestSummaryKeepsRevisionsApart(t *testing.T) {
	s := newStore(t)
	for seed, revision := range []int{2, 1, 2, 1, 3} {
		r := ofRevision(revision, uint64(seed), int64(100*revision+seed))
		r.SIMD = []string{"", "avx2", "none"}[revision-1]
		save(t, s, r)
	}
	_, err := s.WriteTables()
	must(t, err)
	wantColumns(t, s.Path(ResultsFile), []string{"seed", "revision", "simd"}, "0|2|avx2", "1|1|", "2|2|avx2", "3|1|", "4|3|none")
	wantColumns(t, s.Path(SummaryFile), []string{"revision", "seeds", "m0_mean"}, "1|2|102", "2|2|201", "3|1|304")
}

func TestLatestRevisionStandsAndTheOthersAreKept(t *testing.T) {
	for _, order := range [][]int{{1, 2, 3}, {3, 2, 1}, {2, 2, 1, 3}} {
		s := newStore(t)
		var id string
		for _, revision := range order {
			id = save(t, s, ofRevision(revision, 1, int64(revision)))
		}
		for folder, want := range map[string]int64{"": 3, "superseded/revision-1": 1, "superseded/revision-2": 2} {
			if record, err := At(s.Path(folder)).Load(id); record == nil || record.Energy.M0 != want {
				t.Errorf("saved in the order %v, %q has %+v, %v", order, folder, record, err)
			}
		}
	}
}

func TestResultStaysIfItCannotBeKeptAside(t *testing.T) {
	s := newStore(t)
	id := save(t, s, ofRevision(1, 1, 10))
	must(t, os.WriteFile(s.Path(supersededFolder), nil, 0o666))
	later := ofRevision(2, 1, 20)
	err := s.Save(later, Group(later.Config, Checksums{Data: later.DataChecksum}), "")
	if record, _ := s.Load(id); err == nil || record.Energy.M0 != 10 {
		t.Errorf("%v, and the result is %+v", err, record)
	}
}

func TestLaterFormatIsNeverReplaced(t *testing.T) {
	s, r := newStore(t), result(1, 1)
	rewrite(t, s, save(t, s, r), `"format":1`, `"format":2`)
	if err := s.Save(r, Group(r.Config, Checksums{Data: r.DataChecksum}), ""); !errors.Is(err, ErrNewer) {
		t.Errorf("got %v", err)
	}
}

func TestRepeatByAnotherProcessIsSeen(t *testing.T) {
	s := newStore(t)
	s.Revision = func(engine.Config) int { return 2 }
	for i, want := range []string{"1|10", "2|20"} {
		save(t, At(s.dir), ofRevision(i+1, 1, int64(10*(i+1))))
		_, err := s.WriteTables()
		must(t, err)
		wantColumns(t, s.Path(ResultsFile), []string{"revision", "m0"}, want)
	}
}

func TestStatusDuringARepeat(t *testing.T) {
	s := newStore(t)
	s.Revision = func(engine.Config) int { return 2 }
	var ids []string
	for seed, revision := range []int{1, 1, 1, 2, 1} {
		ids = append(ids, save(t, s, ofRevision(revision, uint64(seed), 0)))
	}
	must(t, s.SaveManifest(Manifest{Name: "a", Runs: ids[:4]}))
	must(t, s.SaveFailure(Failure{ID: ids[0]}))
	defer s.Claim(ids[1], new(Watch)).Release()
	got, err := s.Status()
	must(t, err)
	got.Contents = Contents{}
	want := Status{
		Plans: []PlanStatus{{Name: "a", Runs: 4, Done: 2, Outdated: 3}}, Planned: 4, Done: 2, Running: 1, Unplanned: 1,
		Failures: []Failure{{Format: 1, ID: ids[0]}},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
