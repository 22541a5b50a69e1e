package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/gpurun/gpurun/internal/hostmem"
)

const (
	// maxPage is far above the usual 1 MiB, because pyarrow puts up to 1,024 images in a page.
	maxPage = 1 << 30
	// maxZstdWindow is the limit of Zstandard's own decoder.
	maxZstdWindow = 128 << 20
	// These formats cannot expand by more: a copy of 64 bytes takes 3 in Snappy, and in LZ4 each byte adds 255.
	maxSnappyRatio, maxLZ4Ratio = 22, 255
)

var errWrongSize = errors.New("wrong size")

// unpacker decompresses the pages of all columns, and keeps count of the memory that they hold.
type unpacker struct {
	room, limit int64 // in bytes
	packed      []byte
	source      bytes.Reader
	gzip        gzip.Reader
	zstd        *zstd.Decoder
}

func newUnpacker() *unpacker {
	// The samples may take the other three quarters of the memory.
	limit := int64(min(hostmem.Limit()/4, 1<<40))
	return &unpacker{room: limit, limit: limit}
}

func (u *unpacker) close() {
	if u.zstd != nil {
		u.zstd.Close()
	}
}

// reserve raises what one buffer counts for to size.
func (u *unpacker) reserve(held *int64, size int64) error {
	more := max(0, size-*held)
	if more > u.room {
		return fmt.Errorf("its pages need more than %d MiB of memory at once; save it with smaller row groups", u.limit>>20)
	}
	u.room, *held = u.room-more, *held+more
	return nil
}

// unpack returns the size bytes that packed holds, in the memory of out if they fit. It allocates
// no more than packed can expand to.
func (u *unpacker) unpack(codec format.CompressionCodec, out, packed []byte, size int) ([]byte, error) {
	var err error
	switch u.source.Reset(packed); {
	case codec == format.Uncompressed, size == 0 && len(packed) == 0:
		out = append(out[:0], packed...)
	case codec == format.Snappy:
		if length, _ := snappy.DecodedLen(packed); length != size || size > maxSnappyRatio*len(packed) {
			err = errWrongSize
		} else {
			out, err = snappy.Decode(resized(out, size), packed)
		}
	case codec == format.Lz4Raw, codec == format.Lz4:
		out, err = unpackLZ4(out, packed, size, codec == format.Lz4)
	case codec == format.Gzip:
		if err = u.gzip.Reset(&u.source); err == nil {
			out, err = readUpTo(out, &u.gzip, size)
		}
	case codec == format.Brotli:
		out, err = readUpTo(out, brotli.NewReader(&u.source), size)
	case codec == format.Zstd:
		if err = u.resetZstd(); err == nil {
			out, err = readUpTo(out, u.zstd, size)
		}
	default:
		return nil, unsupported(fmt.Sprintf("compression %d (%s)", codec, codec))
	}
	if err != nil || len(out) != size {
		return nil, damaged("a page does not unpack to the size that it claims")
	}
	return out, nil
}

func (u *unpacker) resetZstd() (err error) {
	if u.zstd != nil {
		return u.zstd.Reset(&u.source)
	}
	u.zstd, err = zstd.NewReader(&u.source, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxZstdWindow))
	return err
}

// readUpTo reads a stream to its end, where its checksum is, or until it exceeds size. out grows
// only as bytes arrive.
func readUpTo(out []byte, stream io.Reader, size int) ([]byte, error) {
	for out = out[:0]; len(out) <= size; {
		if len(out) == cap(out) {
			out = slices.Grow(out, min(size+1-len(out), max(3*len(out), 1<<16)))
		}
		n, err := stream.Read(out[len(out):cap(out)])
		if out = out[:len(out)+n]; errors.Is(err, io.EOF) {
			return out, nil
		} else if err != nil {
			return nil, err
		}
	}
	return nil, errWrongSize
}

// unpackLZ4 reads one block. Under the older of the two codes for LZ4, Hadoop's writers put several,
// each after its two sizes.
func unpackLZ4(out, packed []byte, size int, maybeHadoop bool) ([]byte, error) {
	if size > maxLZ4Ratio*len(packed) {
		return nil, errWrongSize
	}
	out = resized(out, size)
	for rest, done := packed, 0; maybeHadoop && len(rest) >= 8; {
		length := int(binary.BigEndian.Uint32(rest[4:]))
		if length > len(rest)-8 {
			break
		}
		n, err := lz4.UncompressBlock(rest[8:8+length], out[done:])
		if err != nil || n != int(binary.BigEndian.Uint32(rest)) {
			break
		}
		if rest, done = rest[8+length:], done+n; len(rest) == 0 {
			return out[:done], nil
		}
	}
	n, err := lz4.UncompressBlock(packed, out)
	return out[:n], err
}
