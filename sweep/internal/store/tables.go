package store

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/csv"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

// The tables, which are made anew from the result files.
const (
	ResultsFile = "results.csv"
	SummaryFile = "summary.csv"
	// TasksFile is written only in a folder with a sequence.
	TasksFile = "tasks.csv"
	// BestFile is written only in a folder with a search.
	BestFile = "best.csv"
)

// tablesLockTimeout is how long a process waits for another to write the tables. It is well
// within the 30 s that Slurm leaves between SIGTERM and SIGKILL.
const tablesLockTimeout = 10 * time.Second

// WriteTables brings the tables up to date with all that is in the folder, and returns that.
//
// A slow writer could replace a newer table with an older one. So each leaves its mark before
// it looks at the folder, and looks again if, after writing, it finds another's.
func (s *Store) WriteTables() (Contents, error) {
	lock := s.lock("tables")
	ctx, cancel := context.WithTimeout(context.Background(), tablesLockTimeout)
	defer cancel()
	_, _ = lock.TryLockContext(ctx, 20*time.Millisecond)
	defer lock.Unlock() //nolint:errcheck // it ends with the process anyway

	markFile, written := s.Path(locksFolder, "tables.mark"), [2]int64{-1}
	for {
		mark := []byte(rand.Text())
		_ = os.WriteFile(markFile, mark, 0o666)
		found, err := s.LoadAll()
		if err != nil || generation(found.Records) == written {
			return found, err
		}
		if err := s.writeTables(found.Records); err != nil || hasContent(markFile, mark) {
			return found, err
		}
		written = generation(found.Records)
	}
}

// generation rises whenever a run is added, carried on, or repeated in a later revision.
func generation(records []*Record) (sums [2]int64) {
	for _, r := range records {
		sums[0], sums[1] = sums[0]+int64(r.Revision), sums[1]+r.Samples
	}
	return sums
}

// Table returns the header and the rows of one of the tables.
func (s *Store) Table(name string, records []*Record) ([][]string, error) {
	switch columns := settingColumns(records); name {
	case ResultsFile:
		return resultRows(records, columns), nil
	case SummaryFile:
		return summaryRows(records, columns), nil
	case TasksFile:
		return taskRows(records, columns), nil
	case BestFile:
		manifests, _ := s.manifests()
		return s.bestRows(records, manifests, columns), nil
	}
	return nil, fmt.Errorf("a sweep has no table %q, only %s, %s, %s and %s", name, ResultsFile, SummaryFile, TasksFile, BestFile)
}

func (s *Store) writeTables(records []*Record) error {
	columns := settingColumns(records)
	if err := writeCSV(s.Path(ResultsFile), resultRows(records, columns)); err != nil {
		return err
	}
	if tasks := taskRows(records, columns); len(tasks) > 1 || hasColumns(s.Path(TasksFile), taskColumns...) {
		if err := writeCSV(s.Path(TasksFile), tasks); err != nil {
			return err
		}
	}
	manifests, _ := s.manifests()
	if slices.ContainsFunc(manifests, func(m Manifest) bool { return len(m.allSearches()) > 0 }) || hasColumns(s.Path(BestFile), minimiseColumn, "seeds") {
		if err := writeCSV(s.Path(BestFile), s.bestRows(records, manifests, columns)); err != nil {
			return err
		}
	}
	return writeCSV(s.Path(SummaryFile), summaryRows(records, columns))
}

// hasColumns tells a table whose rows have since gone from a user's file of that name.
func hasColumns(path string, names ...string) bool {
	text, _ := os.ReadFile(path)
	header, _, _ := bytes.Cut(text, []byte("\n"))
	return bytes.Contains(header, []byte(","+strings.Join(names, ",")+","))
}

func writeCSV(path string, rows [][]string) error {
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(rows); err != nil {
		return err
	}
	return update(path, text.Bytes())
}

// update leaves a file alone that is already right, for the sake of make and of full disks.
func update(path string, content []byte) error {
	if hasContent(path, content) {
		return nil
	}
	return atomicfile.WriteBytes(path, content)
}

func hasContent(path string, content []byte) bool {
	present, err := os.ReadFile(path)
	return err == nil && bytes.Equal(present, content)
}
