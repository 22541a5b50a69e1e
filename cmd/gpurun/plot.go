package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/plotting"
	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

func init() {
	register("plot", "Draw a sweep, learning curves, or the synapses of a saved network.", &plotCommand{})
}

type plotCommand struct {
	Sources []string `arg:"" name:"source" help:"A sweep's folder, results.csv or tasks.csv, files of train --curve, or one of train --save."`
	Out     string   `short:"o" default:"plot.png" placeholder:"FILE" help:"A .png, .svg or .pdf, or .csv for the numbers drawn (plot.png)."`
	X       string   `placeholder:"COLUMN" help:"Along the x axis (the setting with most values; samples for a curve)."`
	Y       []string `placeholder:"COLUMN" help:"Along the y axis, a panel for each (m1; accuracy for a curve). For a network: m0, m1, m_cost, weights or mask."`
	XScale  string   `default:"auto" enum:"auto,log,linear" help:"auto, log or linear."`
	YScale  string   `default:"auto" enum:"auto,log,linear" help:"auto, log or linear; also for an image's colours."`
	Title   string   `placeholder:"TEXT" help:"A heading."`

	By       []string `group:"Sweeps" placeholder:"COLUMN" help:"Draw a curve for each value."`
	Best     []string `group:"Sweeps" placeholder:"SETTING" help:"At each point, take the value with least y (or most accuracy), among runs that converged."`
	Minimise string   `group:"Sweeps" aliases:"minimize" placeholder:"COLUMN" help:"Let --best minimise this column, in place of y."`
	Where    []string `group:"Sweeps" sep:"none" placeholder:"COLUMN=VALUE" help:"Keep only these runs. Repeat it for more columns, or more values of one."`
}

func (*plotCommand) Help() string {
	return `Seeds are averaged and their range is shown. Runs that differ in anything else get their own curve.

  gpurun plot results --x hidden --y m0,m1 --by mask --best plastic
  gpurun plot results --x param.k --y m_cost --by propose
  gpurun plot curve.csv other.csv --x m1 --out curves.pdf
  gpurun plot network.npz --y m0,weights`
}

func (c *plotCommand) Run(ctx context.Context) error {
	format := strings.ToLower(strings.TrimPrefix(filepath.Ext(c.Out), "."))
	if !slices.Contains(figures.Formats, format) {
		return usageErrorf("--out %s should end in .%s", c.Out, strings.Join(figures.Formats, ", ."))
	}
	for _, source := range c.Sources {
		if atomicfile.Same(c.Out, plotting.File(source)) {
			return usageErrorf("--out %s would replace the file that is drawn: choose another name", c.Out)
		}
	}
	figure, err := plotting.Draw(c.Sources, plotting.Request{
		X: c.X, Y: c.Y, By: c.By, Best: c.Best, Minimise: c.Minimise, Where: c.Where, XScale: c.XScale, YScale: c.YScale,
		WholeFormulas: format == "csv", Note: printNote,
	})
	if errors.As(err, new(*plotting.RequestError)) {
		return withExitCode(exitUsage, err)
	} else if err != nil {
		return err
	}
	if format == "csv" && figure.Panels[0].Image != nil {
		return usageErrorf("an image has no CSV form: its numbers are the arrays of %s", c.Sources[0])
	}
	figure.Title = c.Title
	content, lost, err := figure.Render(format)
	if err = errors.Join(err, ctx.Err()); err != nil {
		return err
	}
	if err := atomicfile.WriteBytes(c.Out, content); err != nil {
		return err
	}
	if warning := lost.Warning(c.Out, "give --out a name that ends in .svg"); warning != "" {
		printNote(warning)
	}
	_, err = fmt.Println("Wrote", c.Out)
	return err
}
