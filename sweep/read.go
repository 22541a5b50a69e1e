package sweep

import (
	"errors"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep/internal/store"
)

// The tables in a sweep's folder: a row for each run, and a row for each setting over its seeds.
// A folder with a sequence also has a row for each task of each such run, and one with a
// search the best settings.
const (
	ResultsFile = "results.csv"
	SummaryFile = "summary.csv"
	TasksFile   = "tasks.csv"
	BestFile    = "best.csv"
)

// Read returns every result in a folder, in the order of results.csv and with paths as their
// plans spelled them. If files are damaged, the other results come with the error.
//
// Each Config can be given to [engine.Train] as it is, from any working folder: see
// [engine.RestoreConfig]. A folder may hold results of several revisions, so check each
// Revision against [engine.Config.Revision] before you compare figures.
func Read(dir string) ([]engine.Result, error) {
	status, err := store.At(dir).Status()
	for _, damage := range status.Damaged {
		err = errors.Join(err, exportDamage(damage))
	}
	results := make([]engine.Result, len(status.Records))
	for i, record := range status.Records {
		results[i] = record.Result
	}
	return results, err
}

// ReadTable returns the header and the rows of [ResultsFile], [SummaryFile], [TasksFile] or [BestFile], and
// the files that had to be left out. It makes them from the results, so they are up to date while a sweep
// runs and after one was killed, when the file of that name is not. It changes nothing in the folder.
func ReadTable(dir, name string) (rows [][]string, damaged []*Damage, err error) {
	folder := store.At(dir)
	status, err := folder.Status()
	if err != nil {
		return nil, nil, err
	}
	for _, damage := range status.Damaged {
		damaged = append(damaged, exportDamage(damage))
	}
	rows, err = folder.Table(name, status.Records)
	return rows, damaged, err
}

// Damage is a file in a sweep's folder that cannot be used.
type Damage struct {
	Path  string
	Cause error
}

func (d *Damage) Error() string { return (&store.Damage{Path: d.Path, Cause: d.Cause}).Error() }

func exportDamage(d *store.Damage) *Damage { return &Damage{Path: d.Path, Cause: d.Cause} }
