package parquet

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"

	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	parquetgo "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

// parquet-go allocates whatever a page's body claims, and one wrong byte can claim gigabytes.
// Running out of memory is not a panic that can be recovered, so this file checks the claims first.
// It counts values, and decodes none.

const (
	// maxPage is far above the usual 1 MiB, because pyarrow puts up to 1,024 images in a page.
	maxPage = 1 << 30
	// maxBlockRatio is the most that LZ4 expands by, and more than Snappy does.
	maxBlockRatio = 255
	// maxSpare is how many values a writer may add to fill its last run.
	maxSpare = 1 << 16

	plainDictionary = format.PlainDictionary //nolint:staticcheck // deprecated for writers, but many files have it
)

var errShortPage = damaged("a page has more or fewer values than it claims")

// recovered, when deferred, turns a panic of parquet-go into an error.
func recovered(err *error) {
	if cause := recover(); cause != nil {
		*err = damaged("it cannot be decoded: %.200v", cause)
	}
}

func undecodable(err error) error {
	if err == nil {
		return nil
	}
	return damaged("it cannot be decoded: %.200v", err)
}

// budget is the memory, in bytes, that the pages of all columns may hold at once.
type budget struct{ limit, used int }

// share is the most that one column has held of it.
type share struct {
	*budget
	data, dictionary, shape int
}

func (b *budget) reserve(held *int, size int) error {
	more := max(0, size-*held)
	if more > b.limit-b.used {
		return fmt.Errorf("its pages need more than %d MiB of memory at once; save it with smaller row groups", b.limit>>20)
	}
	b.used, *held = b.used+more, *held+more
	return nil
}

// decodedSize is what parquet-go holds for each entry of a page, beside the page's body.
func (l *leaf) decodedSize(encoding format.Encoding) int {
	const levels, indexOrOffset = 2, 4
	switch {
	case encoding == format.Plain && l.width > 0:
		return levels
	case encoding == format.RLEDictionary || encoding == plainDictionary:
		return levels + indexOrOffset
	}
	return levels + max(indexOrOffset, l.width)
}

// mostPlain is the most values that so many bytes hold without an encoding.
func (l *leaf) mostPlain(size int) int {
	if l.physical == format.Boolean {
		return 8 * size
	}
	return size / cmp.Or(l.width, 4) // a byte array has at least its length
}

// unpack returns the size bytes that packed holds.
func unpack(codec format.CompressionCodec, packed []byte, size int) (out []byte, err error) {
	switch {
	case codec == format.Uncompressed || len(packed) == 0:
		out = packed
	case codec == format.LZO || codec < 0 || codec > format.Lz4Raw:
		return nil, unsupported(fmt.Sprintf("compression %d (%s)", codec, codec))
	default:
		out, err = decompress(codec, packed, size)
	}
	if err == nil && len(out) == size {
		return out, nil
	} else if codec == format.Lz4 { // which means a plain block only to some writers
		return nil, unsupported("Hadoop's form of LZ4")
	}
	return nil, damaged("a page does not unpack to the size that it claims")
}

func decompress(codec format.CompressionCodec, packed []byte, size int) ([]byte, error) {
	out := make([]byte, min(size, maxBlockRatio*len(packed))+1) // the codecs of streams grow it
	switch codec {
	case format.Lz4Raw, format.Lz4: // parquet-go answers a damaged block by doubling its buffer for ever
		n, err := lz4.UncompressBlock(packed, out)
		return out[:max(0, n)], err
	case format.Snappy:
		if length, _ := snappy.DecodedLen(packed); length >= len(out) {
			return nil, snappy.ErrTooLarge
		}
	case format.Zstd:
		if frame := new(zstd.Header); frame.Decode(packed) == nil && frame.FrameContentSize > uint64(size) {
			return nil, zstd.ErrFrameSizeExceeded
		}
	}
	return parquetgo.LookupCompressionCodec(codec).Decode(out, packed)
}

// checkBody compares the counts in a page's body with its header. It returns the body to decode,
// and the most values that it holds.
func (l *leaf) checkBody(h *format.DataPageHeader, body []byte) (_ []byte, stored int, err error) {
	most, values := int(h.NumValues)+maxSpare, body
	for i, encoding := range []format.Encoding{h.RepetitionLevelEncoding, h.DefinitionLevelEncoding} {
		if l.maxLevels()[i] == 0 {
			continue
		} else if encoding != format.RLE {
			return nil, 0, unsupported("an early encoding of nulls and lists")
		}
		var levels []byte
		if levels, values = cutPrefixed(values); countRuns(levels, bits.Len(uint(l.maxLevels()[i]))) > most {
			return nil, 0, errShortPage
		}
	}
	switch encoding := h.Encoding; {
	case len(values) == 0: // all are null, and writers differ on whether the encoding's header is there
		h.Encoding = format.Plain
	case encoding == format.Plain:
		stored = min(l.mostPlain(len(values)), most)
	case encoding == format.ByteStreamSplit && l.width > 0:
		stored = len(values) / l.width
	case encoding == format.RLE && l.physical == format.Boolean:
		runs, _ := cutPrefixed(values)
		stored = countRuns(runs, 1)
	case encoding == format.RLEDictionary || encoding == plainDictionary:
		// Some writers leave the last 8 indexes unfinished. Zeros after a run mean nothing.
		stored, body = countRuns(values[1:], int(values[0])), append(body, make([]byte, 32)...)
	case encoding == format.DeltaBinaryPacked || encoding == format.DeltaLengthByteArray:
		var needs64Bits bool
		// DuckDB writes these, and parquet-go decodes them to other numbers.
		if stored, needs64Bits, _ = countDeltas(values); needs64Bits && l.physical == format.Int32 {
			return nil, 0, unsupported("deltas of more than 32 bits for 32-bit integers")
		}
	case encoding == format.DeltaByteArray:
		prefixes, _, rest := countDeltas(values)
		suffixes, _, _ := countDeltas(rest)
		stored = max(prefixes, suffixes)
	default:
		return nil, 0, unsupported(fmt.Sprintf("encoding %d for values of type %s", encoding, l.physical))
	}
	if stored > most {
		return nil, 0, errShortPage
	}
	return body, stored, nil
}

// cutPrefixed splits off the bytes that follow their length, or as many as there are.
func cutPrefixed(data []byte) (cut, rest []byte) {
	if len(data) < 4 {
		return nil, nil
	}
	end := min(4+int(binary.LittleEndian.Uint32(data)), len(data))
	return data[4:end], data[end:]
}

// cutCount splits off a varint. One that is too large or cut off exceeds every limit.
func cutCount(data []byte) (count int, rest []byte) {
	number, length := binary.Uvarint(data)
	if length <= 0 {
		return 1 << 40, nil
	}
	return int(min(number, 1<<40)), data[length:]
}

// countRuns adds up the lengths of runs of values of so many bits.
func countRuns(data []byte, width int) (total int) {
	for len(data) > 0 && total <= math.MaxUint32 {
		header, rest := cutCount(data)
		count, size := header/2, min(header/2, 1)*(width+7)/8
		if isPacked := header%2 == 1; isPacked {
			count, size = 8*count, count*width
		}
		total, data = total+count, rest[min(size, len(rest)):]
	}
	return total
}

// countDeltas returns the number of values that a series of deltas claims, and what follows it.
func countDeltas(data []byte) (total int, needs64Bits bool, rest []byte) {
	perBlock, data := cutCount(data)
	parts, data := cutCount(data)
	total, data = cutCount(data)
	first, data := cutCount(data)
	needs64Bits = first > math.MaxUint32
	for left := total - 1; left > 0 && parts > 0 && len(data) > parts; {
		_, data = cutCount(data) // the least delta
		size := min(parts, len(data))
		for _, width := range data[:size] {
			if left > 0 {
				left, size = left-perBlock/parts, size+perBlock/parts*int(width)/8
				needs64Bits = needs64Bits || width > 32
			}
		}
		data = data[min(size, len(data)):]
	}
	return total, needs64Bits, data
}
