package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep"
)

// paperFacts says how the runs behind the page were made.
func paperFacts(study paper.Study, entries map[string]sweep.Entry) [][2]string {
	var seconds float64
	var unconverged, diverged, stopped int
	seeds, devices, versions := map[uint64]bool{}, map[string]bool{}, map[string]bool{}
	for _, entry := range entries {
		r := entry.Result
		seconds += r.Seconds.Load + r.Seconds.Train + r.Seconds.Validate
		seeds[r.Config.Seed], devices[r.Device], versions[entry.Version] = true, true, true
		switch {
		case r.Status == engine.Diverged:
			diverged++
		case r.Status == engine.Budget:
			stopped++
		case !r.Converged():
			unconverged++
		}
	}
	listed := func(set map[string]bool) string { return strings.Join(slices.Sorted(maps.Keys(set)), ", ") }
	return [][2]string{
		{"Preset", study.Preset},
		{"Task", fmt.Sprintf("%s to an accuracy of %g", study.Data, study.Target)},
		{"Seeds", fmt.Sprint(len(seeds))},
		{"Runs", fmt.Sprintf("%d, of which %d were stopped by a search or budget, %d missed the target at their limit and %d diverged", len(entries), stopped, unconverged, diverged)},
		{"Time", roughDuration(time.Duration(seconds*float64(time.Second))) + ", the sum of the runs' own wall-clock times"},
		{"Devices", listed(devices)},
		{"gpurun", listed(versions)},
		{"Model revision", revisionsOf(slices.Collect(maps.Values(entries))).String()},
	}
}
