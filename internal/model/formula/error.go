package formula

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
)

// Error is a mistake in a formula. Its message follows the name of the setting, and ends with two
// lines that show the place.
type Error struct {
	Problem string
	// The mistake takes width characters from the byte at. All before it is ASCII. A width of 0 is no place.
	text      string
	at, width int
}

func errorAt(text string, t token, format string, arguments ...any) *Error {
	return &Error{Problem: fmt.Sprintf(format, arguments...), text: text, at: t.at, width: max(1, len(t.text))}
}

// shownAround is the most characters that are shown on each side of the start of a mistake.
const shownAround = 50

func (e *Error) Error() string {
	if e.width == 0 {
		return e.Problem
	}
	before, after := e.text[:e.at], []rune(e.text[e.at:])
	if len(before) > shownAround {
		before = "..." + before[len(before)-shownAround:]
	}
	if len(after) > shownAround {
		after = append(after[:shownAround], []rune("...")...)
	}
	line := strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, before+string(after))
	return fmt.Sprintf("%s\n    %s\n    %*s%s", e.Problem, line, len(before), "", strings.Repeat("^", min(e.width, shownAround)))
}

// synonyms are what other tools, and papers, call our names.
var synonyms = map[string]string{
	"maximum": "max", "minimum": "min", "ln": "log", "sgn": "sign", "fabs": "abs", "if": "where",
	"weight": "w", "wo": "w0", "state": "s", "error": "err", "delta": "err", "eta": "lr", "rate": "lr", "time": "t", "step": "t", "x": "pre", "input": "pre",
}

// nearest returns the known name that is most like a wrong one, and the first of several.
func nearest(wrong string, known []string) (best string) {
	wrong = strings.ToLower(wrong[:min(len(wrong), shownAround)])
	least := 0.0
	for _, name := range known {
		if synonyms[wrong] == name {
			return name
		}
		distance := float64(levenshtein.ComputeDistance(wrong, strings.ToLower(name))) / float64(max(len(wrong), len(name)))
		if best == "" || distance < least {
			best, least = name, distance
		}
	}
	return best
}
