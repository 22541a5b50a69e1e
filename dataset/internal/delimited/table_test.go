package delimited

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"
)

// readAll returns each sample as its label and values.
func readAll(source io.Reader, wanted string) (samples []string, err error) {
	table, err := Open(source, wanted, nil)
	if err != nil {
		return nil, err
	}
	values := make([]float32, table.Inputs())
	for {
		for i := range values {
			values[i] = float32(math.NaN()) // so that one left unset shows
		}
		label, err := table.Next(values)
		if errors.Is(err, io.EOF) {
			return samples, nil
		} else if err != nil {
			return nil, err
		}
		samples = append(samples, fmt.Sprint(label, "=", values))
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
		got, err := readAll(iotest.OneByteReader(strings.NewReader(text.String())), "")
		if err != nil && strings.Contains(err.Error(), "could be a decimal mark") {
			t.Skip("ambiguous")
		}
		if fmt.Sprint(got) != fmt.Sprint(want) {
			t.Fatalf("%q\ngave %v, %v\nwant %v", text.String(), got, err, want)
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
		if got, err := readAll(strings.NewReader(text), ""); fmt.Sprint(got) != want {
			t.Errorf("%q gave %v, %v; want %s", text, got, err, want)
		}
	}
}

func TestCountsRowsBeyondThoseSampled(t *testing.T) {
	text := strings.Repeat("1"+strings.Repeat(",0", 3000)+"\r\n\r\n", 2*sampledRows) + "1,oops"
	if _, err := readAll(strings.NewReader(text), ""); !strings.Contains(fmt.Sprint(err), fmt.Sprintf("row %d ", 4*sampledRows+1)) {
		t.Errorf("got %v", err)
	}
}

func FuzzTable(f *testing.F) {
	f.Add("label,a,b\n1,2,3\n0,4.5,-6e2\n", "")
	f.Add("Title\r\n\r\n\"a\nb\";class\r\n1,5;\"x \"\"y\"\"\"\r\n2;z\r\n", "class")
	f.Add("\xff\xfe1\x00\t\x002\x00\n\x003\x00\t\x004\x00", "last")
	f.Add(",0,1\n0,7,0.5\n1,8,0.25\n# end", "2")
	f.Add("x y\n1 2 3\n2  4 5 \n", "y")
	f.Fuzz(func(t *testing.T, text, wanted string) {
		samples, err := readAll(strings.NewReader(text), wanted)
		for _, sample := range samples {
			if values := sample[strings.LastIndexByte(sample, '='):]; strings.ContainsAny(values, "NI") {
				t.Errorf("a sample is not finite: %s", sample)
			}
		}
		// How the bytes arrive must not matter.
		if again, againErr := readAll(iotest.OneByteReader(strings.NewReader(text)), wanted); fmt.Sprint(again, againErr) != fmt.Sprint(samples, err) {
			t.Errorf("got %v, %v, but byte by byte %v, %v", samples, err, again, againErr)
		}
	})
}
