//go:build unix

package slurm

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// onPath makes shell scripts the only programs on the PATH.
func onPath(t *testing.T, scripts map[string]string) {
	dir := t.TempDir()
	for name, body := range scripts {
		if err := os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\n"+body+"\n"), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir)
}

func TestArrayLimit(t *testing.T) {
	for body, want := range map[string]int{
		"exit 1": defaultArraySize,
		"echo 'MaxJobCount = 9'; echo 'MaxArraySize            = 40'":                      40,
		"echo 'MaxArraySize = 40'; echo 'SchedulerParameters = defer,max_array_tasks=7,x'": 7,
		"echo 'MaxArraySize = 0'": 0,
	} {
		onPath(t, map[string]string{"scontrol": body})
		if got := arrayLimit(t.Context()); got != want {
			t.Errorf("%s gave %d", body, got)
		}
	}
}

func TestScriptKeepsEveryPathAsText(t *testing.T) {
	paths := []string{"a b", `it's`, `"q"`, "$(echo no)", "`echo no`", "x;echo no", "*", "~", "#c", `back\slash`, "%j", "new\necho no", "\n#SBATCH --mem=1", "größe"}
	a := &Array{Tasks: 3, arguments: paths}
	script := exec.Command("/bin/sh", "-c", a.script(append([]string{"printf", `%s\0`}, paths...)))
	script.Env = append(os.Environ(), "SLURM_ARRAY_TASK_ID=2")
	out, err := script.Output()
	if want := append(slices.Clone(paths), "--array-task", "2", ""); err != nil || !slices.Equal(strings.Split(string(out), "\x00"), want) {
		t.Errorf("%v: the command got %q", err, out)
	}
}

func TestSubmit(t *testing.T) {
	for _, name := range []string{"SBATCH_ARRAY_INX", "SLURM_MEM_PER_NODE", "SLURM_MEM_PER_GPU", "SBATCH_ACCOUNT"} {
		t.Setenv(name, "7")
	}
	for body, want := range map[string]string{
		`echo "42$SBATCH_ARRAY_INX$SLURM_MEM_PER_NODE$SLURM_MEM_PER_GPU"`: "job 42.",
		`echo "42$SBATCH_ACCOUNT"`:                                        "job 427.",
		`echo Welcome; echo "42;cluster"`:                                 "job 42.",
		`echo 42; echo "Hours left for this job: 900"`:                    "job 42.",
		`echo "Submitted batch job 42 on cluster number2"`:                "job 42.",
		`echo "Your job is 42"`:                                           "job 42.",
		"echo 'invalid partition' >&2; exit 1":                            "sbatch failed (exit status 1): invalid partition",
		"echo 42; exit 1":                                                 "job 42 was submitted, but",
		"echo slurm 22.05.8":                                              "sbatch succeeded but printed no job number",
		"":                                                                "sbatch succeeded but printed no job number",
	} {
		onPath(t, map[string]string{"sbatch": body})
		number, err := (&Array{Folder: t.TempDir()}).Submit(t.Context(), nil)
		got := "job " + number + "."
		if err != nil {
			got = err.Error()
		}
		if !strings.HasPrefix(got, want) {
			t.Errorf("%s gave %s", body, got)
		}
	}
	onPath(t, nil)
	if _, err := new(Array).Submit(t.Context(), nil); err == nil || !strings.Contains(err.Error(), "login node") {
		t.Errorf("without sbatch: %v", err)
	}
}

func TestInterruptedWaitNamesTheJob(t *testing.T) {
	pipe := filepath.Join(t.TempDir(), "pipe")
	if err := exec.Command("mkfifo", pipe).Run(); err != nil {
		t.Fatal(err)
	}
	// The first use of the pipe tells the test that the number is out; the second never ends.
	onPath(t, map[string]string{"sbatch": "echo 42; echo >" + quote([]string{pipe}) + "; read line <" + quote([]string{pipe})})
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		defer cancel()
		_, _ = os.ReadFile(pipe)
	}()
	var notes string
	_, err := (&Array{Folder: t.TempDir()}).Submit(ctx, func(line string) { notes += line })
	if !errors.Is(err, context.Canceled) || !strings.Contains(notes, "scancel 42") {
		t.Errorf("%v, with the notes %q", err, notes)
	}
}

func TestAllocation(t *testing.T) {
	for variables, mebibytes := range map[string]float64{
		"":                 0,
		"MEM_PER_NODE=100": 100,
		"MEM_PER_CPU=256":  1024,
		"MEM_PER_GPU=300 GPUS_ON_NODE=2 JOB_GPUS=0,1":   600,
		"MEM_PER_GPU=300 JOB_GPUS=0,2,3":                900,
		"MEM_PER_GPU=300 JOB_GPUS=0,2,3 STEP_GPUS=2":    300,
		"MEM_PER_GPU=300 GPUS_ON_NODE=2 MEM_PER_NODE=7": 600,
		"MEM_PER_GPU=300 MEM_PER_NODE=100":              100,
	} {
		for _, name := range allocationVariables {
			t.Setenv(name, "")
		}
		for variable := range strings.FieldsSeq("CPUS_ON_NODE=4 " + variables) {
			name, value, _ := strings.Cut(variable, "=")
			t.Setenv("SLURM_"+name, value)
		}
		if cpus, memory := Allocation(); cpus != 4 || memory != mebibytes*(1<<20) {
			t.Errorf("%s gave %d CPUs and %v bytes", variables, cpus, memory)
		}
	}
}
