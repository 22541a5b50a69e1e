package arff

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/dataset/internal/table"
	"github.com/gpurun/gpurun/dataset/internal/text"
)

// attribute is what the header says of a column's values.
type attribute struct {
	numeric bool
	// declared has the values of a nominal attribute, and is nil for any other.
	declared map[string]bool
	// omitted is the value in a sparse row that gives none.
	omitted token
}

var declaration = regexp.MustCompile(`^(?i)@(relation|attribute)\s`)

// Is reports whether text has an ARFF declaration among its first lines that are no comments.
func Is(source io.Reader) bool {
	const titles = 10
	lines := text.NewLines(source)
	for seen := 0; seen < titles; {
		line, err := lines.Next()
		if err != nil {
			return false
		}
		if line = bytes.TrimLeft(line, " \t,\""); len(line) == 0 || line[0] == '%' {
			continue
		}
		if declaration.Match(line) {
			return true
		}
		seen++
	}
	return false
}

func (r *rows) readHeader() error {
	// The files of the KEEL repository also list their attributes under @inputs and @outputs.
	inputs := 0
	for {
		tokens, err := r.nextTokens()
		if errors.Is(err, io.EOF) {
			return errors.New("it has no @data line, so it is cut off or only a header")
		} else if err != nil {
			return err
		}
		switch strings.ToLower(string(tokens[0].text)) {
		case "@relation":
		case "@attribute":
			err = r.declare(tokens[1:])
		case "@inputs", "@input":
			inputs += len(tokens) - 1
		case "@outputs", "@output":
			err = r.declareClasses(tokens[1:])
		case "@data":
			switch {
			case len(tokens) > 1:
				err = errors.New("has more after @data: start the samples on the next line")
			case len(r.columns) == 0:
				err = errors.New("starts the data before any @attribute is declared")
			case inputs > 0 && inputs != len(r.columns)-1:
				err = errors.New("starts the data, but @inputs leaves out some attributes: remove that line, and name them in --drop-columns")
			default:
				return nil
			}
		default:
			err = fmt.Errorf("starts with %.40q, where ARFF has @relation, @attribute, @data or a comment after %%", text.Word(tokens[0].text))
		}
		if err != nil {
			return fmt.Errorf("row %d %w", r.lines.Number(), err)
		}
	}
}

// declare adds the attribute that a name and a type describe.
func (r *rows) declare(tokens []token) (err error) {
	if len(tokens) < 2 {
		return errors.New("needs a name and a type after @attribute")
	}
	if len(r.columns) == table.MaxColumns {
		return fmt.Errorf("declares more than the limit of %d columns", table.MaxColumns)
	}
	column, values := table.Column{Name: text.Word(tokens[0].text)}, attribute{}
	// Many published files give a range after a numeric type, as in "integer [1,10]". Weka ignores it.
	kind, _, ranged := strings.Cut(strings.ToLower(string(tokens[1].text)), "[")
	rest := tokens[2:]
	switch kind {
	case "numeric", "real", "integer":
		values = attribute{numeric: true, omitted: token{text: []byte("0")}}
		if ranged || (len(rest) > 0 && bytes.IndexAny(rest[0].text, "[(") == 0) {
			rest = nil
		}
	case "string":
	case "date":
		column.Kind, rest = table.Unreadable, nil
	case "{":
		column.Kind = table.Categories
		if values, rest, err = nominal(rest); err != nil {
			return err
		}
	case "relational":
		return fmt.Errorf("declares %.40q as relational, which is not read: give each of its values an attribute of its own", column.Name)
	default:
		return fmt.Errorf("gives %.40q the unknown type %.40q; a name with spaces needs quotes", column.Name, text.Word(tokens[1].text))
	}
	if len(rest) > 0 {
		return fmt.Errorf("has %.40q after the type of %.40q: remove it and what follows", text.Word(rest[0].text), column.Name)
	}
	r.columns, r.attributes = append(r.columns, column), append(r.attributes, values)
	return nil
}

// nominal reads a list of values up to its closing brace.
func nominal(tokens []token) (values attribute, rest []token, err error) {
	end := slices.IndexFunc(tokens, token.isBrace)
	if end < 0 || !tokens[end].is("}") {
		return values, nil, errors.New("does not close its list of values with }")
	}
	values.declared = make(map[string]bool, end)
	for _, value := range tokens[:end] {
		values.declared[string(value.text)] = true
	}
	if end > 0 {
		values.omitted = token{text: bytes.Clone(tokens[0].text), quoted: tokens[0].quoted}
	}
	return values, tokens[end+1:], nil
}

func (r *rows) declareClasses(names []token) error {
	if len(names) != 1 {
		return fmt.Errorf("names %d outputs, and a sample has one label", len(names))
	}
	name := text.Word(names[0].text)
	at := slices.IndexFunc(r.columns, func(column table.Column) bool { return column.Name == name })
	if at < 0 {
		return fmt.Errorf("names the output %.40q, which is not declared above it", name)
	}
	if r.columns[at].Kind == table.Categories {
		r.columns[at].Kind = table.Classes
	}
	return nil
}
