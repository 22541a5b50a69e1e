package arrays

import (
	"archive/zip"
	"bufio"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
)

// ErrNoArray is wrapped by the error for an array that an .npz file lacks.
var ErrNoArray = errors.New("no array")

// ReadArray returns the shape and the row-major values of one array of an .npz file.
func ReadArray[T Float](path, name string) (shape []int, values []T, err error) {
	file, err := openNPZ(path)
	if err != nil {
		return nil, nil, err
	}
	defer file.close()
	err = file.with(name, func(array *Reader) (err error) {
		shape = array.Shape
		values, err = ReadAll[T](array)
		return err
	})
	return shape, values, err
}

// npzFile is an open .npz file.
type npzFile struct {
	path    string
	members []*zip.File
	// names has the name of each array, in the order of members.
	names []string
	close func()
}

func newNPZFile(path string, archive *zip.Reader, closeFile func()) *npzFile {
	file := &npzFile{path: path, members: archive.File, close: closeFile}
	for _, member := range archive.File {
		file.names = append(file.names, strings.TrimSuffix(member.Name, ".npy"))
	}
	return file
}

func openNPZ(path string) (*npzFile, error) {
	archive, err := zip.OpenReader(path)
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, err
	} else if err != nil {
		return nil, fmt.Errorf("%s is cut off, or is not an .npz file such as numpy.savez writes", path)
	}
	return newNPZFile(path, &archive.Reader, func() { _ = archive.Close() }), nil
}

// with calls use on an array whose header has been read, and names the array in any error.
func (f *npzFile) with(name string, use func(*Reader) error) (err error) {
	at := slices.Index(f.names, name)
	if at < 0 {
		return fmt.Errorf("%s has %w %s, only %q", f.path, ErrNoArray, name, f.names)
	}
	defer func() {
		if err != nil {
			err = fmt.Errorf("%s, array %s: %w", f.path, name, err)
		}
	}()
	member := f.members[at]
	stream, err := member.Open()
	if err != nil {
		return err
	}
	defer func() { _ = stream.Close() }()
	array, err := OpenNPY(stream, int64(member.UncompressedSize64))
	if err != nil {
		return err
	}
	return use(array)
}

// readNPYFile returns the shape and the row-major values of an .npy file.
func readNPYFile(path string) ([]int, []float64, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = file.Close() }()
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return nil, nil, fmt.Errorf("%s is a folder, not an .npy file", path)
	}
	array, err := OpenNPY(bufio.NewReader(file), UnknownSize)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	values, err := ReadAll[float64](array)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return array.Shape, values, nil
}
