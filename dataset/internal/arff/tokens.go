package arff

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/gpurun/gpurun/dataset/internal/table"
)

// token is a word, a quoted string or a brace. It is empty and not quoted where two commas have nothing between them.
type token struct {
	text   []byte
	quoted bool
}

func (t token) is(word string) bool { return !t.quoted && string(t.text) == word }

func (t token) isBrace() bool { return t.is("{") || t.is("}") }

func (t token) isMissing() bool { return t.is("?") || t.is("") }

// maxTokens has room for a sparse row that gives every column.
const maxTokens = 2*table.MaxColumns + 2

// split appends the tokens of a line, whose bytes it changes and shares. Commas at the end, which
// a spreadsheet pads short lines with, are dropped.
func split(tokens []token, line []byte) ([]token, error) {
	filled, awaited := len(tokens), true
	for len(line) > 0 && line[0] != '%' {
		if len(tokens) > maxTokens {
			return nil, fmt.Errorf("has more than the limit of %d values", table.MaxColumns)
		}
		next, length := token{}, 1
		switch first := line[0]; {
		case first <= ' ':
			line = line[1:]
			continue
		case first == ',':
			if awaited {
				tokens = append(tokens, token{})
			}
			line, awaited = line[1:], true
			continue
		case first == '\'' || first == '"':
			if next, length = unquote(line); length == 0 {
				return nil, errors.New("opens a quote that is never closed")
			}
		case first == '{' || first == '}':
			next.text = line[:1]
		default:
			for length < len(line) && !endsWord(line[length]) {
				length++
			}
			next.text = line[:length]
		}
		tokens, line = append(tokens, next), line[length:]
		filled, awaited = len(tokens), false
	}
	return tokens[:filled], nil
}

func endsWord(b byte) bool { return b <= ' ' || b == ',' || b == '%' || b == '{' || b == '}' }

// unquote decodes, in place, the string that a line starts with. The length includes the quotes, and is 0 if the second is missing.
func unquote(line []byte) (_ token, length int) {
	quote, decoded := line[0], line[:0]
	for i := 1; i < len(line); i++ {
		b := line[i]
		if b == quote {
			return token{text: decoded, quoted: true}, i + 1
		}
		if b == '\\' && i+1 < len(line) {
			i++
			b = line[i]
			if at := strings.IndexByte("nrt", b); at >= 0 {
				b = "\n\r\t"[at]
			} else if bytes.HasPrefix(line[i:], []byte("u001E")) { // the one character that Weka writes by its code
				b, i = 0x1e, i+4
			}
		}
		decoded = append(decoded, b)
	}
	return token{}, 0
}
