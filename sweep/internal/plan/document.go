package plan

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/gpurun/gpurun/internal/settings"
)

// plainText undoes what editors do: a byte-order mark, UTF-16, and other line ends.
func plainText(text string) (string, error) {
	text, _, err := transform.String(unicode.BOMOverride(encoding.Nop.NewDecoder()), text)
	if err != nil || strings.ContainsRune(text, 0) {
		return "", mistake(0, "is not UTF-8 text: a plan is a TOML file")
	}
	lines := strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text), "\n")
	for i, line := range lines {
		// A comment may be in any code page, as it means nothing.
		if code := beforeComment.FindString(line); !utf8.ValidString(code) {
			return "", mistake(i+1, "this line is not UTF-8: save the plan in that encoding")
		}
		lines[i] = strings.ToValidUTF8(line, "?")
	}
	return strings.Join(lines, "\n"), nil
}

var beforeComment = regexp.MustCompile(`^("(\\.|[^"\\])*"|'[^']*'|[^#])*`)

// table is a TOML table that knows the line of each key.
type table struct {
	values map[string]any
	path   string
	lines  map[string]int
}

// entry is one key of a table.
type entry struct {
	key   string
	value any
	line  int
}

func parseDocument(text string) (table, error) {
	root := table{}
	if err := toml.Unmarshal([]byte(text), &root.values); err != nil {
		return table{}, syntaxError(text, err)
	}
	root.lines = keyLines(text)
	return root, nil
}

func syntaxError(text string, err error) error {
	problem := strings.TrimPrefix(err.Error(), "toml: ")
	failure, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return mistake(0, "%s", problem)
	}
	row, _ := failure.Position()
	lines := strings.Split(text, "\n")
	line := strings.TrimSpace(lines[min(max(row, 1), len(lines))-1])
	return mistake(row, "cannot read `%.100s`: %s", line, cmp.Or(syntaxHint(line), problem))
}

// entries lists the keys in the order written. Those of the table param come as param.k, as if
// they had been written in quotes.
func (t table) entries() []entry {
	var list []entry
	for key, value := range t.values {
		path := child(t.path, key)
		params, isTable := value.(map[string]any)
		if key != settings.Param || !isTable {
			list = append(list, entry{key, value, t.lines[path]})
			continue
		}
		for name, value := range params {
			list = append(list, entry{settings.ParamPrefix + name, value, t.lines[child(path, name)]})
		}
	}
	slices.SortFunc(list, func(a, b entry) int { return cmp.Or(cmp.Compare(a.line, b.line), cmp.Compare(a.key, b.key)) })
	return list
}

// tables returns the table under a key, or each of an array of tables.
func (t table) tables(e entry) ([]table, bool) {
	path := child(t.path, e.key)
	if values, ok := e.value.(map[string]any); ok {
		return []table{{values, path, t.lines}}, true
	}
	items, _ := e.value.([]any)
	list := make([]table, len(items))
	for i, item := range items {
		values, ok := item.(map[string]any)
		if !ok {
			return nil, false
		}
		list[i] = table{values, child(path, i), t.lines}
	}
	return list, len(list) > 0
}

func (t table) line() int { return t.lines[t.path] }

func child(path string, step any) string { return fmt.Sprintf("%s/%#v", path, step) }

// lineFinder recovers what decoding forgets: where each key of a valid document stands.
type lineFinder struct {
	lines map[string]int
	// breaks holds the offset of every newline.
	breaks []int
	// arrays counts the tables so far in each array of tables.
	arrays map[string]int
}

func keyLines(text string) map[string]int {
	f := lineFinder{lines: map[string]int{}, arrays: map[string]int{}}
	for offset := range len(text) {
		if text[offset] == '\n' {
			f.breaks = append(f.breaks, offset)
		}
	}
	var parser unstable.Parser
	parser.Reset([]byte(text))
	for current := ""; parser.NextExpression(); {
		if node := parser.Expression(); node.Kind == unstable.KeyValue {
			f.value(f.key(current, node), node.Value())
		} else {
			current = f.key("", node)
		}
	}
	return f.lines
}

// key notes the line of each part of a dotted key, and returns the path that it leads to.
func (f lineFinder) key(path string, node *unstable.Node) string {
	for parts := node.Key(); parts.Next(); {
		path = child(path, string(parts.Node().Data))
		f.note(path, parts.Node())
		if node.Kind == unstable.ArrayTable && parts.IsLast() {
			f.arrays[path]++
		}
		if count := f.arrays[path]; count > 0 {
			path = child(path, count-1)
			f.note(path, parts.Node())
		}
	}
	return path
}

func (f lineFinder) value(path string, node *unstable.Node) {
	for i, children := 0, node.Children(); children.Next(); i++ {
		if item := children.Node(); item.Kind == unstable.KeyValue {
			f.value(f.key(path, item), item.Value())
		} else if item.Kind == unstable.InlineTable {
			f.note(child(path, i), item)
			f.value(child(path, i), item)
		}
	}
}

func (f lineFinder) note(path string, node *unstable.Node) {
	if f.lines[path] == 0 {
		before, _ := slices.BinarySearch(f.breaks, int(node.Raw.Offset))
		f.lines[path] = before + 1
	}
}
