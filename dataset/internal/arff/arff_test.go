package arff

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/dataset/internal/table"
)

const header = "@relation r\n@attribute a numeric\n@attribute b {5,0}\n@attribute c {x,'y z','?'}\n@data\n"

var lastAsText = []table.Use{table.AsInput, table.AsInput, table.AsText}

// readAll returns a line for each row, with its inputs and the text of its last column.
func readAll(content string, uses []table.Use) (string, error) {
	rows, err := Open(strings.NewReader(content))
	if err != nil {
		return "", err
	}
	var all []string
	for {
		values, cells := make([]float32, 2), make([]string, len(uses))
		if _, err := rows.Next(uses, values, cells); errors.Is(err, io.EOF) {
			return strings.Join(all, "\n"), nil
		} else if err != nil {
			return "", err
		}
		all = append(all, fmt.Sprintf("%v %s", values, cells[len(cells)-1]))
	}
}

func TestRows(t *testing.T) {
	words := strings.Replace(header, "{x,'y z','?'}", "string", 1)
	for content, want := range map[string]string{
		header + "1.5,0,x\n% 2,0,x\n\n-2e1, 5, 'y z' % note": "[1.5 0] x\n[-20 5] y z",
		header + "1\t'0'\t\"y z\"\r\n'2' 5 x,,\r\n":          "[1 0] y z\n[2 5] x",
		header + "{}\n{0 3,2 'y z'}\n{ 1 0 }\n1,0,x":         "[0 5] x\n[3 5] y z\n[0 0] x\n[1 0] x",
		header + "1,0,?\n1,0,'?'\n{2 ?}":                     "[1 0] \n[1 0] ?\n[0 5] ",
		words + `1,0,'it\'s 5%, {a}\t\\'` + "\n{0 1}":        "[1 0] it's 5%, {a}\t\\\n[1 5] ",
		words + "1,0,5\"\n1,0,\xe9t\xe9":                     "[1 0] 5\"\n[1 0] été",
	} {
		if got, err := readAll(content, lastAsText); got != want || err != nil {
			t.Errorf("%q\nwas read as %q, %v\nwant %q", content, got, err, want)
		}
	}
}

func TestColumns(t *testing.T) {
	rows, err := Open(strings.NewReader("% about\n@RELATION 'a b',,\n@Attribute\t'x, y'\tREAL [0.0, 1.0]\n@attribute n integer[1,9]\n" +
		"@attribute s STRING\n@attribute d date \"yyyy\"\n@attribute k{a}\n@attribute c { a , b } % last\n@inputs 'x, y', n, s, d, k\n@outputs c\n@DATA\n"))
	if err != nil {
		t.Fatal(err)
	}
	want := []table.Column{
		{Name: "x, y"}, {Name: "n"}, {Name: "s"}, {Name: "d", Kind: table.Unreadable}, {Name: "k", Kind: table.Categories}, {Name: "c", Kind: table.Classes},
	}
	if got := rows.Layout(); !slices.Equal(got.Columns, want) || !got.Named {
		t.Errorf("got %+v", got)
	}
}

func TestRefusals(t *testing.T) {
	declaring := func(line string) string { return "@relation r\n" + line + "\n@data\n" }
	for content, want := range map[string]string{
		"@relation r\n@attribute a real\n":        "no @data",
		"Title\n" + header:                        `row 1 starts with "Title"`,
		declaring(""):                             "row 3 .*before any @attribute",
		declaring("@attribute a"):                 "row 2 needs a name and a type",
		declaring("@attribute a b real"):          `row 2 .*unknown type "b".*quotes`,
		declaring("@attribute a {x,y"):            "row 2 does not close",
		declaring("@attribute a real {0.5}"):      "row 2 .*after the type",
		declaring("@attribute bag relational"):    `row 2 .*"bag" as relational`,
		declaring("@attribute a real\n@output b"): `row 3 .*"b".*not declared`,
		header[:len(header)-1] + " 1,0,x":         "row 5 has more after @data",
		header + "1,0":                            "row 6 ends at column 2",
		header + "1,5,0,x":                        "row 6 has 4 values",
		header + "1,,0,x":                         "row 6 has 4 values",
		header + "1,0,'x":                         "row 6 opens a quote",
		header + "1,0,X":                          `row 6, column 3 is "X".*not among`,
		header + "1,1,x":                          `row 6, column 2 is "1".*not among`,
		header + "'1,234',0,x":                    `row 6, column 1 is "1,234"`,
		header + "1e39,0,x":                       `row 6, column 1 is "1e39"`,
		header + "NaN,0,x":                        `row 6, column 1 is "NaN"`,
		header + "1,0,x,{2}":                      `row 6 .*weight \{2\}`,
		header + "{0 1}, {2}":                     `row 6 .*weight \{2\}`,
		header + "{0 1, 1 0":                      "row 6 .*cut off",
		header + "{0 1, 1}":                       "row 6 .*an index and then a value",
		header + "{3 1}":                          "row 6 .*from 0 to 2",
		header + "{1 0, 0 1}":                     "row 6 .*0 after 1",
		header + "{0 1, 0 1}":                     "row 6 .*0 after 0",
	} {
		if _, err := readAll(content, lastAsText); err == nil || !regexp.MustCompile(want).MatchString(err.Error()) {
			t.Errorf("%q\ngave %v\nwant %s", content, err, want)
		}
	}
}

func TestAGapIsNoInputButCanBeLeftOut(t *testing.T) {
	for _, row := range []string{"1,?,x", "1,,x", "{0 1, 1 ?}"} {
		_, err := readAll(header+row, lastAsText)
		if cell, ok := errors.AsType[*table.CellError](err); !ok || *cell != (table.CellError{Row: 6, Column: 1}) {
			t.Errorf("%s gave %v", row, err)
		}
		if got, err := readAll(header+row, []table.Use{table.AsInput, table.AsNothing, table.AsText}); got != "[1 0] x" {
			t.Errorf("%s without its second column is %q, %v", row, got, err)
		}
	}
}

func FuzzARFF(f *testing.F) {
	f.Add([]byte(header+"1.5,0,'y z'\n{0 2, 2 x}\n?,5,x, {2}\n"), uint64(0b010000))
	f.Add([]byte("@attribute 'a\\'' string\n@attribute d date 'y'\n@attribute c {a}\n@outputs c\n@data\n\"\\n\"\t1\ta % c\n"), uint64(0b011001))
	f.Fuzz(func(t *testing.T, content []byte, choice uint64) {
		Is(bytes.NewReader(content))
		rows, err := Open(bytes.NewReader(content))
		if err != nil {
			return
		}
		var uses []table.Use
		var values []float32
		for column := range rows.Layout().Columns {
			if uses = append(uses, table.Use(choice>>(2*column%64)&3%3)); uses[column] == table.AsInput {
				values = append(values, float32(math.NaN()))
			}
		}
		for cells, last := make([]string, len(uses)), 0; ; {
			row, err := rows.Next(uses, values, cells)
			if err != nil {
				return
			}
			if row <= last || slices.ContainsFunc(values, func(value float32) bool { return math.IsNaN(float64(value - value)) }) {
				t.Fatalf("row %d, after row %d, has the inputs %v", row, last, values)
			}
			last = row
		}
	})
}
