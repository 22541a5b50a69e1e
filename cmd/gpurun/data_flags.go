package main

import (
	"strings"

	"github.com/gpurun/gpurun/engine"
)

// readingFlags are train's flags for how a data set is read and split, for the other subcommands that read one.
type readingFlags struct {
	Validation         string   `group:"Data" placeholder:"PATH" help:"Validate on this file or folder, not on the test split."`
	ValidationFraction float64  `group:"Data" placeholder:"F" help:"Validate on this share of the training samples, held out."`
	LabelColumn        string   `group:"Data" placeholder:"NAME|NUMBER" help:"The column of a table that holds the labels."`
	DropColumns        []string `group:"Data" sep:"none" placeholder:"A[,B...]" help:"Leave out these columns of a table, by name or number; none keeps counters of rows."`
	Header             string   `group:"Data" placeholder:"yes|no" help:"Whether a table's first row names its columns (as the rows show)."`
}

// config returns the default settings, with these flags and the data.
func (f readingFlags) config(data string) engine.Config {
	c := engine.DefaultConfig()
	c.Data, c.Validation, c.ValidationFraction = data, f.Validation, f.ValidationFraction
	c.LabelColumn, c.DropColumns, c.Header = f.LabelColumn, strings.Join(f.DropColumns, ","), f.Header
	return c
}

func (f readingFlags) anyGiven() bool {
	return f.Validation != "" || f.ValidationFraction != 0 || f.LabelColumn != "" || len(f.DropColumns) > 0 || f.Header != ""
}
