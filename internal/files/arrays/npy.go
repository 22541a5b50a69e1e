package arrays

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

const (
	npyMagic     = "\x93NUMPY"
	maxHeader    = 1 << 16
	maxTextWidth = 1 << 12
)

var errBadHeader = errors.New("its .npy header is damaged")

// The patterns are compiled on first use, to keep them out of the program's start.
var (
	typePattern  = lazyPattern(`['"]descr['"]\s*:\s*(?:['"]([<>|=]?)([A-Za-z?])(\d*)[^'"]*['"]|\[)`)
	orderPattern = lazyPattern(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapePattern = lazyPattern(`['"]shape['"]\s*:\s*\(([\dL,\s]*)\)`)
)

func lazyPattern(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

// IsNPY reports whether a file that starts with these bytes is in .npy format.
func IsNPY(start []byte) bool { return bytes.HasPrefix(start, []byte(npyMagic)) }

// OpenNPY reads the header of an .npy stream of this size in bytes.
func OpenNPY(source io.Reader, size int64) (*Reader, error) {
	header, read, err := readNPYHeader(source)
	if err != nil {
		return nil, err
	}
	kind, order := typePattern().FindStringSubmatch(header), orderPattern().FindStringSubmatch(header)
	extents := shapePattern().FindStringSubmatch(header)
	if kind == nil || order == nil || extents == nil {
		return nil, errBadHeader
	}
	e, err := parseElement(kind[1], kind[2], kind[3])
	if err != nil {
		return nil, err
	}
	shape, err := parseShape(extents[1])
	if err != nil {
		return nil, err
	}
	reader, err := newReader(source, e, shape, remaining(size, read))
	if err != nil {
		return nil, err
	}
	reader.columnMajor = order[1] == "True" && len(shape) > 1
	return reader, nil
}

// readNPYHeader returns the header's dictionary and the number of bytes before the values.
func readNPYHeader(source io.Reader) (string, int, error) {
	start := make([]byte, len(npyMagic)+2)
	read, err := io.ReadFull(source, start)
	switch {
	case read == 0:
		return "", 0, errors.New("it is empty")
	case !IsNPY(start):
		return "", 0, errors.New("it is not an .npy file, such as numpy.save writes")
	case err != nil:
		return "", 0, errCutHeader
	}
	lengthSize, known := map[byte]int{1: 2, 2: 4, 3: 4}[start[len(npyMagic)]]
	if !known {
		return "", 0, fmt.Errorf("it is in version %d of the .npy format, and only 1 to 3 are known", start[len(npyMagic)])
	}
	var length [4]byte
	if _, err := io.ReadFull(source, length[:lengthSize]); err != nil {
		return "", 0, errCutHeader
	}
	if binary.LittleEndian.Uint32(length[:]) > maxHeader {
		return "", 0, errBadHeader
	}
	header := make([]byte, binary.LittleEndian.Uint32(length[:]))
	if _, err := io.ReadFull(source, header); err != nil {
		return "", 0, errCutHeader
	}
	return string(header), read + lengthSize + len(header), nil
}

func parseElement(order, kind, width string) (element, error) {
	switch kind {
	case "":
		return element{}, errors.New("it holds records with named fields: save a plain array of numbers")
	case "O":
		return element{}, errors.New("it holds pickled Python objects: convert it with .astype(float), or .astype(str) for labels")
	}
	size, _ := strconv.Atoi(width) // no type has the size that a failure gives
	e := element{kind: kind[0], size: size, bigEndian: order == ">"}
	sizes := map[byte][]int{boolean: {1}, unsigned: {1, 2, 4, 8}, signed: {1, 2, 4, 8}, floating: {2, 4, 8}}
	if !slices.Contains(sizes[e.kind], size) && (!e.isText() || size < 1 || size > maxTextWidth) {
		return element{}, fmt.Errorf("its type %q is not an integer or a real number of up to 64 bits: convert it with .astype(float)", kind+width)
	}
	if e.kind == unicode {
		e.size *= 4
	}
	return e, nil
}

func parseShape(tuple string) ([]int, error) {
	var shape []int
	// Python 2 wrote long integers as 60000L.
	for field := range strings.FieldsSeq(strings.NewReplacer(",", " ", "L", " ").Replace(tuple)) {
		extent, err := strconv.Atoi(field)
		if err != nil || len(shape) == maxAxes {
			return nil, errBadHeader
		}
		shape = append(shape, extent)
	}
	return shape, nil
}
