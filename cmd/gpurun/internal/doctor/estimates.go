package doctor

import (
	_ "embed"
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// estimatesCSV holds the figures of the model in kernels/cuda/internal/ptx. No GPU was timed for them.
//
//go:embed estimates.csv
var estimatesCSV string

// estimate is the model's µs for a training sample on an RTX A6000, rounded as the model gives it.
type estimate struct{ oneRun, fullGPU string }

func estimateFor(rule string, hidden int) (estimate, error) {
	rows, err := csv.NewReader(strings.NewReader(estimatesCSV)).ReadAll()
	if err != nil {
		return estimate{}, fmt.Errorf("the built-in estimates: %w", err)
	}
	at := slices.IndexFunc(rows, func(row []string) bool { return row[0] == rule && row[1] == strconv.Itoa(hidden) })
	if at < 0 {
		return estimate{}, fmt.Errorf("the built-in estimates lack %s with %d hidden units", rule, hidden)
	}
	return estimate{rows[at][2], rows[at][3]}, nil
}
