package checkpoint

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const (
	// zipNameOffset is where a zip file has the name of its first member.
	zipNameOffset = 30
	// examinedBytes reaches past the first row of a wide table.
	examinedBytes = 1 << 20
)

// signatures has the first bytes of the files that are likely to lie beside a checkpoint.
var signatures = []struct{ start, kind string }{
	{"PK\x03\x04", "an .npz or zip file"},
	{"\x93NUMPY", "an .npy file"},
	{"\x1f\x8b\x08", "a gzip file"},
	{"\x00\x00\x08\x01", "an IDX file"},
	{"\x00\x00\x08\x03", "an IDX file"},
	{"PAR1", "a Parquet file"},
	{"\x89HDF", "an HDF5 file"},
	{"\x89PNG", "an image"},
	{"%PDF", "a PDF file"},
	{"\x7fELF", "a program"},
	{`{"`, "a JSON file"},
}

// triage decides what becomes of a file that cannot be read, as the path may be a mistake. A damaged
// checkpoint may be replaced, a file of another kind is refused, and anything else is moved aside.
func triage(path string, damage *DamageError) error {
	start, err := readStart(path)
	if err != nil {
		return err
	}
	if wasCheckpoint(start) {
		return damage
	}
	if kind := kindOf(start); kind != "" {
		return &ForeignError{kind}
	}
	// A save follows a link, so it is the file behind one that must make way.
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		if path, err = filepath.EvalSymlinks(path); err != nil {
			return err
		}
	}
	damage.KeptAs = path + ".damaged"
	if err := os.Rename(path, damage.KeptAs); err != nil {
		return fmt.Errorf("%s is not a checkpoint, and cannot be moved aside: %w", path, err)
	}
	return damage
}

func readStart(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return io.ReadAll(io.LimitReader(file, examinedBytes))
}

// wasCheckpoint looks for the name of the first member, or for as much as a file that was cut off has left.
func wasCheckpoint(start []byte) bool {
	name := string(start[min(len(start), zipNameOffset):min(len(start), zipNameOffset+len(headerName))])
	isZip := strings.HasPrefix(signatures[0].start, string(start[:min(len(start), len(signatures[0].start))]))
	return name == headerName || isZip && strings.HasPrefix(headerName, name)
}

// kindOf is empty for a file that is not recognised.
func kindOf(start []byte) string {
	for _, s := range signatures {
		if bytes.HasPrefix(start, []byte(s.start)) {
			return s.kind
		}
	}
	isBinary := slices.ContainsFunc(start, func(b byte) bool { return b < '\t' })
	if !isBinary && bytes.Contains(bytes.TrimSpace(start), []byte("\n")) {
		return "a text file"
	}
	return ""
}
