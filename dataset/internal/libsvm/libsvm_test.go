package libsvm

import (
	"bytes"
	"errors"
	"io"
	"math"
	"strings"
	"testing"
)

func TestIs(t *testing.T) {
	for content, want := range map[string]bool{
		"+1 3:1\n-1\n-1\n":                        true,
		"# about\n1 qid:2 1:0.5#note\n":           true,
		"1,2 1:1\n 1:1 2:1\ncat 1:1 2:1\n":        true,
		"1 2 3\n4 5 6\n":                          false,
		"1\n2\n":                                  false,
		"1 12:30 5\n2 12:31 6\n":                  false,
		"1 12:30:00\n2 12:31:00\n":                false,
		"1,5,2024-01-01 12:30\n":                  false,
		"1 10:30\nlabel,a\n1,2\n":                 false,
		"Open 10:30 12:30\n1,2,3\n4,5,6\n7,8,9\n": false,
	} {
		if got := Is(strings.NewReader(content)); got != want {
			t.Errorf("Is(%q) = %v", content, got)
		}
	}
}

// FuzzLibsvm checks that whatever passes the survey is then read whole, with finite values.
func FuzzLibsvm(f *testing.F) {
	for _, seed := range []string{"+1 1:0.5 3:-2e3\n-1\n", "# Column indices are zero-based\r\n2 qid:1 0:1 7:2 # a\r\n", "1,2 3:1\n", "\xff\xfe1\x00 \x001\x00:\x002\x00"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		const maxInputs = 1000
		Is(bytes.NewReader(content))
		extent, err := Survey("f", bytes.NewReader(content), maxInputs)
		if err != nil {
			return
		}
		shape, err := Agree(extent)
		if err != nil || shape.Inputs > maxInputs+1 {
			t.Fatalf("the shape is %+v, %v", shape, err)
		}
		rows, values := NewReader(bytes.NewReader(content), shape), make([]float32, shape.Inputs)
		for sample := range extent.Samples {
			if label, err := rows.Next(values); err != nil || label == "" {
				t.Fatalf("sample %d has the label %q, %v", sample, label, err)
			}
			for _, value := range values {
				if math.IsNaN(float64(value - value)) {
					t.Fatalf("sample %d has the value %v", sample, value)
				}
			}
		}
		if _, err := rows.Next(values); !errors.Is(err, io.EOF) {
			t.Fatalf("after the last sample: %v", err)
		}
	})
}
