package store

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/gpurun/gpurun/internal/files/csvtext"
)

// taskColumns follow the settings. accuracy is that on the task itself at its own end, and
// final_accuracy at the end of the sequence.
var taskColumns = []string{"seed", "task", "status", "samples", "accuracy", "final_accuracy"}

// taskRows has a row for each task that a run began.
func taskRows(records []*Record, columns []string) [][]string {
	records = slices.DeleteFunc(slices.Clone(records), func(r *Record) bool { return len(r.Tasks) == 0 })
	energies, mostTasks := energyColumnsOf(records), 0
	for _, r := range records {
		mostTasks = max(mostTasks, len(r.Tasks[0].Accuracies))
	}
	header := slices.Concat(textCells(columns...), taskColumns, energies.Header())
	for task := range mostTasks {
		header = append(header, fmt.Sprint("accuracy_", task+1))
	}
	rows := [][]string{append(header, "file", "revision")}
	for _, r := range records {
		final := r.Tasks[len(r.Tasks)-1].Accuracies
		for i, task := range r.Tasks {
			row := slices.Concat(r.settingCells(columns), textCells(r.Settings["seed"], strconv.Itoa(i+1), string(task.Status)),
				[]string{csvtext.Int(task.Samples), accuracyCell(task.Accuracies, i), accuracyCell(final, i)}, energies.Cells(task.Energy))
			for other := range mostTasks {
				row = append(row, accuracyCell(task.Accuracies, other))
			}
			rows = append(rows, append(row, r.file(), strconv.Itoa(r.Revision)))
		}
	}
	return rows
}

// accuracyCell is empty for a task beyond the sequence's last.
func accuracyCell(accuracies []float64, task int) string {
	if task >= len(accuracies) {
		return ""
	}
	return csvtext.Float(accuracies[task])
}
