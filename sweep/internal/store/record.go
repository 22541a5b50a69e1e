package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/settings"
)

// format is the version of the files in a folder.
const format = 1

// ErrNewer marks a file that a later gpurun wrote. It is not damaged, so it is never replaced.
var ErrNewer = errors.New("was written by a newer gpurun: upgrade, or use another folder")

// Record is a finished run. A figure that was not finite is NaN.
type Record struct {
	// Result.Config has the paths as the plan spelled them.
	engine.Result
	ID string
	// Group is the same for runs that differ only in their seed.
	Group string
	// Stopped is set if a search ended the run early. Its figures are then lower bounds of those that
	// its settings would give.
	Stopped bool
	// Version is that of the gpurun that ran it.
	Version string
	// Settings holds each stored setting as it would be typed after its flag; one that had
	// no effect is absent. It also has each constant k of the formulas as param.k.
	Settings map[string]string
	// laterSettings names those that this version does not have.
	laterSettings []string
}

// encode writes the object of `gpurun train --json` with a few more members. The plan's folder
// is left out if it is empty.
func (r *Record) encode(planFolder string) ([]byte, error) {
	text, err := r.MarshalJSON()
	if err != nil {
		return nil, err
	}
	text = fmt.Appendf(text[:len(text)-1], `,"id":%q,"group":%q`, r.ID, r.Group)
	if r.Stopped {
		text = append(text, `,"stopped":true`...)
	}
	if planFolder != "" {
		quoted, _ := json.Marshal(planFolder) // a string cannot fail
		text = fmt.Appendf(text, `,"plan_folder":%s`, quoted)
	}
	return append(append(text, checksumMember(text)...), '\n'), nil
}

// resultFile is what decode reads of a file.
type resultFile struct {
	Format                        int
	Status                        engine.Status
	Samples                       int64
	Accuracy, Simpson, Forgetting float64
	Device, Version, ID, Group    string
	SIMD                          string
	Revision                      int
	Stopped                       bool
	PlanFolder                    string `json:"plan_folder"`
	Energy                        storedBill
	Tasks                         []storedTask
	Seconds                       engine.Seconds
	Config                        map[string]settingText
}

// settingText is a JSON value as it would be typed after a flag. Null is empty.
type settingText string

func (s *settingText) UnmarshalJSON(value []byte) error {
	switch {
	case value[0] == '"' && bytes.ContainsRune(value, '\\'):
		return json.Unmarshal(value, (*string)(s))
	case value[0] == '"':
		*s = settingText(value[1 : len(value)-1])
	case value[0] == '[':
		*s = settingText(strings.Join(strings.Fields(string(value[1:len(value)-1])), ""))
	case value[0] != 'n':
		*s = settingText(value)
	}
	return nil
}

func (s *Store) decode(text []byte, id string) (*Record, error) {
	if err := verify(text); err != nil {
		return nil, err
	}
	// A null leaves a number as it was.
	nan := math.NaN()
	file := resultFile{Accuracy: nan, Simpson: nan, Forgetting: nan}
	file.Config = make(map[string]settingText, len(defaultTexts)+1)
	err := json.Unmarshal(text, &file)
	switch {
	case file.Format > format:
		return nil, ErrNewer
	case err != nil:
		return nil, err
	case file.ID != id:
		return nil, fmt.Errorf("it holds another run, %s", file.ID)
	}
	hasCost := file.Config["cost"] != ""
	record := &Record{ID: id, Group: file.Group, Stopped: file.Stopped, Version: file.Version, Result: engine.Result{
		Status: file.Status, Samples: file.Samples, Accuracy: file.Accuracy, Device: file.Device, Energy: file.Energy.bill(hasCost),
		Simpson: file.Simpson, Seconds: file.Seconds, DataChecksum: string(file.Config["data-checksum"]),
		SIMD: file.SIMD, Revision: max(file.Revision, firstRevision), Forgetting: file.Forgetting,
	}}
	record.setSettings(file.Config, s.decodeFolder(file.PlanFolder))
	for _, task := range file.Tasks {
		record.Tasks = append(record.Tasks, task.task(hasCost))
	}
	return record, nil
}

func (r *Record) setSettings(stored map[string]settingText, planFolder string) {
	r.Settings = make(map[string]string, len(stored))
	for name, text := range stored {
		if text != "" {
			r.Settings[name] = string(text)
			if _, known := defaultTexts[name]; !known {
				r.laterSettings = append(r.laterSettings, name)
			}
		}
	}
	r.setParams()
	// A value that only a later version understands stays as text.
	r.Config, _ = engine.RestoreConfig(r.Settings, planFolder)
	unused := r.Config.Unused()
	for _, s := range settings.Of(new(engine.Config)) {
		// A run from before a setting was added has its default, and belongs with later seeds that say so.
		if _, isStored := stored[s.Name]; !isStored && unused[s.Name] == "" && defaultTexts[s.Name] != "" {
			r.Settings[s.Name] = defaultTexts[s.Name]
		}
		// JSON has a list for each layer where a flag has one number for both.
		if text := r.Settings[s.Name]; strings.Contains(text, ",") && s.Set(text) == nil {
			r.Settings[s.Name] = s.String()
		}
	}
}
