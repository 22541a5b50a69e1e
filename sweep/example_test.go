package sweep_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep"
)

func ExampleRun() {
	dir, err := os.MkdirTemp("", "results")
	if err != nil {
		log.Fatal(err)
	}
	results, err := sweep.Run(context.Background(), "testdata/format1/plan.toml", dir, sweep.Options{Device: "cpu"})
	if err != nil {
		log.Fatal(err)
	}
	for _, r := range results {
		fmt.Println(r.Config.LR, r.Config.Mask, r.Config.Seed, r.Status)
	}
	_ = os.RemoveAll(dir)
	// Output:
	// 0.02,0.005 none 1 limit
	// 0.02,0.005 none 2 limit
	// 0.01 synapse 1 limit
	// 1e+09 none 1 diverged
}

// A stored result's Config trains again, as it is or with changes.
func ExampleRead() {
	results, err := sweep.Read("testdata/format1/results")
	if err != nil {
		log.Fatal(err)
	}
	stored := results[0]
	again, err := engine.Train(context.Background(), stored.Config)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(stored.Config.Mask, stored.Revision, stored.Samples == again.Samples, stored.Energy.M0 == again.Energy.M0)
	// Output: synapse 1 true true
}

// This trains one half of a plan, and then looks at the whole.
func ExampleOpen() {
	dir, err := os.MkdirTemp("", "results")
	if err != nil {
		log.Fatal(err)
	}
	plan, err := sweep.ParsePlan("sizes", "[base]\nhidden = [10, 20]\nmax-samples = 100")
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	whole, err := sweep.Open(ctx, dir, sweep.Options{Device: "cpu"}, plan)
	if err != nil {
		log.Fatal(err)
	}
	half, err := whole.Shard(1, 2)
	if err != nil {
		log.Fatal(err)
	}
	outcome, err := half.Run(ctx)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("trained", outcome.Trained)

	entries, err := whole.List(nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, entry := range entries {
		fmt.Println(entry.Flags, "is pending:", entry.Pending)
	}
	_ = os.RemoveAll(dir)
	// Output:
	// trained 1
	// --hidden 10 --max-samples 100 --seed 1 is pending: true
	// --hidden 20 --max-samples 100 --seed 1 is pending: false
}

func ExampleSweep_Submit() {
	plan, err := sweep.ParsePlan("seeds", "seeds = 10")
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	s, err := sweep.Open(ctx, "results", sweep.Options{Device: "cuda"}, plan)
	if err != nil {
		log.Fatal(err)
	}
	array, err := s.Submit(ctx, sweep.Slurm{Program: "/opt/bin/gpurun", Tasks: 4, Sbatch: []string{"--gres=gpu:1"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("job", array.Job, "has", array.Runs, "runs, and its logs are in", array.Folder)
}

func ExampleReadStatus() {
	status, err := sweep.ReadStatus("testdata/format1/results")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(status.Done, "of", status.Planned, "done,", status.Results[engine.Diverged], "diverged")
	// Output: 4 of 4 done, 1 diverged
}
