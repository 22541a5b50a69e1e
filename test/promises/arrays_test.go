//go:build unix

package promises_test

import (
	"bytes"
	"reflect"
	"strings"

	"codeberg.org/sbinet/npyio/npy"
	"codeberg.org/sbinet/npyio/npz"
)

type array struct {
	// kind is NumPy's name of the type, such as "<f4".
	kind   string
	shape  []int
	values []float64
}

// arrays reads an .npz file with a reader that is not gpurun's.
func (w workspace) arrays(name string) map[string]array {
	w.t.Helper()
	content := w.read(name)
	file := must(npz.NewReader(bytes.NewReader(content), int64(len(content))))
	found := map[string]array{}
	for _, key := range file.Keys() {
		header := file.Header(key).Descr
		stored := reflect.New(reflect.SliceOf(npy.TypeFrom(header.Type)))
		check(file.Read(key, stored.Interface()))
		a := array{kind: strings.Trim(header.Type, "'"), shape: header.Shape}
		for _, value := range stored.Elem().Seq2() {
			a.values = append(a.values, value.Convert(reflect.TypeFor[float64]()).Float())
		}
		found[strings.TrimSuffix(key, ".npy")] = a
	}
	return found
}
