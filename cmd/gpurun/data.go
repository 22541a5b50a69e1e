package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/dataset"
)

func init() {
	register("data", "List the named data sets, or show how one is understood.", &dataCommand{})
}

type dataCommand struct {
	Data string `arg:"" optional:"" name:"data" help:"A data set's name, folder or file."`
	readingFlags
	JSON bool `name:"json" help:"Print one JSON object."`
}

func (*dataCommand) Help() string {
	return `Reads the data exactly as "gpurun train --data" would, and downloads a named data set if need be.

Examples:

  gpurun data
  gpurun data fashion-mnist
  gpurun data iris.csv --label-column species --validation-fraction 0.2`
}

func (c *dataCommand) Run(ctx context.Context) error {
	if c.Data == "" {
		return c.listNames()
	}
	source := c.config(c.Data).Source()
	set, err := loadWithBar(ctx, source)
	unsplit := errors.Is(err, dataset.ErrNoTestSplit)
	if info, statErr := os.Stat(c.Data); unsplit && statErr == nil && info.Mode()&os.ModeNamedPipe == 0 {
		// Data can be described before it is split: it stands in for its own validation split.
		source.Validation = c.Data
		set, err = dataset.Load(ctx, source)
	}
	if err != nil {
		return err
	}
	printNotes(set.Notes())
	report := describeData(set, unsplit)
	if c.JSON {
		return json.NewEncoder(os.Stdout).Encode(report)
	}
	return report.print(os.Stdout)
}

func (c *dataCommand) listNames() error {
	if c.anyGiven() {
		return usageErrorf("--validation, --validation-fraction, --label-column, --drop-columns and --header have no effect without a data set's name or path")
	}
	var text strings.Builder
	var names []map[string]string
	for _, named := range dataset.Names() {
		fmt.Fprintf(&text, "%s: %s\n  credit:  %s\n  licence: %s\n\n", named.Name, named.Description, named.Credit, named.Licence)
		names = append(names, map[string]string{"name": named.Name, "description": named.Description, "credit": named.Credit, "licence": named.Licence})
	}
	if c.JSON {
		return json.NewEncoder(os.Stdout).Encode(map[string]any{"format": 1, "names": names})
	}
	_, err := fmt.Print(text.String(), "--data also takes the path of IDX, .npz, CSV, ARFF, Parquet, libsvm or CIFAR data.\n\"gpurun data PATH\" shows how it is understood.\n")
	return err
}

// dataReport is what `gpurun data --json` prints. Data that is not split has no validation or checksum.
type dataReport struct {
	Format     int          `json:"format"`
	Inputs     int          `json:"inputs"`
	Classes    []string     `json:"classes"`
	Train      *splitReport `json:"train"`
	Validation *splitReport `json:"validation"`
	Smallest   float64      `json:"smallest"`
	Largest    float64      `json:"largest"`
	Scale      float64      `json:"scale"`
	Mean       float64      `json:"mean"`
	Density    float64      `json:"density"`
	Checksum   string       `json:"checksum,omitempty"`
}

type splitReport struct {
	Samples  int    `json:"samples"`
	PerClass []int  `json:"per_class"`
	Origin   string `json:"origin"`
}

func describeData(set *dataset.Set, unsplit bool) dataReport {
	report := dataReport{Format: 1, Inputs: set.Inputs(), Classes: set.Classes(), Scale: set.Scale(), Mean: set.Mean() * set.Scale(), Density: set.Density()}
	report.Smallest, report.Largest = set.Range()
	describe := func(split *dataset.Split, origin string) *splitReport {
		counts := make([]int, len(report.Classes))
		for sample := range split.Len() {
			counts[split.Label(sample)]++
		}
		return &splitReport{Samples: split.Len(), PerClass: counts, Origin: origin}
	}
	train, validation := set.Origin()
	report.Train = describe(set.Train(), train)
	if !unsplit {
		report.Validation, report.Checksum = describe(set.Validation(), validation), set.Checksum()
	}
	return report
}

func (s *splitReport) String() string {
	if s == nil {
		return "none: training needs --validation PATH or --validation-fraction F"
	}
	return fmt.Sprintf("%s samples from %s", humanize.Comma(int64(s.Samples)), s.Origin)
}

func (r dataReport) print(out io.Writer) error {
	scale := "1"
	if r.Scale != 1 {
		scale = fmt.Sprintf("1/%.0f", 1/r.Scale)
	}
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "training\t%v\nvalidation\t%v\n", r.Train, r.Validation)
	fmt.Fprintf(w, "inputs\t%d, from %.7g to %.7g, %.1f%% not zero\n", r.Inputs, r.Smallest, r.Largest, 100*r.Density)
	fmt.Fprintf(w, "scale\t%s\nmean\t%.6g after scaling\n", scale, r.Mean)
	fmt.Fprintf(w, "classes\t%d: %s\n", len(r.Classes), r.listClasses())
	fmt.Fprintf(w, "class size\t%d to %d training samples\n", slices.Min(r.Train.PerClass), slices.Max(r.Train.PerClass))
	if r.Checksum != "" {
		fmt.Fprintf(w, "checksum\t%s\n", r.Checksum)
	}
	return w.Flush()
}

// listClasses quotes labels that would otherwise run together or drive the terminal.
func (r dataReport) listClasses() string {
	const shown = 64
	names := slices.Clone(r.Classes[:min(shown, len(r.Classes))])
	for i, name := range names {
		if quoted := strconv.Quote(name); len(quoted) != len(name)+2 || strings.Contains(name, ",") {
			names[i] = quoted
		}
	}
	if len(r.Classes) > shown {
		names = append(names, "…")
	}
	return strings.Join(names, ", ")
}
