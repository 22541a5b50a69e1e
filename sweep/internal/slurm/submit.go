package slurm

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

// Submit hands the array to sbatch, passes on its warnings, and returns the job's number.
func (a *Array) Submit(ctx context.Context, note func(string)) (string, error) {
	if _, err := exec.LookPath("sbatch"); err != nil {
		return "", errors.New("--slurm needs sbatch, which is not on the PATH: run this on the cluster's login node")
	}
	if err := a.write(); err != nil {
		return "", err
	}
	var stderr bytes.Buffer
	sbatch := exec.CommandContext(ctx, "sbatch", a.arguments...)
	sbatch.Stderr, sbatch.Env = &stderr, sbatchEnvironment()
	stdout, err := sbatch.Output()
	number, remarks := jobNumber(string(stdout)), strings.TrimSpace(stderr.String())
	if err != nil && ctx.Err() == nil && number == "" {
		return "", fmt.Errorf("sbatch failed (%w): %s", err, cmp.Or(remarks, strings.TrimSpace(string(stdout))))
	}
	if remarks != "" {
		note(remarks)
	}
	// With --wait or SBATCH_WAIT, sbatch prints the number and then lasts as long as the job.
	switch {
	case err != nil && ctx.Err() != nil:
		if number != "" {
			note(fmt.Sprintf("job %[1]s was submitted and goes on: scancel %[1]s stops it", number))
		}
		return "", ctx.Err()
	case err != nil:
		return "", fmt.Errorf("job %s was submitted, but sbatch then failed (%w), as it does with --wait when a task fails: see the logs in %s", number, err, a.Folder)
	case a.testOnly:
		return "", errors.New("nothing was submitted, because of sbatch's --test-only: leave it out to submit")
	case number == "":
		return "", fmt.Errorf("sbatch succeeded but printed no job number (its output was %q): look for the job with squeue before you submit again", bytes.TrimSpace(stdout))
	}
	return number, nil
}

func (a *Array) write() error {
	if err := os.MkdirAll(a.Folder, 0o777); err != nil {
		return err
	}
	if err := atomicfile.WriteBytes(a.path("job.json"), a.job); err != nil {
		return err
	}
	return atomicfile.WriteBytes(a.path("job.sh"), []byte(a.Script))
}

// sbatchEnvironment leaves out SBATCH_ARRAY_INX, which would replace the script's --array. It
// also leaves out the allocation of any job that we are in, such as an interactive one: the
// tasks would inherit those variables, and take them for their own.
func sbatchEnvironment() []string {
	return slices.DeleteFunc(os.Environ(), func(variable string) bool {
		name, _, _ := strings.Cut(variable, "=")
		return name == "SBATCH_ARRAY_INX" || slices.Contains(allocationVariables, name)
	})
}

// jobLines match the line with the job's number, the surest first: what --parsable prints,
// what sbatch prints without it, and the last word of a site's wrapper around sbatch.
var jobLines = []*regexp.Regexp{
	regexp.MustCompile(`(?m)^(\d+)(?:;\S+)?\s*$`),
	regexp.MustCompile(`Submitted batch job (\d+)`),
	regexp.MustCompile(`(?i)\bjob\b.*\s(\d+)(?:;\S+)?\s*$`),
}

// jobNumber returns "" if the output of sbatch names no job.
func jobNumber(output string) string {
	for _, line := range jobLines {
		if matches := line.FindAllStringSubmatch(output, -1); matches != nil {
			return matches[len(matches)-1][1]
		}
	}
	return ""
}
