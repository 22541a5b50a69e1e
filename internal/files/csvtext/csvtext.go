// Package csvtext formats the cells of the CSV files that gpurun writes. Quoting is left to
// encoding/csv.
package csvtext

import (
	"math"
	"strconv"
	"strings"
)

// Text keeps a user's text from running as a formula in a spreadsheet, by a leading
// apostrophe where one is needed. [Plain] undoes it.
func Text(text string) string {
	if needsGuard(text) {
		return "'" + text
	}
	return text
}

// Plain returns the text that [Text] made a cell from.
func Plain(cell string) string {
	if text, guarded := strings.CutPrefix(cell, "'"); guarded && needsGuard(text) {
		return text
	}
	return cell
}

// needsGuard looks past apostrophes, so that no two texts give the same cell.
func needsGuard(text string) bool {
	text = strings.TrimLeft(text, "' ")
	return strings.IndexAny(text, "=+-@\t\r\n＝＋－＠") == 0
}

// Int writes a count in full.
func Int(count int64) string { return strconv.FormatInt(count, 10) }

// Float writes the fewest digits that read back exactly. A value that is not finite is an
// empty cell, which pandas, R and spreadsheets all take as missing.
func Float(value float64) string {
	switch size := math.Abs(value); {
	case math.IsNaN(value) || math.IsInf(value, 0):
		return ""
	case size != 0 && (size < 1e-6 || size >= 1e15):
		return strconv.FormatFloat(value, 'e', -1, 64)
	default:
		return strconv.FormatFloat(value, 'f', -1, 64)
	}
}
