package find

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/gpurun/gpurun/dataset/internal/delimited"
	"github.com/gpurun/gpurun/dataset/internal/text"
	"github.com/gpurun/gpurun/internal/files/arrays"
)

// maxBytes is the most that one file may unpack to.
const maxBytes = 32 << 30

// Format is what a file's content shows it to be.
type Format int

// The formats. An Unusable file has an error that says why.
const (
	Unusable Format = iota
	IDX
	NPY
	Table
	archive
)

// File is a file on disk or in an archive.
type File struct {
	// Path names it for people, and for [Search].
	Path   string
	Format Format

	name    name
	size    int64
	raw     func() (io.ReadCloser, error)
	gzipped int
	member  bool
	problem error
}

// Stream is a file's content, inflated.
type Stream struct {
	io.Reader
	io.Closer
	// Size is in bytes, or arrays.UnknownSize.
	Size int64
}

// Open returns the content. Reading it fails once ctx has ended.
func (f *File) Open(ctx context.Context) (*Stream, error) {
	if f.problem != nil {
		return nil, f.problem
	}
	raw, err := f.raw()
	if err != nil {
		return nil, withoutPath(err)
	}
	stream := &Stream{Reader: raw, Closer: raw, Size: f.size}
	for range f.gzipped {
		if stream.Reader, err = gzip.NewReader(bufio.NewReaderSize(stream.Reader, 1<<16)); err != nil {
			_ = raw.Close()
			return nil, damaged(err)
		}
		stream.Size = arrays.UnknownSize
	}
	stream.Reader = bufio.NewReaderSize(&guarded{source: stream.Reader, cancelled: ctx.Err}, 1<<14)
	return stream, nil
}

// guarded stops a read that is cancelled or goes on beyond the limit.
type guarded struct {
	source    io.Reader
	cancelled func() error
	read      int64
	failure   error
}

func (g *guarded) Read(p []byte) (n int, err error) {
	if g.read > maxBytes {
		g.failure = fmt.Errorf("it unpacks to more than the limit of %d GiB", maxBytes>>30)
	} else if g.failure == nil {
		g.failure = g.cancelled()
	}
	if g.failure == nil {
		n, g.failure = g.source.Read(p)
		g.read += int64(n)
	}
	return n, g.failure
}

func withoutPath(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err
	}
	return err
}

func damaged(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("it is cut off; copy or download it again")
	}
	return fmt.Errorf("it is damaged: %w", err)
}

// identify sets the format, or the problem.
func (f *File) identify(ctx context.Context) {
	start, err := f.start(ctx)
	// A server that compresses in transit can leave a .gz file gzipped twice.
	for err == nil && f.gzipped < 2 && bytes.HasPrefix(start, []byte("\x1f\x8b")) {
		f.gzipped++
		start, err = f.start(ctx)
	}
	if err == nil {
		f.Format, err = formatOf(start)
	}
	f.problem = err
}

func (f *File) start(ctx context.Context) ([]byte, error) {
	stream, err := f.Open(ctx)
	if err != nil {
		return nil, err
	}
	defer func() { _ = stream.Close() }()
	start, err := io.ReadAll(io.LimitReader(stream, 512))
	if err != nil {
		return nil, damaged(err)
	}
	return start, nil
}

// foreign are formats that get a message of their own, by their first bytes.
var foreign = []struct{ magic, what string }{
	{"BZh", "compressed with bzip2: unpack it first"},
	{"\xfd7zXZ", "compressed with xz: unpack it first"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd: unpack it first"},
	{"7z\xbc\xaf", "a 7z archive: unpack it first"},
	{"Rar!", "a RAR archive: unpack it first"},
	{"\x89HDF", "an HDF5 file: " + convert},
	{"MATLAB 5", "a MATLAB file: " + convert},
	{"MATLAB 7", "a MATLAB file: " + convert},
	{"PAR1\x15", "a Parquet file: " + convert},
	{"\x80\x02", "a Python pickle: " + convert},
	{"\x80\x03", "a Python pickle: " + convert},
	{"\x80\x04", "a Python pickle: " + convert},
	{"\x80\x05", "a Python pickle: " + convert},
	{"\xd0\xcf\x11\xe0", workbook},
	{"version https://git-lfs", "a Git LFS pointer, not the data: run git lfs pull"},
}

const (
	convert  = "save its arrays with numpy.savez as x_train, y_train, x_test and y_test"
	workbook = "a spreadsheet's own file: save the sheet as CSV"
)

var errUnknown = errors.New("it is not IDX, NumPy or zip data, and has control characters that a CSV file would not")

func formatOf(start []byte) (Format, error) {
	for _, format := range foreign {
		if bytes.HasPrefix(start, []byte(format.magic)) {
			return Unusable, errors.New("it is " + format.what)
		}
	}
	words, isText := text.Start(start)
	words = strings.ToLower(strings.TrimSpace(words))
	switch {
	case arrays.IsIDX(start):
		return IDX, nil
	case arrays.IsNPY(start):
		return NPY, nil
	case bytes.HasPrefix(start, []byte("PK\x03\x04")), bytes.HasPrefix(start, []byte("PK\x05\x06")):
		return archive, nil
	case len(start) > 262 && string(start[257:262]) == "ustar":
		return Unusable, errors.New("it is a tar archive: unpack it first")
	case !isText:
		return Unusable, errUnknown
	case words == "" && len(start) < 512:
		return Unusable, errors.New("it is empty")
	case isMarkup(words):
		return Unusable, errors.New("it is a web page (HTML or XML), not data: the download probably failed, so fetch it again")
	case strings.HasPrefix(words, `{"`), strings.HasPrefix(words, "[{"), strings.HasPrefix(words, "[["), strings.HasPrefix(words, "{\n"):
		return Unusable, errors.New("it is JSON, not IDX, NumPy or CSV data")
	}
	return Table, nil
}

func isMarkup(text string) bool {
	for _, tag := range []string{"<!", "<?xml", "<html", "<head", "<body", "<title", "<meta", "<script", "<h1", "<div", "<error"} {
		if strings.HasPrefix(text, tag) {
			return true
		}
	}
	return false
}

// isData tells tables from notes, scripts and logs, which may have a split in their names too.
func (f *File) isData(ctx context.Context) bool {
	if f.Format != Table {
		return f.Format != Unusable
	}
	stream, err := f.Open(ctx)
	if err != nil {
		return false
	}
	defer func() { _ = stream.Close() }()
	return f.name.table || delimited.IsTable(stream)
}

func (f *File) digest(ctx context.Context) (string, error) {
	stream, err := f.Open(ctx)
	if err != nil {
		return "", fmt.Errorf("%s: %w", f.Path, err)
	}
	defer func() { _ = stream.Close() }()
	hash := sha256.New()
	if _, err := io.Copy(hash, stream); err != nil {
		return "", fmt.Errorf("%s: %w", f.Path, damaged(err))
	}
	return string(hash.Sum(nil)), nil
}
