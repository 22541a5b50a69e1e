package formula

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// The limits of a formula. Those in docs/ have under 100 characters and 4 levels of brackets.
const (
	MaxLength  = 4096
	MaxNesting = 64
)

type kind int

const (
	number kind = iota
	name
	comparison
	// symbol is any other operator, a bracket or a comma.
	symbol
)

type token struct {
	kind kind
	text string
	// at is the offset of the token in the formula.
	at    int
	value float64
}

const (
	spaces      = " \t\r\n"
	namePattern = `[A-Za-z_]\w*`
)

// tokenPattern has a group for each kind.
var tokenPattern = regexp.MustCompile(`^(?:((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(` + namePattern + `)|([<>=!]=|[<>])|(\*\*|[-+*/^(),]))`)

// characterHints are for the characters that people bring from other languages, or paste from a paper.
var characterHints = []struct{ characters, hint string }{
	{"=", "compare with ==, and give only the right side of an equation"},
	{"&", "for both conditions, multiply them: (a > 0)*(b > 0)"},
	{"|", "write abs(x) for a magnitude, and max(a > 0, b > 0) for either condition"},
	{"!~", "for the opposite of a condition, write 1 - (a > 0)"},
	{"?:", "write where(condition, a, b)"},
	{"[]{}", "use round brackets"},
	{".", "write a function without a package's name, as in abs(x)"},
	{"−–—", "type a plain minus sign"},
	{"×·", "multiply with *"},
	{"'\"`“”‘’", "quotes belong around the whole formula, for the shell or the plan"},
}

// tokenize refuses all that is no token of a formula, and so keeps the rest of the parser's language out.
func tokenize(text string) ([]token, error) {
	if len(text) > MaxLength {
		return nil, &Error{Problem: fmt.Sprintf("is %d characters long, and a formula may have %d", utf8.RuneCountInString(text), MaxLength)}
	}
	var tokens, open []token
	for rest := strings.TrimLeft(text, spaces); rest != ""; rest = strings.TrimLeft(rest, spaces) {
		t, err := firstToken(text, len(text)-len(rest))
		switch {
		case err != nil:
			return nil, err
		case t.text == "(" && len(open) == MaxNesting:
			return nil, errorAt(text, t, "nests more than %d brackets", MaxNesting)
		case t.text == "(":
			open = append(open, t)
		case t.text == ")" && len(open) == 0:
			return nil, errorAt(text, t, "closes a bracket that is not open")
		case t.text == ")":
			open = open[:len(open)-1]
		}
		tokens, rest = append(tokens, t), rest[len(t.text):]
	}
	if len(open) > 0 {
		return nil, errorAt(text, open[len(open)-1], "has a bracket that is never closed")
	}
	return tokens, nil
}

func firstToken(text string, at int) (token, error) {
	groups := tokenPattern.FindStringSubmatch(text[at:])
	if groups == nil {
		character, _ := utf8.DecodeRuneInString(text[at:])
		problem := fmt.Sprintf("has the character %q, which no formula can have", character)
		for _, known := range characterHints {
			if strings.ContainsRune(known.characters, character) {
				problem += "; " + known.hint
			}
		}
		return token{}, &Error{Problem: problem, text: text, at: at, width: 1}
	}
	t := token{text: groups[0], at: at}
	for groups[1+t.kind] == "" {
		t.kind++
	}
	if t.kind == number {
		var err error
		if t.value, err = strconv.ParseFloat(t.text, 64); err != nil {
			return t, errorAt(text, t, "has a number that is too large")
		}
	}
	return t, nil
}
