package parquet

import (
	"errors"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
)

const (
	// maxNesting is twice what Parquet's own structures need.
	maxNesting = 16
	// maxList has room for a schema of the most columns, with some lists among them.
	maxList = 1 << 18
)

var errNotParquet = errors.New("a structure that Parquet does not have")

// decodeThrift fills a struct from the start of data, and returns the number of bytes that it took.
// Strings in the struct share data's memory.
func decodeThrift(data []byte, into any) (int, error) {
	reader := &guardedReader{thriftReader: new(thrift.CompactProtocol).NewReaderFromBytes(data), size: len(data)}
	err := thrift.NewDecoder(reader).Decode(into)
	return reader.BytesRead(), err
}

type thriftReader = thrift.Reader

// guardedReader keeps the decoder from allocating lists that the data cannot hold, and from
// recursing until the stack overflows.
type guardedReader struct {
	thriftReader
	size int
	// unfinished counts the structs that have yet to end, at each level of nesting.
	unfinished []int32
}

func (r *guardedReader) ReadField() (thrift.Field, error) {
	field, err := r.thriftReader.ReadField()
	switch last := len(r.unfinished) - 1; {
	case err != nil:
	case field.Type == thrift.STRUCT:
		err = r.enter(1)
	case field.Type == thrift.STOP && last >= 0:
		if r.unfinished[last]--; r.unfinished[last] == 0 {
			r.unfinished = r.unfinished[:last]
		}
	}
	return field, err
}

func (r *guardedReader) ReadList() (thrift.List, error) {
	list, err := r.thriftReader.ReadList()
	switch {
	case err != nil:
	case int(list.Size) > r.size-r.BytesRead():
		err = io.ErrUnexpectedEOF
	case list.Size > maxList, list.Type == thrift.LIST:
		err = errNotParquet
	case list.Type == thrift.STRUCT && list.Size > 0:
		err = r.enter(list.Size)
	}
	return list, err
}

func (r *guardedReader) enter(structs int32) error {
	if r.unfinished = append(r.unfinished, structs); len(r.unfinished) > maxNesting {
		return errNotParquet
	}
	return nil
}

func (*guardedReader) ReadSet() (thrift.Set, error) { return thrift.Set{}, errNotParquet }
func (*guardedReader) ReadMap() (thrift.Map, error) { return thrift.Map{}, errNotParquet }

// Discard is how the decoder skips a string. Without it, the reader would stay where it is.
func (r *guardedReader) Discard(n int) (int, error) {
	return r.thriftReader.(interface{ Discard(int) (int, error) }).Discard(n)
}
