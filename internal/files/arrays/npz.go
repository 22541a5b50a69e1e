package arrays

import (
	"archive/zip"
	"bufio"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
)

// ErrNoArray is wrapped by the error for an array that an .npz file lacks.
var ErrNoArray = errors.New("no array")

// ReadArray returns the shape and the row-major values of one array of an .npz file.
func ReadArray[T Float](path, name string) (shape []int, values []T, err error) {
	return readChecked[T](path, name, func([]int) error { return nil })
}

// readChecked lets check refuse an array by its shape, before its values are read.
func readChecked[T Float](path, name string, check func(shape []int) error) (shape []int, values []T, err error) {
	archive, err := zip.OpenReader(path)
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, nil, err
	} else if err != nil {
		return nil, nil, fmt.Errorf("%s is cut off, or is not an .npz file such as numpy.savez writes", path)
	}
	defer func() { _ = archive.Close() }()
	var names []string
	for _, file := range archive.File {
		names = append(names, strings.TrimSuffix(file.Name, ".npy"))
		if names[len(names)-1] != name {
			continue
		}
		if shape, values, err = readMember[T](file, check); err != nil {
			return nil, nil, fmt.Errorf("%s, array %s: %w", path, name, err)
		}
		return shape, values, nil
	}
	return nil, nil, fmt.Errorf("%s has %w %s, only %q", path, ErrNoArray, name, names)
}

func readMember[T Float](file *zip.File, check func(shape []int) error) ([]int, []T, error) {
	stream, err := file.Open()
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = stream.Close() }()
	array, err := OpenNPY(stream, int64(file.UncompressedSize64))
	if err != nil {
		return nil, nil, err
	}
	if err := check(array.Shape); err != nil {
		return nil, nil, err
	}
	values, err := ReadAll[T](array)
	return array.Shape, values, err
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
