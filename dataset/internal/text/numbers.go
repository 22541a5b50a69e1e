package text

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Number reads a decimal number with a point or a comma, or a truth value. The result may not be finite.
func Number(cell string) (float64, bool) {
	local := false
	for i := range len(cell) {
		if b := cell[i]; b == 'x' || b == 'X' || b == '_' {
			return 0, false // Go's syntax, but nobody's data
		} else if b == ',' || b >= utf8.RuneSelf {
			local = true
		}
	}
	if local {
		cell = strings.Replace(strings.ReplaceAll(cell, "−", "-"), ",", ".", 1)
	}
	value, err := strconv.ParseFloat(cell, 64)
	switch {
	case err == nil, errors.Is(err, strconv.ErrRange):
		return value, true
	case strings.EqualFold(cell, "true"):
		return 1, true
	}
	return 0, strings.EqualFold(cell, "false")
}

// ShortDecimal is the fast path for numbers such as -0.25. Up to 15 digits and their power of ten
// are exact in a float64, so the one division rounds just as Number does.
func ShortDecimal(cell []byte) (value float64, ok bool) {
	sign, whole, divisor, digits, fraction := 1.0, int64(0), int64(1), 0, false
	if len(cell) > 0 && cell[0] == '-' {
		sign, cell = -1, cell[1:]
	}
	if len(cell) > 15 {
		return 0, false
	}
	for _, b := range cell {
		switch digit := b - '0'; {
		case digit <= 9:
			whole, digits = 10*whole+int64(digit), digits+1
			if fraction {
				divisor *= 10
			}
		case !fraction && (b == '.' || b == ','):
			fraction = true
		default:
			return 0, false
		}
	}
	return sign * float64(whole) / float64(divisor), digits > 0
}

// PointNumber is Number for formats that have no decimal comma.
func PointNumber(cell []byte) (float64, bool) {
	if bytes.IndexByte(cell, ',') >= 0 {
		return 0, false
	}
	if value, ok := ShortDecimal(cell); ok {
		return value, true
	}
	return Number(string(cell))
}

// FitsInput reports whether a number is finite as a float32.
func FitsInput(value float64) bool { return math.Abs(float64(float32(value))) <= math.MaxFloat32 }

// IsMissing reports whether a cell is how some program writes "no value".
func IsMissing(cell string) bool {
	return slices.Contains([]string{"", "na", "n/a", "#n/a", "nan", "null", "none", "?", "-"}, strings.ToLower(cell))
}

// IsValue reports whether a cell belongs in a column of numbers, if only as a gap.
func IsValue(cell string) bool {
	_, isNumber := Number(cell)
	return isNumber || IsMissing(cell)
}
