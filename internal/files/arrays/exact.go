package arrays

import (
	"archive/zip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

// Archive is an .npz file from [WriteNPZ], whose arrays are read back in their own types.
type Archive struct {
	file *npzFile
	size int64
}

// OpenArchive reads the list of arrays in a source of this size. Errors call the source by its path.
func OpenArchive(path string, source io.ReaderAt, size int64) (*Archive, error) {
	reader, err := zip.NewReader(source, size)
	if err != nil {
		return nil, fmt.Errorf("%s is cut off, or its list of arrays is damaged: %w", path, err)
	}
	return &Archive{newNPZFile(path, reader, nil), size}, nil
}

// ReadExact returns the row-major values of an array of the type T, once its checksum has matched.
// It allocates them once, and never more than the size of the file.
func ReadExact[T Element](archive *Archive, name string) (values []T, err error) {
	err = archive.file.with(name, func(array *Reader) error {
		e, wanted := array.element, numpyType(values)[1:]
		if fmt.Sprintf("%c%d", e.kind, e.size) != wanted {
			return fmt.Errorf("its type is %s, and not %T", e, *new(T))
		}
		if int64(array.length)*int64(e.size) > archive.size {
			return errors.New("its header claims more values than the file can hold")
		}
		values = make([]T, array.length)
		for piece := range slices.Chunk(values, chunk) {
			raw, err := array.next(len(piece))
			if err != nil {
				return err
			}
			if _, err := binary.Decode(raw, binary.LittleEndian, piece); err != nil {
				return err
			}
		}
		return array.Finish()
	})
	return values, err
}
