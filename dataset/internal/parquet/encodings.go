package parquet

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/parquet-go/parquet-go/format"
)

const plainDictionary = format.PlainDictionary //nolint:staticcheck // deprecated for writers, but many files have it

// values are held in one of the two slices, as [scalar.inBytes] says.
type values struct {
	bits  []uint64
	bytes [][]byte
}

// resize makes room for count values. bits always has room, as decoders use it for indexes and lengths.
func (v *values) resize(count int, inBytes bool) {
	if v.bits = resized(v.bits, count); inBytes {
		v.bytes = resized(v.bytes, count)
	}
}

// resized reuses a slice's memory, whatever it holds.
func resized[T any](s []T, length int) []T {
	if cap(s) < length {
		return make([]T, length)
	}
	return s[:length]
}

// A decoder fills out with the next values of a page.
type decoder func(out values) error

func newDecoder(encoding format.Encoding, s scalar, data []byte, dictionary values) (decoder, error) {
	switch isInteger := s.physical == format.Int32 || s.physical == format.Int64; {
	case encoding == format.Plain:
		return plainDecoder(s, data), nil
	case encoding == plainDictionary || encoding == format.RLEDictionary:
		return dictionaryDecoder(data, dictionary)
	case encoding == format.RLE && s.physical == format.Boolean:
		packed, _, err := cutPrefixed(data)
		booleans := runs[uint64]{data: packed, width: 1}
		return func(out values) error { return booleans.read(out.bits) }, err
	case encoding == format.ByteStreamSplit && s.width > 0:
		if len(data)%s.width != 0 {
			return nil, errShortPage
		}
		joinStreams(data, s.width)
		return plainDecoder(s, data), nil
	case encoding == format.DeltaBinaryPacked && isInteger:
		integers, err := newDeltas(data)
		return func(out values) error { return integers.read(out.bits) }, err
	case encoding == format.DeltaLengthByteArray && s.inBytes():
		return lengthsDecoder(data)
	case encoding == format.DeltaByteArray && s.inBytes():
		return prefixesDecoder(data)
	}
	return nil, unsupported(fmt.Sprintf("encoding %d for values of type %s", encoding, s.physical))
}

// cutPrefixed splits off the bytes that follow their length.
func cutPrefixed(data []byte) (cut, rest []byte, err error) {
	if len(data) < 4 || int(binary.LittleEndian.Uint32(data)) > len(data)-4 {
		return nil, nil, errShortPage
	}
	end := 4 + int(binary.LittleEndian.Uint32(data))
	return data[4:end], data[end:], nil
}

func plainDecoder(s scalar, data []byte) decoder {
	done := 0
	return func(out values) (err error) {
		count := len(out.bits)
		if count*s.width > len(data) {
			return errShortPage
		}
		switch {
		case s.physical == format.Boolean:
			err = unpack(out.bits, data, done, 1)
			done += count
		case s.physical == format.ByteArray:
			for i := 0; i < count && err == nil; i++ {
				out.bytes[i], data, err = cutPrefixed(data)
			}
		case s.inBytes():
			for i := range count {
				out.bytes[i] = data[i*s.width:][:s.width]
			}
		case s.width == 4:
			for i := range count {
				out.bits[i] = uint64(binary.LittleEndian.Uint32(data[4*i:]))
			}
		default:
			for i := range count {
				out.bits[i] = binary.LittleEndian.Uint64(data[8*i:])
			}
		}
		data = data[count*s.width:]
		return err
	}
}

func dictionaryDecoder(data []byte, dictionary values) (decoder, error) {
	var indexes runs[uint64]
	if len(data) > 0 { // a page of nulls may have nothing here
		indexes = runs[uint64]{width: uint(data[0]), data: data[1:]}
	}
	if indexes.width > 32 {
		return nil, damaged("a page has indexes of %d bits", indexes.width)
	}
	return func(out values) error {
		if err := indexes.read(out.bits); err != nil {
			return err
		}
		for i, index := range out.bits {
			if index >= uint64(len(dictionary.bits)) {
				return damaged("a value is not in its dictionary")
			}
			if out.bits[i] = dictionary.bits[index]; dictionary.bytes != nil {
				out.bytes[i] = dictionary.bytes[index]
			}
		}
		return nil
	}, nil
}

// joinStreams undoes BYTE_STREAM_SPLIT, which has the first bytes of all values, then the second, and so on.
func joinStreams(data []byte, width int) {
	count := len(data) / width
	if count == 0 {
		return
	}
	streams := slices.Clone(data)
	for place := range width {
		for i, b := range streams[place*count:][:count] {
			data[i*width+place] = b
		}
	}
}

// lengthsDecoder reads DELTA_LENGTH_BYTE_ARRAY: all the lengths, and then all the bytes.
func lengthsDecoder(data []byte) (decoder, error) {
	lengths, err := newDeltas(data)
	if err != nil {
		return nil, err
	}
	data, err = lengths.rest()
	return func(out values) error {
		if err := lengths.read(out.bits); err != nil {
			return err
		}
		for i, bits := range out.bits {
			length := int(uint32(bits))
			if length > len(data) {
				return errShortPage
			}
			out.bytes[i], data = data[:length], data[length:]
		}
		return nil
	}, err
}

// prefixesDecoder reads DELTA_BYTE_ARRAY: how much each value shares with the one before, and then
// the remainders. Each value overwrites the last, so it must be asked for one at a time.
func prefixesDecoder(data []byte) (decoder, error) {
	prefixes, err := newDeltas(data)
	if err != nil {
		return nil, err
	}
	if data, err = prefixes.rest(); err != nil {
		return nil, err
	}
	suffixes, err := lengthsDecoder(data)
	var last []byte
	return func(out values) error {
		if len(out.bits) == 0 {
			return nil
		}
		if err := suffixes(out); err != nil {
			return err
		}
		if err := prefixes.read(out.bits); err != nil {
			return err
		}
		shared := int(uint32(out.bits[0]))
		if shared > len(last) {
			return damaged("a value shares more with the one before than that has")
		}
		last = append(last[:shared], out.bytes[0]...)
		out.bytes[0] = last
		return nil
	}, err
}
