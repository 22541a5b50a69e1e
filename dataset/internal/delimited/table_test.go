package delimited

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"github.com/gpurun/gpurun/dataset/internal/table"
)

// readAll returns each sample as its label, from the first column, and its values.
func readAll(text string, pace func(io.Reader) io.Reader, header string) (samples []string, err error) {
	rows, err := Open(pace(strings.NewReader(text)), Hints{Header: header})
	if err != nil {
		return nil, err
	}
	width := len(rows.Layout().Columns)
	uses, values, cells := make([]table.Use, width), make([]float32, width-1), make([]string, width)
	uses[0] = table.AsText
	for {
		for i := range values {
			values[i] = float32(math.NaN()) // so that one left unset shows
		}
		if _, err := rows.Next(uses, values, cells); errors.Is(err, io.EOF) {
			return samples, nil
		} else if err != nil {
			return nil, err
		}
		samples = append(samples, fmt.Sprint(cells[0], "=", values))
	}
}

func TestReadsWhatEncodingCSVWrites(t *testing.T) {
	number := rapid.OneOf(rapid.Float32Range(-1e9, 1e9), rapid.Map(rapid.Int32Range(0, 1<<26), func(i int32) float32 { return float32(i) }))
	label := rapid.SampledFrom([]string{"0", "12", "cat", "a b", "a,b", "a;b", `say "a"`, "#1", "3 4 5"})
	rapid.Check(t, func(t *rapid.T) {
		var text strings.Builder
		w := csv.NewWriter(&text)
		w.Comma, w.UseCRLF = rapid.SampledFrom([]rune{',', ';', '\t'}).Draw(t, "separator"), rapid.Bool().Draw(t, "crlf")
		inputs := rapid.IntRange(1, 12).Draw(t, "inputs")
		if rapid.Bool().Draw(t, "header") {
			_ = w.Write(strings.Split("label"+strings.Repeat(",input", inputs), ","))
		}
		var want []string
		for range rapid.IntRange(2, 7).Draw(t, "rows") {
			row, values := []string{label.Draw(t, "label")}, rapid.SliceOfN(number, inputs, inputs).Draw(t, "values")
			for _, value := range values {
				row = append(row, strconv.FormatFloat(float64(value), 'f', -1, 32))
			}
			_ = w.Write(row)
			want = append(want, fmt.Sprint(row[0], "=", values))
		}
		w.Flush()
		got, err := readAll(text.String(), iotest.OneByteReader, "")
		if err != nil && (strings.Contains(err.Error(), "could be a decimal mark") || strings.Contains(err.Error(), "--header yes")) {
			t.Skip("ambiguous")
		}
		if fmt.Sprint(got) != fmt.Sprint(want) {
			t.Fatalf("%q\ngave %v, %v\nwant %v", text.String(), got, err, want)
		}
	})
}

func TestSkipsCellsAsItCutsThem(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := rapid.SampledFrom(separators).Draw(t, "separator")
		cells := rapid.SliceOfN(rapid.SampledFrom([]string{"0", "0", "0", "255", "-0.123456789", ""}), 40, 300).Draw(t, "cells")
		row := []byte(strings.Join(cells, string(rune(s))))
		uses := slices.Repeat([]table.Use{table.AsNothing}, rapid.IntRange(0, len(cells)+5).Draw(t, "unused"))
		passed, used := s.skip(row, append(uses, table.AsText, table.AsNothing))
		rest := row
		for range passed {
			_, rest, _ = s.cut(rest)
		}
		if passed > len(uses) || len(rest) != len(row)-used {
			t.Fatalf("passed %d of %d cells in %d bytes, but they have %d", passed, len(uses), used, len(row)-len(rest))
		}
	})
}

func TestSmallTables(t *testing.T) {
	for text, want := range map[string]string{
		"0,1,2\n1,3,4\n":                                   "[0=[1 2] 1=[3 4]]",
		"0,1,2,3,4,5,6,7\n1,3,4,5,6,7,8,9\n":               "[0=[1 2 3 4 5 6 7] 1=[3 4 5 6 7 8 9]]",
		"cat,0\n3 4 5,1\n3 4 5,2\n":                        "[cat=[0] 3 4 5=[1] 3 4 5=[2]]",
		"class,wet,dry\na,True,false\n":                    "[a=[1 0]]",
		"label,400,410\n1,2,3\n":                           "[1=[2 3]]",
		"target,1,2\nlure,3,4\ntarget,5,6\n":               "[target=[1 2] lure=[3 4] target=[5 6]]",
		"0,5;1,234\n1,5;2,345\n":                           "[0.5=[1.234] 1.5=[2.345]]",
		"a;1.234\nb;2.345\n":                               "[a=[1.234] b=[2.345]]",
		",x\na,1\nb,2\na,3\n":                              "[a=[1] b=[2] a=[3]]",
		"1,16777217,0\n2,99999999999,0\n\x1a":              "[1=[1.6777216e+07 0] 2=[1e+11 0]]",
		"0,1\n" + strings.Repeat("7,0.5\n", 8):             "[" + strings.TrimSpace(strings.Repeat("7=[0.5] ", 8)) + "]",
		"# label x y\n1.0e+00 2.5e+00 3\n0.0e+00 1e-1 4\n": "[1.0e+00=[2.5 3] 0.0e+00=[0.1 4]]",
	} {
		if got, err := readAll(text, iotest.HalfReader, ""); fmt.Sprint(got) != want {
			t.Errorf("%q gave %v, %v; want %s", text, got, err, want)
		}
	}
}

func TestCountsRowsBeyondThoseSampled(t *testing.T) {
	text := strings.Repeat("1"+strings.Repeat(",0", 3000)+"\r\n\r\n", 2*sampledRows) + "1,oops"
	if _, err := readAll(text, iotest.HalfReader, ""); !strings.Contains(fmt.Sprint(err), fmt.Sprintf("row %d ", 4*sampledRows+1)) {
		t.Errorf("got %v", err)
	}
}

func FuzzTable(f *testing.F) {
	f.Add("label,a,b\n1,2,3\n0,4.5,-6e2\n", "")
	f.Add("Title\r\n\r\n\"a\nb\";class\r\n1,5;\"x \"\"y\"\"\"\r\n2;z\r\n", "")
	f.Add("\xff\xfe1\x00\t\x002\x00\n\x003\x00\t\x004\x00", "")
	f.Add(",0,1\n0,7,0.5\n1,8,0.25\n# end", "yes")
	f.Add("x y\n1 2 3\n2  4 5 \n", "yes")
	f.Fuzz(func(t *testing.T, text, header string) {
		samples, err := readAll(text, iotest.HalfReader, header)
		for _, sample := range samples {
			if values := sample[strings.LastIndexByte(sample, '='):]; strings.ContainsAny(values, "NI") {
				t.Errorf("a sample is not finite: %s", sample)
			}
		}
		// How the bytes arrive must not matter.
		if again, againErr := readAll(text, iotest.OneByteReader, header); fmt.Sprint(again, againErr) != fmt.Sprint(samples, err) {
			t.Errorf("got %v, %v, but byte by byte %v, %v", samples, err, again, againErr)
		}
	})
}
