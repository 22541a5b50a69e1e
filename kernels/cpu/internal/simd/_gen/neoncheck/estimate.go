package main

import (
	"encoding/json"
	"fmt"
	"log"
	"regexp"
	"strings"
)

// core is one of LLVM's models of a CPU.
type core struct {
	name string
	// vector and memory match the model's names for those units.
	vector, memory *regexp.Regexp
}

var cores = []core{
	{"apple-m1", regexp.MustCompile(`^CyUnitV\.`), regexp.MustCompile(`^CyUnitLS`)},
	{"neoverse-v2", regexp.MustCompile(`^V2UnitV\d`), regexp.MustCompile(`^V2UnitL`)},
	{"neoverse-n1", regexp.MustCompile(`^N1UnitV\d`), regexp.MustCompile(`^N1UnitL`)},
}

const legend = `ESTIMATES from llvm-mca, with all data in the first cache and no branch mispredicted. Nothing was timed.
For each core: the cycles of one turn of the loop, and the share of them that its vector (FMA) units
or its load and store units need, whichever is more. LLVM models every Apple core as the A7 of 2013.
A loop that only prefetches or walks bits has little use for either kind of unit.

`

// analysis is what is needed of llvm-mca's JSON.
type analysis struct {
	CodeRegions []struct {
		Instructions         []string
		SummaryView          struct{ TotalCycles, Iterations float64 }
		ResourcePressureView struct {
			ResourcePressureInfo []struct {
				InstructionIndex, ResourceIndex int
				ResourceUsage                   float64
			}
		}
	}
	TargetInfo struct{ Resources []string }
}

func (c core) analyse(loops []loop) (a analysis) {
	var source strings.Builder
	for _, l := range loops {
		fmt.Fprintf(&source, "# LLVM-MCA-BEGIN\n%s\n# LLVM-MCA-END\n", strings.Join(l.instructions, "\n"))
	}
	output := llvm("llvm-mca", source.String(), "-mtriple=aarch64", "-mcpu="+c.name, "-iterations=200", "-json")
	if err := json.Unmarshal([]byte(output), &a); err != nil {
		log.Fatal(err)
	}
	return a
}

// busy returns the cycles for which one turn of a loop occupies the average unit of a kind.
func (a analysis) busy(loop int, kind *regexp.Regexp) float64 {
	var cycles, units float64
	for _, name := range a.TargetInfo.Resources {
		if kind.MatchString(name) {
			units++
		}
	}
	if units == 0 {
		log.Fatalf("this LLVM has no units that match %s", kind)
	}
	region := a.CodeRegions[loop]
	for _, use := range region.ResourcePressureView.ResourcePressureInfo {
		// The totals follow the last instruction.
		if use.InstructionIndex == len(region.Instructions) && kind.MatchString(a.TargetInfo.Resources[use.ResourceIndex]) {
			cycles += use.ResourceUsage
		}
	}
	return cycles / units
}

func printEstimates(loops []loop) {
	fmt.Printf("%s%-18s %12s %5s", legend, "inner loop of", "instructions", "FMAs")
	var analyses []analysis
	for _, c := range cores {
		fmt.Printf(" %19s", c.name)
		analyses = append(analyses, c.analyse(loops))
	}
	for i, l := range loops {
		fmt.Printf("\n%-18s %12d %5d", l.kernel, len(l.instructions), l.count("fmla", "fmls", "fmadd"))
		for j, c := range cores {
			summary := analyses[j].CodeRegions[i].SummaryView
			cycles, bound, units := summary.TotalCycles/summary.Iterations, analyses[j].busy(i, c.vector), "vector"
			if memory := analyses[j].busy(i, c.memory); memory > bound {
				bound, units = memory, "memory"
			}
			fmt.Printf(" %7.1f %3.0f%% %s", cycles, 100*bound/cycles, units)
		}
	}
	fmt.Println()
}
