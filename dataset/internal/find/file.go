package find

import (
	"bufio"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/klauspost/compress/gzip"

	"github.com/gpurun/gpurun/internal/files/arrays"
)

// maxBytes is the most that one file may unpack to.
const maxBytes = 32 << 30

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
	piped   bool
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
