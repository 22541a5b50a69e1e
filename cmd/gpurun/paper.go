package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper"
	"github.com/gpurun/gpurun/sweep"
)

func init() {
	register("paper", "Reproduce the paper's figures, and check its claims.", &paperCommand{})
}

type paperCommand struct {
	Names          []string      `arg:"" optional:"" name:"experiment" help:"fig1 to fig6, alternatives, combined, followups, depth, feedback or sequence (all of them)."`
	Preset         string        `default:"quick" enum:"quick,full,tiny" help:"quick (one seed, small networks), full (the paper's sizes, three seeds) or tiny (a self-test)."`
	Seeds          *int          `placeholder:"N" help:"Repeat every run with seeds 1 to N (3 in the full preset, otherwise 1)."`
	MaxHidden      int           `placeholder:"N" help:"End the curves against size at this many hidden units."`
	Data           string        `group:"Data" default:"mnist" placeholder:"NAME|PATH" help:"A data set's name, folder or file."`
	TargetAccuracy float64       `placeholder:"A" help:"The accuracy to learn to (0.95 for mnist, 0.85 for fashion-mnist)."`
	PrintPlan      printPlanFlag `help:"Print the experiments' sweep plan, and run nothing."`
	Plan           string        `placeholder:"FILE.toml" help:"Run and draw this edited plan in place of the experiments' own."`
	paperDataFlags
	sweepFlags
}

// printPlanFlag needs no --out.
type printPlanFlag bool

func (printPlanFlag) BeforeApply(parsed *kong.Context) error {
	for _, flag := range parsed.Flags() {
		flag.Required = false
	}
	return nil
}

func (*paperCommand) Help() string {
	return `Runs the experiments as a sweep, so it resumes and shares runs between figures. It writes each figure as PNG, SVG, PDF and CSV, the verdicts on the paper to DIR/claims.csv, and all of it to DIR/index.html.

  gpurun paper --out paper
  gpurun paper --out paper --preset full --seeds 8
  gpurun paper fig3 --print-plan > fig3.toml
  gpurun paper fig3 --plan fig3.toml --out paper`
}

func (c *paperCommand) Run(ctx context.Context) error {
	chosen, err := c.experiments()
	if err != nil {
		return err
	}
	study, err := paper.NewStudy(c.Preset, c.Data, c.TargetAccuracy, c.MaxHidden)
	if err == nil && c.Seeds != nil {
		study, err = study.WithSeeds(*c.Seeds)
	}
	if err != nil {
		return withExitCode(exitUsage, err)
	}
	if study.DataSettings, err = c.dataSettings(); err != nil {
		return err
	}
	if c.PrintPlan {
		return c.printPlan(study, chosen)
	}
	plans, err := c.plans(study, chosen)
	if err != nil {
		return asUsage(err)
	}
	var toRun []*sweep.Plan
	for _, e := range chosen {
		toRun = append(toRun, plans[e.Name].all)
	}
	sweepErr := c.perform(ctx, slices.Compact(toRun)...)
	if c.DryRun || sweepErr != nil && (ctx.Err() != nil || !errors.Is(sweepErr, sweep.ErrRunsFailed)) {
		return sweepErr
	}
	return errors.Join(sweepErr, c.report(ctx, study, chosen, plans, sweepErr != nil))
}

// experiments returns those named, in the paper's order.
func (c *paperCommand) experiments() ([]paper.Experiment, error) {
	all := paper.Experiments()
	var names []string
	for _, e := range all {
		names = append(names, e.Name)
	}
	for _, name := range c.Names {
		if !slices.Contains(names, name) {
			return nil, usageErrorf("%q is not an experiment: choose from %s", name, strings.Join(names, ", "))
		}
	}
	return slices.DeleteFunc(all, func(e paper.Experiment) bool { return len(c.Names) > 0 && !slices.Contains(c.Names, e.Name) }), nil
}

func (c *paperCommand) printPlan(study paper.Study, chosen []paper.Experiment) error {
	if c.Plan != "" {
		return usageErrorf("--print-plan cannot be combined with --plan")
	}
	text, err := study.Plan(chosen...)
	if err == nil {
		_, err = fmt.Print(text)
	}
	return err
}

// experimentPlan has all the runs of an experiment, and those of its plain grids. The others are only searched.
type experimentPlan struct{ all, plain *sweep.Plan }

func planOf(study paper.Study, e paper.Experiment) (experimentPlan, error) {
	parse := func(text string, err error) (*sweep.Plan, error) {
		if err != nil {
			return nil, err
		}
		return sweep.ParsePlan(e.Name, text)
	}
	all, err := parse(study.Plan(e))
	if err != nil {
		return experimentPlan{}, err
	}
	plain, err := parse(study.PlainPlan(e))
	return experimentPlan{all, plain}, err
}

// plans returns a plan under each experiment's name. The user's own serves all those chosen, and
// its runs are all taken as they are.
func (c *paperCommand) plans(study paper.Study, chosen []paper.Experiment) (map[string]experimentPlan, error) {
	plans := map[string]experimentPlan{}
	for _, e := range paper.Experiments() {
		var err error
		if plans[e.Name], err = planOf(study, e); err != nil {
			return nil, err
		}
	}
	if c.Plan == "" {
		return plans, nil
	}
	edited, err := sweep.ReadPlan(c.Plan)
	if err != nil {
		return nil, err
	}
	warning := ""
	for config := range edited.Configs() {
		// Figures tell runs apart by their rule, and would mix those of two tasks.
		if config.Data != study.Data || config.TargetAccuracy != 0 && config.TargetAccuracy != study.Target {
			return nil, usageErrorf("%s learns %s to %g, but the figures are for %s to %g: give one task in the plan, and the same with --data and --target-accuracy",
				c.Plan, config.Data, config.TargetAccuracy, study.Data, study.Target)
		}
		if warning == "" {
			warning = c.readOtherwise(config, c.Plan)
		}
	}
	if warning != "" {
		printNote(warning)
	}
	for _, e := range chosen {
		plans[e.Name] = experimentPlan{edited, edited}
	}
	return plans, nil
}
