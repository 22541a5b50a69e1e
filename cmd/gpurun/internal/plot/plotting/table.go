// Package plotting makes figures of what gpurun writes: a sweep's results, learning curves, and
// the synapses of a saved network.
package plotting

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
	"github.com/gpurun/gpurun/internal/files/csvtext"
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/internal/settings"
)

// RequestError is a request that does not fit its file.
type RequestError struct{ problem string }

func (e *RequestError) Error() string { return e.problem }

func requestErrorf(format string, args ...any) error {
	return &RequestError{fmt.Sprintf(format, args...)}
}

// table is a CSV file with a header. An empty cell is absent from its row.
type table struct {
	path    string
	columns []string
	rows    []map[string]string
}

func readTable(path string) (table, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return table{}, err
	}
	lines, err := csv.NewReader(bytes.NewReader(bytes.TrimPrefix(text, []byte("\ufeff")))).ReadAll()
	if err != nil {
		return table{}, fmt.Errorf("%s is not a CSV table: %w", path, err)
	}
	if len(lines) == 0 || !slices.Contains(lines[0], "samples") || !slices.Contains(lines[0], "accuracy") {
		return table{}, fmt.Errorf("%s is neither a sweep's results.csv nor a file of train --curve: it lacks their comma-separated columns samples and accuracy", path)
	}
	if len(lines) == 1 {
		return table{}, fmt.Errorf("%s has no rows yet", path)
	}
	t := table{path: path, columns: lines[0]}
	for _, line := range lines[1:] {
		row := map[string]string{}
		for i, cell := range line {
			if cell = strings.TrimSpace(cell); cell != "" {
				row[t.columns[i]] = csvtext.Plain(cell)
			}
		}
		t.rows = append(t.rows, row)
	}
	return t, nil
}

func (t table) isSweep() bool { return slices.Contains(t.columns, "status") }

// check names the nearest column to one that the table lacks.
func (t table) check(flag string, names ...string) error {
	for _, name := range names {
		if slices.Contains(t.columns, name) {
			continue
		}
		nearest := slices.MinFunc(t.columns, func(a, b string) int {
			return levenshtein.ComputeDistance(name, a) - levenshtein.ComputeDistance(name, b)
		})
		isParam := slices.Contains(t.columns, settings.ParamPrefix+name)
		if isParam {
			nearest = settings.ParamPrefix + name
		}
		if isParam || levenshtein.ComputeDistance(strings.ToLower(name), nearest) <= 2 {
			return requestErrorf("%s: %s has no column %q: did you mean %s?", flag, t.path, name, nearest)
		}
		return requestErrorf("%s: %s has no column %q: choose from %s", flag, t.path, name, strings.Join(t.columns, ", "))
	}
	return nil
}

// checkNumbers is check for columns that must hold numbers.
func (t table) checkNumbers(flag string, names ...string) error {
	for _, name := range names {
		if outcomes.IsCost(name) && !t.isNumeric("m_cost") {
			return requestErrorf("%s: %s has no value of %s, which needs a run with a formula for --cost that did not diverge", flag, t.path, name)
		}
		if err := t.check(flag, name); err != nil {
			return err
		}
		if !t.isNumeric(name) {
			return requestErrorf("%s: the column %s of %s does not hold numbers", flag, name, t.path)
		}
	}
	return nil
}

// isNumeric reports whether a column has numbers, and nothing else.
func (t table) isNumeric(column string) bool {
	found := false
	for _, row := range t.rows {
		if cell, present := row[column]; present {
			if _, err := strconv.ParseFloat(cell, 64); err != nil {
				return false
			}
			found = true
		}
	}
	return found
}

// keep filters by conditions such as mask=subnet. Of several on one column, any may hold.
func (t *table) keep(conditions []string) error {
	wanted := map[string][]string{}
	for _, condition := range conditions {
		name, value, ok := strings.Cut(condition, "=")
		if !ok {
			return requestErrorf("--where %q should be COLUMN=VALUE, such as mask=subnet", condition)
		}
		if err := t.check("--where", name); err != nil {
			return err
		}
		wanted[name] = append(wanted[name], value)
	}
	for name, values := range wanted {
		t.rows = slices.DeleteFunc(t.rows, func(row map[string]string) bool {
			return !slices.ContainsFunc(values, func(value string) bool { return isSame(name, row[name], value) })
		})
	}
	if len(t.rows) == 0 {
		return requestErrorf("no row of %s has %s", t.path, strings.Join(conditions, " and "))
	}
	return nil
}

// isSame reports whether two texts are one value of a column.
func isSame(column, a, b string) bool {
	if settings.IsFormula(column) {
		return formula.Canonical(a) == formula.Canonical(b)
	}
	return strings.EqualFold(a, b) || number(a) == number(b)
}

// number is NaN for what is not one.
func number(cell string) float64 {
	value, err := strconv.ParseFloat(cell, 64)
	if err != nil {
		return math.NaN()
	}
	return value
}
