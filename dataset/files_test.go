package dataset

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/x448/float16"

	"github.com/gpurun/gpurun/internal/files/arrays"
)

func TestMain(m *testing.M) {
	// No test may reach the real hosts. One that downloads lifts this for its own server.
	if err := os.Setenv("GPURUN_OFFLINE", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// sample is a small split that the tests write in every form: 2×5 inputs and 3 classes.
type sample struct{ x, y []float64 }

const sampleInputs = 10

var trainSample, testSample = newSample(24, 1), newSample(9, 2)

func newSample(count, seed int) (s sample) {
	for i := range count {
		s.y = append(s.y, float64((i*i+i/2+seed)%3))
		for j := range sampleInputs {
			s.x = append(s.x, float64(max(0, (i*37+j*j*11+seed*53)%160-40)))
		}
	}
	return s
}

func (s sample) scaled(factor float64) sample {
	s.x = slices.Clone(s.x)
	for i := range s.x {
		s.x[i] *= factor
	}
	return s
}

func convert[T int | float32](values []float64) (converted []T) {
	for _, value := range values {
		converted = append(converted, T(value))
	}
	return converted
}

func setOf(t *testing.T, train, test sample) *Set {
	t.Helper()
	set, err := New(sampleInputs, convert[float32](train.x), convert[int](train.y), convert[float32](test.x), convert[int](test.y))
	if err != nil {
		t.Fatal(err)
	}
	return set
}

// files maps slash-separated paths to contents.
type files map[string]string

// enter writes the files into a new folder, and makes that the current one.
func (f files) enter(tb testing.TB) {
	tb.Helper()
	tb.Chdir(tb.TempDir())
	for name, content := range f {
		if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
			tb.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(content), 0o644); err != nil {
			tb.Fatal(err)
		}
	}
}

func (f files) with(others ...files) files {
	all := maps.Clone(f)
	for _, other := range others {
		maps.Copy(all, other)
	}
	return all
}

func (f files) without(names ...string) files {
	rest := maps.Clone(f)
	maps.DeleteFunc(rest, func(name, _ string) bool { return slices.Contains(names, name) })
	return rest
}

// renamed applies pairs of old and new text to the names, after a prefix is put before them.
func (f files) renamed(prefix string, pairs ...string) files {
	result := files{}
	for name, content := range f {
		result[strings.NewReplacer(pairs...).Replace(prefix+name)] = content
	}
	return result
}

func (f files) changed(suffix string, change func(string) string) files {
	result := files{}
	for name, content := range f {
		result[name+suffix] = change(content)
	}
	return result
}

func (f files) zipped(method uint16) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, name := range slices.Sorted(maps.Keys(f)) {
		member, _ := archive.CreateHeader(&zip.FileHeader{Name: name, Method: method})
		_, _ = member.Write([]byte(f[name]))
	}
	_ = archive.Close()
	return out.String()
}

func gzipped(content string) string {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.BestSpeed)
	_, _ = w.Write([]byte(content))
	_ = w.Close()
	return out.String()
}

// encode writes values in a NumPy type such as "<f4".
func encode(numpyType string, values []float64) string {
	size, _ := strconv.Atoi(numpyType[2:])
	var out []byte
	for _, value := range values {
		bits := uint64(int64(value))
		if numpyType[1] == 'f' {
			bits = map[int]uint64{2: uint64(float16.Fromfloat32(float32(value))), 4: uint64(math.Float32bits(float32(value))), 8: math.Float64bits(value)}[size]
		}
		element := binary.LittleEndian.AppendUint64(nil, bits)[:size]
		if numpyType[0] == '>' {
			slices.Reverse(element)
		}
		out = append(out, element...)
	}
	return string(out)
}

func idx(numpyType string, values []float64, shape ...float64) string {
	code := map[string]byte{">u1": 8, ">i1": 9, ">i2": 11, ">i4": 12, ">f4": 13, ">f8": 14}[numpyType]
	return string([]byte{0, 0, code, byte(len(shape))}) + encode(">u4", shape) + encode(numpyType, values)
}

func idxFiles(numpyType string, train, test sample) files {
	result := files{}
	for split, s := range map[string]sample{"train": train, "t10k": test} {
		result[split+"-images-idx3-ubyte"] = idx(numpyType, s.x, float64(len(s.y)), 2, 5)
		result[split+"-labels-idx1-ubyte"] = idx(numpyType, s.y, float64(len(s.y)))
	}
	return result
}

func npyHeader(numpyType, fortran string, shape ...int) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': %s, }\n", numpyType, fortran, arrays.FormatShape(shape))
	return "\x93NUMPY\x01\x00" + encode("<u2", []float64{float64(len(header))}) + header
}

func npy(numpyType string, values []float64, shape ...int) string {
	return npyHeader(numpyType, "False", shape...) + encode(numpyType, values)
}

// npyFiles has Keras's four arrays, as the two functions write them.
func npyFiles(x, y func(sample) string) files {
	return files{"x_train.npy": x(trainSample), "y_train.npy": y(trainSample), "x_test.npy": x(testSample), "y_test.npy": y(testSample)}
}

func plainX(s sample) string { return npy("|u1", s.x, len(s.y), 2, 5) }
func plainY(s sample) string { return npy("<i8", s.y, len(s.y)) }

// sheet is a table's cells.
type sheet [][]string

// sheet has the label first and a header.
func (s sample) sheet() sheet {
	rows := sheet{strings.Split("label,a,b,c,d,e,f,g,h,i,j", ",")}
	for i, label := range s.y {
		row := []string{fmt.Sprint(label)}
		for _, value := range s.x[i*sampleInputs:][:sampleInputs] {
			row = append(row, fmt.Sprint(value))
		}
		rows = append(rows, row)
	}
	return rows
}

func (s sheet) join(separator string) string {
	var text strings.Builder
	for _, row := range s {
		text.WriteString(strings.Join(row, separator) + "\n")
	}
	return text.String()
}

func (s sheet) csv() string { return s.join(",") }

func (s sheet) rows(change func(i int, row []string) []string) (changed sheet) {
	for i, row := range s {
		changed = append(changed, change(i, slices.Clone(row)))
	}
	return changed
}

func (s sheet) set(row, column int, cell string) sheet {
	s = s.rows(func(_ int, row []string) []string { return row })
	s[row][column] = cell
	return s
}

func (s sheet) labelLast() sheet {
	return s.rows(func(_ int, row []string) []string { return append(row[1:], row[0]) })
}

func (s sheet) relabelled(names ...string) sheet {
	return s.rows(func(_ int, row []string) []string {
		if class, err := strconv.Atoi(row[0]); err == nil {
			row[0] = names[class]
		}
		return row
	})
}

// indexed puts a column of row numbers first.
func (s sheet) indexed(name ...string) sheet {
	return s.rows(func(i int, row []string) []string {
		if i == 0 {
			return slices.Concat(name, row)
		}
		return slices.Insert(row, 0, strconv.Itoa(i-1))
	})
}

func tableFiles(write func(sheet) string) files {
	return files{"train.csv": write(trainSample.sheet()), "test.csv": write(testSample.sheet())}
}
