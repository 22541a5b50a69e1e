package find

import (
	"bytes"
	"context"
	"errors"
	"io"
	"path/filepath"
	"strings"

	"github.com/gpurun/gpurun/dataset/internal/arff"
	"github.com/gpurun/gpurun/dataset/internal/cifar"
	"github.com/gpurun/gpurun/dataset/internal/delimited"
	"github.com/gpurun/gpurun/dataset/internal/libsvm"
	"github.com/gpurun/gpurun/dataset/internal/parquet"
	"github.com/gpurun/gpurun/dataset/internal/text"
	"github.com/gpurun/gpurun/internal/files/arrays"
)

// Format is what a file's content shows it to be.
type Format int

// The formats. An Unusable file has an error that says why. Table is CSV and any other text that is not ARFF or LibSVM.
const (
	Unusable Format = iota
	IDX
	NPY
	Table
	ARFF
	Parquet
	LibSVM
	CIFAR10
	CIFAR100
	archive
)

// String completes a sentence such as "the file is …".
func (f Format) String() string {
	return [...]string{
		Unusable: "unusable", IDX: "an IDX array", NPY: "a NumPy array", Table: "text", ARFF: "ARFF", Parquet: "Parquet",
		LibSVM: "libsvm", CIFAR10: "a batch of CIFAR-10", CIFAR100: "a split of CIFAR-100", archive: "an archive",
	}[f]
}

// IsTable reports whether the format has columns, any of which may hold the labels.
func (f Format) IsTable() bool { return f == Table || f == ARFF || f == Parquet }

func (f Format) isArray() bool { return f == IDX || f == NPY }

// rank decides what is read where a folder has one data set in several formats: the highest. The
// checksums of published runs depend on this order.
func (f Format) rank() int {
	switch f {
	case Unusable:
		return 0
	case IDX, NPY, Table:
		return 3
	case ARFF:
		return 2
	}
	return 1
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
		f.Format, err = f.formatOf(ctx, start)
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

// passes puts the first mebibyte of the file to a test.
func (f *File) passes(ctx context.Context, test func(io.Reader) bool) bool {
	stream, err := f.Open(ctx)
	if err != nil {
		return false
	}
	defer func() { _ = stream.Close() }()
	return test(io.LimitReader(stream, 1<<20))
}

var errUnknown = errors.New("it is not IDX, NumPy, Parquet or zip data, nor one of CIFAR's binary files under its own name, " +
	"and has control characters that CSV, ARFF or libsvm would not")

func (f *File) formatOf(ctx context.Context, start []byte) (Format, error) {
	// CIFAR comes first, since a label and some pixels can look like the start of anything.
	base := strings.ToLower(filepath.Base(f.Path))
	if cifarBatch.MatchString(base) && len(start) > 0 && start[0] <= 9 {
		return CIFAR10, nil
	}
	if cifarSplit.MatchString(base) && f.passes(ctx, cifar.IsHundred) {
		return CIFAR100, nil
	}
	if err := f.foreign(start); err != nil {
		return Unusable, err
	}
	words, isText := text.Start(start)
	words = strings.ToLower(strings.TrimSpace(words))
	switch {
	case arrays.IsIDX(start):
		return IDX, nil
	case arrays.IsNPY(start):
		return NPY, nil
	case parquet.Is(start):
		return Parquet, nil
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
		return Unusable, errors.New("it is JSON, which is not read: save the data as CSV, Parquet or NumPy arrays")
	case f.passes(ctx, arff.Is):
		return ARFF, nil
	case f.passes(ctx, libsvm.Is):
		return LibSVM, nil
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
