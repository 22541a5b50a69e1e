package slurm

import (
	"cmp"
	"os"
	"strconv"
	"strings"
)

// The variables in which Slurm describes a job's share of a node. Memory is in MiB.
const (
	cpusPerTask   = "SLURM_CPUS_PER_TASK"
	cpusOnNode    = "SLURM_CPUS_ON_NODE"
	gpusOnNode    = "SLURM_GPUS_ON_NODE"
	stepGPUs      = "SLURM_STEP_GPUS"
	jobGPUs       = "SLURM_JOB_GPUS"
	memoryPerNode = "SLURM_MEM_PER_NODE"
	memoryPerCPU  = "SLURM_MEM_PER_CPU"
	memoryPerGPU  = "SLURM_MEM_PER_GPU"
)

var allocationVariables = []string{cpusPerTask, cpusOnNode, gpusOnNode, stepGPUs, jobGPUs, memoryPerNode, memoryPerCPU, memoryPerGPU}

// Allocation returns the CPUs and bytes that Slurm gave this process's job on this node, each
// 0 if unknown. Not every cluster enforces them in a way that a process can see.
func Allocation() (cpus int, memory float64) {
	cpus = cmp.Or(number(cpusPerTask), number(cpusOnNode))
	// Where Slurm gives no count of the GPUs, it may still list their indices.
	listed := strings.FieldsFunc(cmp.Or(os.Getenv(stepGPUs), os.Getenv(jobGPUs)), func(r rune) bool { return r == ',' })
	gpus := cmp.Or(number(gpusOnNode), len(listed))
	// A job has only one of the three, unless it inherited another from the job that submitted it.
	mebibytes := cmp.Or(number(memoryPerGPU)*gpus, number(memoryPerNode), number(memoryPerCPU)*cpus)
	return cpus, float64(mebibytes) * (1 << 20)
}

func number(variable string) int {
	value, _ := strconv.Atoi(os.Getenv(variable))
	return max(0, value)
}
