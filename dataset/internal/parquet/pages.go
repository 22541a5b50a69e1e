package parquet

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/bits"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// A page's header does not give its own length. It takes some tens of bytes, unless its statistics quote long values.
const usualPageHeader, maxPageHeader = 256, 16 << 20

// pageHeader differs from [format.PageHeader] in telling a CRC of 0 from none.
type pageHeader struct {
	Type       format.PageType              `thrift:"1,required"`
	Size       int32                        `thrift:"2,required"`
	PackedSize int32                        `thrift:"3,required"`
	CRC        thrift.Null[int32]           `thrift:"4,optional"`
	Data       *format.DataPageHeader       `thrift:"5,optional"`
	Dictionary *format.DictionaryPageHeader `thrift:"7,optional"`
	DataV2     *format.DataPageHeaderV2     `thrift:"8,optional"`
}

// pages reads the pages of a chunk, one after another.
type pages struct {
	piece       Piece
	codec       format.CompressionCodec
	offset, end int64
	dictionary  values

	// What follows describes the current data page.
	entries                  int // that are not decoded yet
	repetitions, definitions runs[uint8]
	encoding                 format.Encoding
	decode                   decoder

	// The buffers are kept from chunk to chunk, and count for this much of the unpacker's memory.
	data, levels, dictionaryData []byte
	dataHeld, dictionaryHeld     int64
}

func (p *pages) open(piece Piece, c *chunk) {
	p.piece, p.codec, p.offset, p.end = piece, c.Codec, c.start(), c.start()+c.Size
	p.dictionary, p.entries = values{}, 0
}

// next moves to the next data page that has entries.
func (p *pages) next(l *leaf, u *unpacker) error {
	for p.entries == 0 {
		header, packed, err := p.read(u)
		switch {
		case err != nil:
		case header.Type == format.DictionaryPage && header.Dictionary != nil && p.dictionary.bits == nil:
			err = p.readDictionary(l, u, header, packed)
		case header.Type == format.DataPage && header.Data != nil:
			err = p.startV1(l, u, header, packed)
		case header.Type == format.DataPageV2 && header.DataV2 != nil:
			err = p.startV2(l, u, header, packed)
		case header.Type != format.IndexPage:
			err = damaged("a page is of an unexpected kind")
		}
		if err != nil {
			p.entries, p.offset = 0, p.end
			return err
		}
	}
	return nil
}

// read returns the next page as it is stored. Its bytes last until the unpacker is used for another.
func (p *pages) read(u *unpacker) (*pageHeader, []byte, error) {
	header, err := p.readHeader(u)
	switch {
	case err != nil:
		return nil, nil, err
	case header.Size < 0 || header.PackedSize < 0 || int64(header.PackedSize) > p.end-p.offset:
		return nil, nil, damaged("a page claims to be longer than its column")
	case max(header.Size, header.PackedSize) > maxPage:
		return nil, nil, fmt.Errorf("a page is larger than the limit of %d MiB; save it with smaller row groups", maxPage>>20)
	}
	u.packed = resized(u.packed, int(header.PackedSize))
	if err := readAt(p.piece, u.packed, p.offset); err != nil {
		return nil, nil, err
	}
	p.offset += int64(header.PackedSize)
	if header.CRC.Valid && uint32(header.CRC.V) != crc32.ChecksumIEEE(u.packed) {
		return nil, nil, damaged("a page fails its CRC")
	}
	return header, u.packed, nil
}

func (p *pages) readHeader(u *unpacker) (*pageHeader, error) {
	for window := int64(usualPageHeader); ; window *= 16 {
		u.packed = resized(u.packed, int(min(window, p.end-p.offset)))
		if err := readAt(p.piece, u.packed, p.offset); err != nil {
			return nil, err
		}
		var header pageHeader
		length, err := decodeThrift(u.packed, &header)
		if err == nil {
			p.offset += int64(length)
			return &header, nil
		}
		if window >= min(maxPageHeader, p.end-p.offset) || !errors.Is(err, io.ErrUnexpectedEOF) {
			return nil, damaged("a page's header cannot be read")
		}
	}
}

func (p *pages) readDictionary(l *leaf, u *unpacker, header *pageHeader, packed []byte) (err error) {
	count, size := int(header.Dictionary.NumValues), int(header.Size)
	if encoding := header.Dictionary.Encoding; encoding != format.Plain && encoding != plainDictionary {
		return unsupported(fmt.Sprintf("encoding %d for a dictionary", encoding))
	}
	// Two booleans fit in a byte.
	if count < 0 || count > max(2, size/max(1, l.width)) {
		return errShortPage
	}
	perValue := 8
	if l.inBytes() {
		perValue += 24
	}
	if err := u.reserve(&p.dictionaryHeld, int64(size+count*perValue)); err != nil {
		return err
	}
	if p.dictionaryData, err = u.unpack(p.codec, p.dictionaryData, packed, size); err != nil {
		return err
	}
	p.dictionary.resize(count, l.inBytes())
	return plainDecoder(l.scalar, p.dictionaryData)(p.dictionary)
}

// startV1 starts a page whose levels are compressed with its values, each kind after its length.
func (p *pages) startV1(l *leaf, u *unpacker, header *pageHeader, packed []byte) (err error) {
	h := header.Data
	if l.maxRepetition > 0 && h.RepetitionLevelEncoding != format.RLE || l.maxDefinition > 0 && h.DefinitionLevelEncoding != format.RLE {
		return unsupported("an early encoding of nulls and lists")
	}
	if err := u.reserve(&p.dataHeld, int64(header.Size)); err != nil {
		return err
	}
	if p.data, err = u.unpack(p.codec, p.data, packed, int(header.Size)); err != nil {
		return err
	}
	var levels [2][]byte
	rest := p.data
	for i, most := range []uint8{l.maxRepetition, l.maxDefinition} {
		if most > 0 {
			if levels[i], rest, err = cutPrefixed(rest); err != nil {
				return err
			}
		}
	}
	return p.start(l, h.NumValues, h.Encoding, levels[0], levels[1], rest)
}

// startV2 starts a page whose levels come first, and are never compressed.
func (p *pages) startV2(l *leaf, u *unpacker, header *pageHeader, packed []byte) (err error) {
	h, codec := header.DataV2, p.codec
	if h.IsCompressed.Valid && !h.IsCompressed.V {
		codec = format.Uncompressed
	}
	middle := int(h.RepetitionLevelsByteLength)
	end := middle + int(h.DefinitionLevelsByteLength)
	if middle < 0 || end < middle || end > min(len(packed), int(header.Size)) {
		return errShortPage
	}
	if err := u.reserve(&p.dataHeld, int64(header.Size)); err != nil {
		return err
	}
	p.levels = append(p.levels[:0], packed[:end]...)
	if p.data, err = u.unpack(codec, p.data, packed[end:], int(header.Size)-end); err != nil {
		return err
	}
	return p.start(l, h.NumValues, h.Encoding, p.levels[:middle], p.levels[middle:], p.data)
}

func (p *pages) start(l *leaf, entries int32, encoding format.Encoding, repetitions, definitions, data []byte) (err error) {
	if entries < 0 {
		return errShortPage
	}
	p.entries, p.encoding = int(entries), encoding
	p.repetitions = runs[uint8]{data: repetitions, width: uint(bits.Len8(l.maxRepetition))}
	p.definitions = runs[uint8]{data: definitions, width: uint(bits.Len8(l.maxDefinition))}
	if len(data) == 0 { // all are null, and writers differ on whether the encoding's header is there
		encoding = format.Plain
	}
	p.decode, err = newDecoder(encoding, l.scalar, data, p.dictionary)
	return err
}
