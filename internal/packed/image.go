package packed

import (
	"encoding/binary"
	"errors"
	"math"
)

// An image is a data set as it is embedded in the program: a header, then for each split an index
// of three bytes a sample (its label, and its count of non-zero inputs) and its records.
type imageHeader struct {
	Inputs  uint32
	Samples [2]uint32
	Summary Summary
}

const indexSize = 3

// Image encodes two splits of small, byte-valued samples with their summary.
func Image(train, validation *Samples) ([]byte, error) {
	image, err := binary.Append(nil, binary.LittleEndian, imageHeader{
		Inputs:  uint32(train.inputs),
		Samples: [2]uint32{uint32(train.Len()), uint32(validation.Len())},
		Summary: Summarise(train, validation),
	})
	if err != nil {
		return nil, err
	}
	for _, samples := range []*Samples{train, validation} {
		for _, at := range samples.entries {
			if at.floats || at.label > math.MaxUint8 || at.count > math.MaxUint16 {
				return nil, errors.New("an image holds only bytes, with up to 256 labels and 65535 inputs")
			}
			image = binary.LittleEndian.AppendUint16(append(image, byte(at.label)), uint16(at.count))
		}
		for _, at := range samples.entries {
			image = append(image, samples.record(at)...)
		}
	}
	return image, nil
}

// FromImage uses what Image returned in place: no record is copied or even read.
func FromImage(image []byte) (train, validation *Samples, summary Summary, err error) {
	var header imageHeader
	read, err := binary.Decode(image, binary.LittleEndian, &header)
	if err != nil {
		return nil, nil, summary, err
	}
	train, validation = New(int(header.Inputs)), New(int(header.Inputs))
	rest := validation.adopt(train.adopt(image[read:], int(header.Samples[0])), int(header.Samples[1]))
	if len(rest) > 0 {
		return nil, nil, summary, errors.New("the image is longer than its index says")
	}
	return train, validation, header.Summary, nil
}

// adopt takes one split from the start of an image, and returns the rest.
func (s *Samples) adopt(image []byte, samples int) []byte {
	index, records := image[:indexSize*samples], image[indexSize*samples:]
	s.entries = make([]entry, samples)
	offset, bitmapSize := uint32(0), uint32(s.bitmapSize())
	for i := range s.entries {
		count := uint32(binary.LittleEndian.Uint16(index[indexSize*i+1:]))
		s.entries[i] = entry{offset: offset, count: count, label: uint32(index[indexSize*i])}
		offset += bitmapSize + count
	}
	s.pages = [][]byte{records[:offset:offset]}
	return records[offset:]
}
