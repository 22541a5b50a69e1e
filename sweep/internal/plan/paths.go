package plan

import (
	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/locate"
	"github.com/gpurun/gpurun/internal/settings/sequence"
)

// Locate returns the settings with paths that can be opened from the working folder.
func (p *Plan) Locate(c engine.Config) engine.Config {
	c.Data, c.Validation, c.Init, c.Order = p.locateData(c.Data), p.locateData(c.Validation), p.locate(c.Init), p.locate(c.Order)
	if tasks, _ := sequence.Parse(c.Sequence); tasks.Kind == sequence.List {
		for i, set := range tasks.Sets {
			tasks.Sets[i] = p.locateData(set)
		}
		c.Sequence = tasks.String()
	}
	return c
}

func (p *Plan) locateData(nameOrPath string) string {
	if dataset.IsName(nameOrPath) {
		return nameOrPath
	}
	return p.locate(nameOrPath)
}

func (p *Plan) locate(path string) string { return locate.From(p.Folder, path) }
