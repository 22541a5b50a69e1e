package find

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
)

const (
	// maxDepth reaches data/MNIST/raw/NAME/NAME.
	maxDepth = 5
	maxFiles = 5000
	// maxHeld is for what can only be read from memory: pipes, and archives inside archives or gzip.
	maxHeld = 1 << 30
	// maxRatio is the most that deflate can shrink anything by.
	maxRatio = 1032
)

var errTooMany = fmt.Errorf("it holds more than %d files: name the data set's own folder or file (folders of pictures are not read)", maxFiles)

// scanner lists files with their formats, looking into archives.
type scanner struct {
	// like, if set, limits the search to names that could belong with it.
	like *name
	// flat leaves archives unopened.
	flat    bool
	files   []*File
	seen    int
	held    int64
	closers []io.Closer
}

func (s *scanner) close() {
	for _, closer := range s.closers {
		_ = closer.Close() // all were only read
	}
}

// isLitter recognises what operating systems and tools leave in folders, such as ._NAME and __MACOSX.
// Spark's _metadata and _common_metadata are Parquet files without rows.
func isLitter(element string) bool {
	return (strings.HasPrefix(element, ".") && element != ".") || strings.HasPrefix(element, "~$") ||
		slices.Contains([]string{"__MACOSX", "_metadata", "_common_metadata"}, element)
}

func (s *scanner) folder(ctx context.Context, folder, relative string, depth int) error {
	entries, err := os.ReadDir(folder)
	if err != nil && relative == "" {
		return withoutPath(err)
	}
	for _, entry := range entries {
		full, inner := filepath.Join(folder, entry.Name()), path.Join(relative, entry.Name())
		if isLitter(entry.Name()) || !s.wants(inner) {
			continue
		}
		if s.seen++; s.seen > maxFiles {
			return errTooMany
		}
		info, err := os.Stat(full)
		switch {
		case err != nil:
			broken := &File{Path: full, problem: withoutPath(err)}
			broken.setName(inner)
			s.files, err = append(s.files, broken), nil
		case info.IsDir() && depth > 1:
			err = s.folder(ctx, full, inner, depth-1)
		case info.Mode().IsRegular():
			err = s.add(ctx, diskFile(full, info.Size()), inner, 0)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *scanner) wants(relative string) bool {
	if s.like == nil {
		return true
	}
	asPiece, isPiece := parsePiece(relative)
	return parseName(relative).within(*s.like) || (isPiece && asPiece.within(*s.like))
}

func diskFile(path string, size int64) *File {
	return &File{Path: path, size: size, raw: func() (io.ReadCloser, error) { return os.Open(path) }}
}

// pipe holds what can be read only once.
func (s *scanner) pipe(ctx context.Context, path string) (*File, error) {
	data, err := s.hold(ctx, diskFile(path, 0))
	raw := func() (io.ReadCloser, error) { return heldFile{bytes.NewReader(data)}, nil }
	return &File{Path: path, size: int64(len(data)), raw: raw, piped: true}, err
}

// heldFile is an io.ReaderAt, like a file on disk, so that it is never held a second time.
type heldFile struct{ *bytes.Reader }

func (heldFile) Close() error { return nil }

func (s *scanner) hold(ctx context.Context, file *File) ([]byte, error) {
	tooLarge := fmt.Errorf("it is too large to read from a pipe, an archive or gzip (the limit is %d GiB): unpack it to a file", maxHeld>>30)
	if file.size > maxHeld-s.held {
		return nil, tooLarge
	}
	stream, err := file.Open(ctx)
	if err != nil {
		return nil, err
	}
	defer func() { _ = stream.Close() }()
	data, err := io.ReadAll(io.LimitReader(stream, maxHeld-s.held+1))
	if s.held += int64(len(data)); s.held > maxHeld {
		return nil, tooLarge
	} else if err != nil {
		return nil, damaged(err)
	}
	return data, nil
}

// add lists a file, or an archive's members. nesting counts the archives around it.
func (s *scanner) add(ctx context.Context, file *File, relative string, nesting int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if file.Format == Unusable {
		file.identify(ctx)
	}
	file.setName(relative)
	if file.Format == archive {
		if s.flat {
			return nil
		}
		members, err := s.openArchive(ctx, file, nesting)
		if err == nil {
			return s.members(ctx, file, members, relative, nesting+1)
		}
		file.Format, file.problem = Unusable, err
	}
	s.files = append(s.files, file)
	return nil
}

func (s *scanner) openArchive(ctx context.Context, file *File, nesting int) ([]*zip.File, error) {
	if nesting > 1 {
		return nil, errors.New("it lies too deep in other archives: unpack it first")
	}
	content, size, err := s.randomAccess(ctx, file)
	if err != nil {
		return nil, err
	}
	reader, err := zip.NewReader(content, size)
	switch {
	case err != nil && !errors.Is(err, zip.ErrInsecurePath): // nothing is unpacked to disk
		return nil, errors.New("it is a zip or .npz archive that is cut off or damaged; copy or download it again")
	case len(reader.File) == 0:
		return nil, errors.New("it is an empty archive")
	case len(reader.File) > maxFiles:
		return nil, errTooMany
	}
	for _, member := range reader.File {
		if member.Name == "xl/workbook.xml" || member.Name == "META-INF/manifest.xml" {
			return nil, errors.New("it is " + workbook)
		}
		if member.CompressedSize64 > uint64(size) {
			return nil, fmt.Errorf("it claims that %q takes %s, more than the whole archive holds", member.Name, humanize.IBytes(member.CompressedSize64))
		}
	}
	return reader.File, nil
}

func (s *scanner) randomAccess(ctx context.Context, file *File) (io.ReaderAt, int64, error) {
	if raw, err := file.raw(); err == nil {
		s.closers = append(s.closers, raw)
		if onDisk, ok := raw.(io.ReaderAt); ok && file.gzipped == 0 {
			return onDisk, file.size, nil
		}
	}
	data, err := s.hold(ctx, file)
	return bytes.NewReader(data), int64(len(data)), err
}

func (s *scanner) members(ctx context.Context, outer *File, members []*zip.File, relative string, nesting int) error {
	for _, member := range members {
		inner := strings.ReplaceAll(member.Name, `\`, "/")
		if strings.HasSuffix(inner, "/") || slices.ContainsFunc(strings.Split(inner, "/"), isLitter) {
			continue
		}
		if s.seen++; s.seen > maxFiles {
			return errTooMany
		}
		file := &File{
			Path: filepath.Join(outer.Path, inner), size: int64(member.UncompressedSize64),
			raw: member.Open, member: true, problem: checkMember(member),
		}
		if err := s.add(ctx, file, path.Join(relative, inner), nesting); err != nil {
			return err
		}
	}
	return nil
}

func checkMember(member *zip.File) error {
	claimed := humanize.IBytes(member.UncompressedSize64)
	switch {
	case member.Flags&1 != 0:
		return errors.New("it is encrypted: unpack it first")
	case member.Method != zip.Store && member.Method != zip.Deflate:
		return errors.New("it is compressed by a method other than deflate: unpack it first")
	case member.UncompressedSize64 > maxBytes:
		return fmt.Errorf("the archive claims that it unpacks to %s, above the limit of %d GiB", claimed, maxBytes>>30)
	case member.UncompressedSize64 > maxRatio*member.CompressedSize64:
		return fmt.Errorf("the archive claims that it unpacks to %s, more than its %d bytes can hold", claimed, member.CompressedSize64)
	}
	return nil
}
