package store

import (
	"encoding/json"
	"os"

	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

// Failure is the last error of a run that has no result, or only an outdated one.
type Failure struct {
	Format int    `json:"format"`
	ID     string `json:"id"`
	// Run holds the flags of gpurun train that repeat it.
	Run   string `json:"run"`
	Error string `json:"error"`
}

// SaveFailure keeps an error for [Store.Status]. It does not stop the run from being tried again.
func (s *Store) SaveFailure(f Failure) error {
	f.Format = format
	text, err := json.Marshal(f)
	if err == nil {
		err = os.MkdirAll(s.Path(failedFolder), 0o777)
	}
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(s.Path(failedFolder, f.ID+".json"), append(text, '\n'))
}

// loadFailure returns nil if the run's last try did not fail.
func (s *Store) loadFailure(id string) *Failure {
	var failure Failure
	// A manifest may have been edited to hold anything.
	if !isID(id) || readJSON(s.Path(failedFolder, id+".json"), &failure) != nil {
		return nil
	}
	return &failure
}
