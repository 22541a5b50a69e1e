package arrays

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"codeberg.org/sbinet/npyio/npy"
	"codeberg.org/sbinet/npyio/npz"
	"gonum.org/v1/gonum/mat"
)

func save(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var content bytes.Buffer
	path := filepath.Join(t.TempDir(), "file")
	if err := errors.Join(write(&content), os.WriteFile(path, content.Bytes(), 0o644)); err != nil {
		t.Fatal(err)
	}
	return path
}

func saveNPZ(t *testing.T, arrays ...Array) string {
	t.Helper()
	return save(t, func(w io.Writer) error { return WriteNPZ(w, arrays...) })
}

func checkWritten[T Element](t *testing.T) {
	t.Helper()
	values := make([]T, 2*3*(chunk/2+1))
	for i := range values {
		values[i] = T(i % 251)
	}
	shape := []int{2, 3, chunk/2 + 1}
	path := saveNPZ(t, Of("other", []uint8{1}), Of("a", values, shape...))

	archive, err := npz.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = archive.Close() }()
	var theirs []T
	if err := archive.Read("a.npy", &theirs); err != nil || !slices.Equal(theirs, values) || !slices.Equal(archive.Header("a.npy").Descr.Shape, shape) {
		t.Errorf("npyio reads another %T: %v", values, err)
	}
	gotShape, ours, err := ReadArray[float64](path, "a")
	if err != nil || !slices.Equal(gotShape, shape) || !slices.EqualFunc(ours, values, func(a float64, b T) bool { return a == float64(b) }) {
		t.Errorf("ReadArray reads another %T: %v", values, err)
	}
}

func TestWritesEveryType(t *testing.T) {
	checkWritten[float32](t)
	checkWritten[float64](t)
	checkWritten[int64](t)
	checkWritten[uint8](t)
}

func TestWritesAsNumPyDoes(t *testing.T) {
	var got strings.Builder
	header := "\x93NUMPY\x01\x00\x76\x00{'descr': '|u1', 'fortran_order': False, 'shape': (2,), }"
	want := header + strings.Repeat(" ", 127-len(header)) + "\n\x07\x09"
	if err := WriteNPY(&got, Of("", []uint8{7, 9})); err != nil || got.String() != want {
		t.Errorf("got %q, %v", &got, err)
	}
	if err := WriteNPZ(io.Discard, Of("w", []uint8{7, 9}, 3, 1)); err == nil {
		t.Error("two values filled a shape of three")
	}
}

func TestReadWeights(t *testing.T) {
	// npyio writes these, as an independent source.
	path := save(t, func(w io.Writer) error {
		archive := npz.NewWriter(w)
		return errors.Join(archive.Write("w1.npy", mat.NewDense(1, 3, []float64{1, 2, 3})), archive.Write("note.npy", "text"),
			archive.Write("w2.npy", mat.NewDense(2, 2, []float64{4, 5, 6, -0.5})), archive.Close())
	})
	if got, err := ReadNetwork(path, 2, 2, false); fmt.Sprint(got.Weights) != "[[1 2 3] [4 5 6 -0.5]]" {
		t.Errorf("got %v, %v", got, err)
	}

	w1, w2 := Of("w1", make([]float32, 3), 1, 3), Of("w2", make([]float32, 4), 2, 2)
	for want, path := range map[string]string{
		`no array w2, only ["w1"]`:       saveNPZ(t, w1),
		"shape is (3, 1), but data with": saveNPZ(t, Of("w1", make([]float32, 3), 3, 1), w2),
		"shape is (0, 3)":                saveNPZ(t, Of("w1", []float32{}, 0, 3), w2),
		"of w1 need (2, 2)":              saveNPZ(t, w1, Of("w2", make([]float32, 4))),
		"w2[1, 0] is NaN":                saveNPZ(t, w1, Of("w2", []float64{0, 0, math.NaN(), 0}, 2, 2)),
		"w1[0, 2] is +Inf":               saveNPZ(t, Of("w1", []float64{0, 0, 1e39}, 1, 3), w2),
		"not an .npz file":               save(t, func(w io.Writer) error { return WriteNPY(w, w1) }),
	} {
		if _, err := ReadNetwork(path, 2, 2, false); !strings.Contains(fmt.Sprint(err), want) || !strings.Contains(fmt.Sprint(err), path) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestReadOrder(t *testing.T) {
	for want, array := range map[string]any{
		"[4 0 4] <nil>":    []uint16{4, 0, 4},
		"[1 2] <nil>":      mat.NewDense(2, 1, []float64{1, 2}),
		"entry 1 is 5":     []int32{0, 5},
		"entry 0 is -1":    []int8{-1},
		"entry 0 is 0.5":   []float32{0.5},
		"entry 0 is NaN":   []float64{math.NaN()},
		"the shape (2, 2)": mat.NewDense(2, 2, nil),
	} {
		if got := fmt.Sprint(ReadOrder(save(t, func(w io.Writer) error { return npy.Write(w, array) }), 5)); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if _, err := ReadOrder(save(t, func(w io.Writer) error { return WriteNPY(w, Of("", []int64{})) }), 5); !strings.Contains(fmt.Sprint(err), "empty") {
		t.Errorf("an empty order gave %v", err)
	}
}

func header(dictionary string) string {
	return npyMagic + "\x03\x00" + string([]byte{byte(len(dictionary)), 0, 0, 0}) + dictionary
}

func TestReadsOtherWritersHeaders(t *testing.T) {
	content := header(`{"shape":(2L,3L),"fortran_order":True,"descr":">i2"}`) + "\x00\x01\x00\x04\x00\x02\x00\x05\x00\x03\xff\xfa"
	array, err := OpenNPY(strings.NewReader(content), int64(len(content)))
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(ReadAll[float32](array)); got != "[1 2 3 4 5 -6] <nil>" {
		t.Errorf("got %s", got)
	}
}

func FuzzArray(f *testing.F) {
	f.Add([]byte("\x00\x00\x08\x02\x00\x00\x00\x01\x00\x00\x00\x02ab"))
	f.Add([]byte("\x00\x00\x0e\x01\xee\x00\x00\x00"))
	f.Add([]byte(header("{'descr': '>f2', 'fortran_order': True, 'shape': (2, 1, 2), }") + "abcdefgh"))
	f.Add([]byte(header("{'descr': '<U1', 'fortran_order': False, 'shape': (), }") + "a\x00\x00\x00"))
	f.Add([]byte(header("{'descr': '<i8', 'fortran_order': True, 'shape': (60000, 60000), }")))
	f.Fuzz(func(t *testing.T, content []byte) {
		open := OpenNPY
		if IsIDX(content) {
			open = OpenIDX
		}
		array, err := open(bytes.NewReader(content), UnknownSize)
		if err != nil {
			return
		}
		values, err := ReadAll[float64](array)
		if err != nil && !array.element.isText() {
			return
		}
		// What can be read as a stream must pass the check of its size, and spell the same numbers.
		sized, err := open(bytes.NewReader(content), int64(len(content)))
		if err != nil && !array.element.isText() {
			t.Fatal(err)
		}
		for i := 0; err == nil && i < sized.Len(); i++ {
			text, err := sized.ReadText()
			var value float64
			if _, _ = fmt.Sscan(text, &value); err != nil || (i < len(values) && float32(value) != float32(values[i]) && !math.IsNaN(value)) {
				t.Fatalf("value %d is spelt %q, %v; the values are %v", i, text, err, values)
			}
		}
	})
}
