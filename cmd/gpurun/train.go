package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/events"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/progress"
	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/settings/sequence"
)

func init() {
	command := &trainCommand{}
	register("train", "Train one network, and report what its plasticity cost.", command)
	beforeParse = append(beforeParse, command.adoptFlags)
}

type trainCommand struct {
	Config       engine.Config `embed:""`
	DataChecksum string        `group:"Data" placeholder:"SUM" help:"Refuse data whose checksum is not this one, from a result's config."`

	Save       string `group:"Output" placeholder:"FILE.npz" help:"Save the weights, the masks and, with --per-synapse, each synapse's energy."`
	Curve      string `group:"Output" placeholder:"FILE.csv" help:"Save accuracy and energy at every validation, which is slower."`
	Checkpoint string `group:"Output" placeholder:"FILE" help:"Save the run here at intervals and when it is interrupted, and go on from the file if it is there."`
	JSON       bool   `group:"Output" name:"json" help:"Print the result as one JSON object."`
}

func (*trainCommand) Help() string {
	return `The network learns one sample at a time until it reaches the target accuracy. m0 counts the
changes to its synapses, and m1 sums their sizes. Ctrl-C stops early, with the result so far.

Examples:

  # MNIST to 95%, with every synapse plastic
  gpurun train --hidden 10000

  # Only a subnet of 100 units learns
  gpurun train --hidden 10000 --mask subnet --plastic 100

  # Only the largest 1% of changes are made
  gpurun train --hidden 1000 --select layer --select-fraction 0.01

  # Synaptic caching, with a learning curve
  gpurun train --cache-threshold 0.001 --curve curve.csv

  # Two hidden layers, with random feedback in place of backpropagation
  gpurun train --widths 300,100 --feedback random --feedback-std 0.03

  # Three tasks in turn, each learned by its own 100 units
  gpurun train --sequence permuted:3 --hidden 300 --mask subnet --mask-draw per-task

  # Your own rule and cost, as formulas: momentum, and depression at a fifth of the price
  gpurun train --state 'k*s + dw' --propose '(1 - k)*s' --param k=0.9 --cost 'max(dw, -0.2*dw)'

  # A long run that the same command takes up again after Ctrl-C or a crash
  gpurun train --hidden 100000 --lr 0.003 --checkpoint run.ckpt

  # Your own data, for a fixed number of samples, from a script
  gpurun train --data digits.npz --target-accuracy 0 --max-samples 1e5 --json

Exit codes: 0 reached, limit or budget, 1 failure, 2 bad usage, 3 diverged, 130 interrupted.`
}

func (c *trainCommand) Run(ctx context.Context, parsed *kong.Context) error {
	// A reader that has gone must not cost the run or its files: let the write fail instead.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	typed := typedFlags(parsed)
	if err := c.check(typed); err != nil {
		return err
	}
	began := time.Now()
	data, err := loadWithBar(ctx, c.Config.Source())
	if err != nil {
		return err
	}
	// checkWithData may fill in settings, and the notes are about those that were typed.
	notes := notesBefore(c.Config, data)
	if err := c.checkWithData(data, typed); err != nil {
		return err
	}
	printNotes(notes)
	loading := time.Since(began)
	result, err := c.train(ctx, data)
	if err != nil {
		return err
	}
	result.Seconds.Load += loading.Seconds()
	if err := errors.Join(c.writeFiles(result), c.print(result, data)); err != nil {
		return err
	}
	printNotes(notesAfter(result, data, notes))
	c.settleCheckpoint(result)
	return outcome(result, data)
}

func loadWithBar(ctx context.Context, source dataset.Source) (*dataset.Set, error) {
	bar := progress.New(os.Stderr, "downloading")
	defer bar.Close()
	source.Progress = bar.SetBytes
	return dataset.Load(ctx, source)
}

func (c *trainCommand) train(ctx context.Context, data *dataset.Set) (*engine.Result, error) {
	bar := progress.New(os.Stderr, "training")
	defer bar.Close()
	note := func(note string) { bar.Println("gpurun: " + note) }
	options := []engine.Option{engine.WithData(data), engine.WithNotes(note)}
	show := func(engine.Progress) {}
	if bar.Visible() {
		parsed, _ := sequence.Parse(c.Config.Sequence) // it has been checked
		gauge := trainingGauge{target: c.Config.TargetAccuracy, validationSize: data.Validation().Len(), tasks: parsed.Tasks}
		show, options = gauge.showOn(bar), append(options, engine.WithEstimate())
	}
	if c.Checkpoint != "" {
		show, options = c.announceResuming(note, show), append(options, engine.WithCheckpoint(c.Checkpoint, 0))
	}
	if bar.Visible() && !events.On() {
		defer announceInterrupt(ctx, bar)()
	}
	if c.Curve != "" {
		options = append(options, engine.WithCurve())
	}
	if c.Save != "" {
		options = append(options, engine.WithNetwork())
	}
	result, err := engine.Train(ctx, c.Config, append(options, engine.WithProgress(show))...)
	if errors.Is(err, engine.ErrOtherRun) {
		err = withExitCode(exitUsage, err)
	}
	return result, err
}

// announceInterrupt answers Ctrl-C at once, as a large network takes a while to finish. Nothing
// is printed after the function that it returns.
func announceInterrupt(ctx context.Context, bar *progress.Bar) (stop func()) {
	watch, cancel := context.WithCancel(ctx)
	answered := make(chan struct{})
	context.AfterFunc(watch, func() {
		if ctx.Err() != nil {
			bar.Println("Stopping after a last validation. Ctrl-C again quits without a result.")
		}
		close(answered)
	})
	return func() {
		cancel()
		<-answered
	}
}

func (c *trainCommand) print(result *engine.Result, data *dataset.Set) error {
	out := os.Stdout
	if slices.ContainsFunc(c.outputs(), trainOutput.isStdout) {
		out = os.Stderr
	}
	summary := summarizeRun(result, data.Inputs(), len(data.Classes()))
	events.Send(events.Event{Kind: events.Summary, Text: summary})
	var err error
	if c.JSON {
		encoder := json.NewEncoder(out)
		encoder.SetEscapeHTML(false)
		err = encoder.Encode(result)
	} else {
		_, err = io.WriteString(out, summary)
	}
	if err != nil {
		// Standard error is the last place where the result can be kept.
		fmt.Fprint(os.Stderr, summary)
		return fmt.Errorf("cannot print the result: %w", err)
	}
	return nil
}

func outcome(result *engine.Result, data *dataset.Set) error {
	switch result.Status {
	case engine.Diverged:
		return withExitCode(exitDiverged, errors.New("the run diverged; "+divergenceAdvice(result.Config, data)))
	case engine.Interrupted:
		return withExitCode(exitInterrupted, nil)
	default:
		return nil
	}
}
