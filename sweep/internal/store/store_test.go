package store

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"math"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/engine"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newStore(t *testing.T) *Store {
	s := At(t.TempDir())
	must(t, s.Create())
	return s
}

func result(hidden int, seed uint64) *engine.Result {
	r := &engine.Result{Status: engine.Reached, Device: "cuda:1", Config: engine.DefaultConfig(), DataChecksum: "abc", Simpson: math.NaN(), Forgetting: math.NaN(), Revision: 1}
	r.Config.Hidden, r.Config.Seed = hidden, seed
	return r
}

func save(t *testing.T, s *Store, r *engine.Result) (id string) {
	group := Group(r.Config, Checksums{Data: r.DataChecksum})
	if err := s.Save(r, group, ""); err != nil {
		t.Error(err)
	}
	return ID(group, r.Config.Seed)
}

// columns returns some columns of a table, a row to a string.
func columns(t *testing.T, path string, names ...string) []string {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	must(t, err)
	var lines []string
	for _, row := range rows[1:] {
		var cells []string
		for _, name := range names {
			cells = append(cells, row[slices.Index(rows[0], name)])
		}
		lines = append(lines, strings.Join(cells, "|"))
	}
	return lines
}

func TestRecordReadsBackExactly(t *testing.T) {
	nan := math.NaN()
	r := result(7, math.MaxUint64)
	r.Status, r.Samples, r.Accuracy, r.Seconds = engine.Diverged, 12, 1.0/3, engine.Seconds{Load: 1, Train: 2, Validate: 3}
	r.Config.Data, r.Config.LR, r.Config.Alpha = `a, "b" <c>\d`, engine.PerLayer{1e-9, 0.5}, engine.Exponents{0.5, 2}
	r.SIMD, r.Revision = "avx2", 3
	r.Config.MaxSamples, r.Config.Lazy = new(int64(1<<53+1)), true
	r.Energy = energy.NewBill(
		energy.Figures{M0: 1<<53 + 1, M1: nan, M1Direct: nan, MAlpha: map[string]float64{"0.5": 0, "2": nan}},
		energy.Figures{M0: 2, M1: 0.1, MAlpha: map[string]float64{"0.5": 3, "2": 4}})
	s := newStore(t)
	record, err := s.Load(save(t, s, r))
	must(t, err)
	if diff := cmp.Diff(*r, record.Result, cmpopts.EquateNaNs(), cmpopts.IgnoreUnexported(engine.Config{})); diff != "" {
		t.Error(diff)
	}
}

func TestEveryCutAndEveryChangedByteIsDamage(t *testing.T) {
	text, err := (&Record{Result: *result(7, 1), ID: ID("group", 1), Group: "group"}).encode("..")
	must(t, err)
	id, text := ID("group", 1), bytes.TrimSpace(text)
	for i := range text {
		changed := bytes.Clone(text)
		changed[i] ^= 1
		for _, damaged := range [][]byte{text[:i], changed} {
			if _, err := At("").decode(damaged, id); err == nil || errors.Is(err, ErrNewer) {
				t.Fatalf("%v for %s", err, damaged)
			}
		}
	}
	if _, err := At("").decode(text, ID("group", 2)); err == nil {
		t.Error("a file under another run's name was accepted")
	}
	var indented bytes.Buffer
	must(t, json.Indent(&indented, text, "", "  "))
	_, err = At("").decode(bytes.ReplaceAll(indented.Bytes(), []byte("\n"), []byte("\r\n")), id)
	must(t, err)
}

// rewrite rewrites a result as another version would have written it.
func rewrite(t *testing.T, s *Store, id, old, replacement string) {
	path := s.Path(runsFolder, id+".json")
	text, err := os.ReadFile(path)
	must(t, err)
	body, _, _ := bytes.Cut(bytes.Replace(text, []byte(old), []byte(replacement), 1), []byte(checksumKey))
	must(t, os.WriteFile(path, append(body, checksumMember(body)...), 0o666))
}

func TestLaterVersions(t *testing.T) {
	s := newStore(t)
	rewrite(t, s, save(t, s, result(1, 1)), `"lazy":false`, `"momentum":0.9`)
	save(t, s, result(2, 1))
	_, err := s.WriteTables()
	must(t, err)
	if diff := cmp.Diff([]string{"1|false|0.9", "2|false|"}, columns(t, s.Path(ResultsFile), "hidden", "lazy", "momentum")); diff != "" {
		t.Error(diff)
	}
	rewrite(t, s, save(t, s, result(3, 1)), `"format":1`, `"format":2`)
	if _, err := s.LoadAll(); !errors.Is(err, ErrNewer) {
		t.Errorf("a later format gave %v", err)
	}
}

func TestTables(t *testing.T) {
	s := newStore(t)
	add := func(hidden int, seed uint64, status engine.Status, m0 int64, target float64) {
		r := result(hidden, seed)
		r.Status, r.Energy.M0, r.Config.TargetAccuracy, r.Config.Data = status, m0, target, "=cmd|' /C calc'!A0"
		save(t, s, r)
	}
	add(100, 10, engine.Reached, 30, 0.9)
	add(100, 2, engine.Reached, 20, 0.9)
	add(100, 1, engine.Reached, 10, 0.9)
	add(100, 3, engine.Limit, 999, 0.9)
	add(20, 1, engine.Diverged, 5, 0.9)
	add(20, 1, engine.Limit, 7, 0)
	must(t, os.WriteFile(s.Path(runsFolder, "notes.json"), nil, 0o666))
	must(t, os.WriteFile(s.Path(runsFolder, ID("cut off", 1)+".json"), []byte("{"), 0o666))
	found, err := s.WriteTables()
	must(t, err)
	if len(found.Damaged) != 1 {
		t.Errorf("damaged: %v", found.Damaged)
	}
	want := []string{"20|1|limit|7", "20|1|diverged|5", "100|1|reached|10", "100|2|reached|20", "100|3|limit|999", "100|10|reached|30"}
	if diff := cmp.Diff(want, columns(t, s.Path(ResultsFile), "hidden", "seed", "status", "m0")); diff != "" {
		t.Error(diff)
	}
	want = []string{"20|1|1|0|7|", "20|1|0|1||", "100|4|3|0|20|10"}
	if diff := cmp.Diff(want, columns(t, s.Path(SummaryFile), "hidden", "seeds", "converged", "diverged", "m0_mean", "m0_std")); diff != "" {
		t.Error(diff)
	}
	for _, table := range []string{ResultsFile, SummaryFile} {
		if got := columns(t, s.Path(table), "data", "plastic")[0]; got != "'=cmd|' /C calc'!A0|" {
			t.Errorf("%s has %s", table, got)
		}
	}
}

func TestWritersThatEndTogetherLeaveWholeTablesWithoutLocks(t *testing.T) {
	for range 15 {
		s := newStore(t)
		// A folder in its place makes the lock fail, as on a file system without locks.
		must(t, os.Mkdir(s.lock("tables").Path(), 0o777))
		const count = 8
		var writers sync.WaitGroup
		for seed := range uint64(count) {
			writers.Go(func() {
				own := At(s.dir)
				save(t, own, result(1, seed))
				if _, err := own.WriteTables(); err != nil {
					t.Error(err)
				}
			})
		}
		writers.Wait()
		if rows := columns(t, s.Path(ResultsFile), "seed"); len(rows) != count {
			t.Fatalf("the table has only the seeds %v", rows)
		}
	}
}

func TestStatus(t *testing.T) {
	s := newStore(t)
	done, running, failed, waiting := save(t, s, result(1, 1)), ID("", 1), ID("", 2), ID("", 3)
	must(t, s.SaveManifest(Manifest{Name: "some/a.toml", Runs: []string{done, running, failed}}))
	must(t, s.SaveManifest(Manifest{Name: "b.toml", Runs: []string{done, waiting}}))
	must(t, s.SaveFailure(Failure{ID: failed, Error: "why"}))
	defer s.Claim(running, new(Watch)).Release()
	got, err := s.Status()
	must(t, err)
	want := Status{
		Plans: []PlanStatus{{"a.toml", 3, 1, 0}, {"b.toml", 2, 1, 0}}, Planned: 4, Done: 1, Running: 1, Waiting: 1,
		Failures: []Failure{{Format: 1, ID: failed, Error: "why"}},
	}
	if diff := cmp.Diff(want, got, cmpopts.IgnoreTypes(Contents{})); diff != "" {
		t.Error(diff)
	}
}

func TestOnlyOldLeftoverIsCleared(t *testing.T) {
	s := newStore(t)
	long := time.Now().Add(-2 * leftoverAge)
	for name, when := range map[string]time.Time{".gpurun-old.tmp": long, ".gpurun-new.tmp": time.Now(), "mine.tmp": long} {
		must(t, os.WriteFile(s.Path(runsFolder, name), nil, 0o666))
		must(t, os.Chtimes(s.Path(runsFolder, name), when, when))
	}
	must(t, s.Create())
	if left, _ := os.ReadDir(s.Path(runsFolder)); len(left) != 2 || left[0].Name() != ".gpurun-new.tmp" {
		t.Errorf("left: %v", left)
	}
}
