package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	parquetgo "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// A page's header does not give its own length. It takes some tens of bytes, unless its statistics quote long values.
const usualPageHeader, maxPageHeader = 256, 16 << 20

// pages reads the pages of a chunk. Each is unpacked and checked, and then fed to parquet-go's reader.
type pages struct {
	group       *group
	leaf        *leaf
	codec       format.CompressionCodec
	offset, end int64
	entries     int64 // of the pages that are left
	fed         io.Reader
	decoder     *parquetgo.FilePages
}

// ReadAt serves the decoder, which reads in order.
func (p *pages) ReadAt(into []byte, _ int64) (int, error) { return p.fed.Read(into) }

func (p *pages) feed(header format.PageHeader, body []byte) error {
	header.CompressedPageSize, header.UncompressedPageSize = int32(len(body)), int32(len(body))
	encoded, err := thrift.Marshal(new(thrift.CompactProtocol), &header)
	p.fed = io.MultiReader(p.fed, bytes.NewReader(encoded), bytes.NewReader(body))
	return err
}

// next returns the next data page that has entries.
func (p *pages) next(memory *share) (parquetgo.Page, error) {
	for p.fed = io.MultiReader(); p.entries > 0; {
		header, body, err := p.read()
		if err != nil {
			return nil, err
		}
		switch size := int(header.UncompressedPageSize); {
		case header.Type == format.DictionaryPage && header.DictionaryPageHeader.Valid:
			err = p.feedDictionary(header.DictionaryPageHeader.V, body, size, memory)
		case header.Type == format.DataPage && header.DataPageHeader.Valid, header.Type == format.DataPageV2 && header.DataPageHeaderV2.Valid:
			if page, err := p.readData(header, body, size, memory); page != nil || err != nil {
				return page, err
			}
		case header.Type != format.IndexPage:
			err = damaged("a page is of an unexpected kind")
		}
		if err != nil {
			return nil, err
		}
	}
	return nil, damaged("a column has fewer rows than its row group")
}

// read returns the next page as it is stored.
func (p *pages) read() (*format.PageHeader, []byte, error) {
	header, err := p.readHeader()
	switch {
	case err != nil:
		return nil, nil, err
	case header.UncompressedPageSize < 0 || header.CompressedPageSize < 0 || int64(header.CompressedPageSize) > p.end-p.offset:
		return nil, nil, damaged("a page claims to be longer than its column")
	case max(header.UncompressedPageSize, header.CompressedPageSize) > maxPage:
		return nil, nil, fmt.Errorf("a page is larger than the limit of %d MiB; save it with smaller row groups", maxPage>>20)
	}
	body, err := readAt(p.group.piece, p.offset, int64(header.CompressedPageSize))
	if err == nil && header.CRC != 0 && uint32(header.CRC) != crc32.ChecksumIEEE(body) {
		err = damaged("a page fails its CRC")
	}
	p.offset += int64(len(body))
	return header, body, err
}

func (p *pages) readHeader() (*format.PageHeader, error) {
	for window := int64(usualPageHeader); ; window *= 16 {
		data, err := readAt(p.group.piece, p.offset, min(window, p.end-p.offset))
		if err != nil {
			return nil, err
		}
		var header format.PageHeader
		length, err := decodeThrift(data, &header)
		if err == nil {
			p.offset += int64(length)
			return &header, nil
		}
		if window >= min(maxPageHeader, p.end-p.offset) || !errors.Is(err, io.ErrUnexpectedEOF) {
			return nil, damaged("a page's header cannot be read")
		}
	}
}

func (p *pages) feedDictionary(h format.DictionaryPageHeader, body []byte, size int, memory *share) (err error) {
	if h.Encoding != format.Plain && h.Encoding != plainDictionary {
		return unsupported(fmt.Sprintf("encoding %d for a dictionary", h.Encoding))
	} else if h.NumValues < 0 || int(h.NumValues) > p.leaf.mostPlain(size) {
		return errShortPage
	}
	if err := memory.reserve(&memory.dictionary, size+4*int(h.NumValues)); err != nil {
		return err
	}
	if body, err = unpack(p.codec, body, size); err != nil {
		return err
	}
	return p.feed(format.PageHeader{Type: format.DictionaryPage, DictionaryPageHeader: thrift.New(h)}, body)
}

// readData returns nil for a page without entries.
func (p *pages) readData(header *format.PageHeader, body []byte, size int, memory *share) (_ parquetgo.Page, err error) {
	h, v2 := header.DataPageHeader.V, &header.DataPageHeaderV2.V
	if header.Type == format.DataPageV2 {
		h = format.DataPageHeader{NumValues: v2.NumValues, Encoding: v2.Encoding, DefinitionLevelEncoding: format.RLE, RepetitionLevelEncoding: format.RLE}
	}
	switch {
	case h.NumValues == 0:
		return nil, nil
	case h.NumValues < 0 || int64(h.NumValues) > p.entries:
		return nil, damaged("a page has more values than its column")
	}
	p.entries -= int64(h.NumValues)
	if err := memory.reserve(&memory.data, size+int(h.NumValues)*p.leaf.decodedSize(h.Encoding)); err != nil {
		return nil, err
	}
	if header.Type == format.DataPageV2 {
		body, err = p.unpackAsV1(v2, body, size)
	} else if body, err = unpack(p.codec, body, size); p.group.padded && h.Encoding == format.Plain {
		body = bytes.TrimSuffix(body, make([]byte, 8))
	}
	if err != nil {
		return nil, err
	}
	body, stored, err := p.leaf.checkBody(&h, body)
	if err != nil {
		return nil, err
	}
	if err := p.feed(format.PageHeader{Type: format.DataPage, DataPageHeader: thrift.New(h)}, body); err != nil {
		return nil, err
	}
	page, err := p.decoder.ReadPage()
	p.fed = nil // frees the body
	if err == nil && (page.NumValues() != int64(h.NumValues) || page.NumValues()-page.NumNulls() > int64(stored)) {
		return nil, errShortPage // parquet-go would drop the rest, or make them up
	}
	return page, undecodable(err)
}

// unpackAsV1 puts their lengths before the levels, which is all that the two versions' bodies
// differ in once they are unpacked.
func (p *pages) unpackAsV1(h *format.DataPageHeaderV2, body []byte, size int) ([]byte, error) {
	var levels []byte
	for i, length := range []int{int(h.RepetitionLevelsByteLength), int(h.DefinitionLevelsByteLength)} {
		if length < 0 || length > min(len(body), size) {
			return nil, errShortPage
		} else if p.leaf.maxLevels()[i] > 0 {
			levels = append(binary.LittleEndian.AppendUint32(levels, uint32(length)), body[:length]...)
		}
		body, size = body[length:], size-length
	}
	codec := p.codec
	if h.IsCompressed.Valid && !h.IsCompressed.V {
		codec = format.Uncompressed
	}
	values, err := unpack(codec, body, size)
	return append(levels, values...), err
}
