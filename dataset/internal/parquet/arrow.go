package parquet

import (
	"encoding/base64"
	"errors"

	"github.com/gpurun/gpurun/dataset/internal/table"
)

// The numbers of fields and types in Arrow's Message.fbs and Schema.fbs.
const (
	messageHeader = 2
	schemaFields  = 1

	fieldName, fieldType, fieldDictionary, fieldChildren, fieldMetadata = 0, 2, 4, 5, 6
	pairValue                                                           = 1

	arrowDuration = 18
)

// declareArrow reads the schema that pyarrow and polars store. Nothing else tells their durations
// and periods from whole numbers, or marks their categories.
func declareArrow(named map[string]*column, note string) error {
	message, err := base64.StdEncoding.DecodeString(note)
	if err != nil {
		return err
	}
	// The message follows its length, and since Arrow 0.15 a marker before that.
	b := &flatBuffer{data: message}
	start := 4
	if b.number(0, 4) == 0xffffffff {
		start = 8
	}
	fields, count := b.vector(b.follow(b.field(b.follow(start), messageHeader)), schemaFields)
	for i := 0; i < count && b.err == nil; i++ {
		field := b.follow(fields + 4*i)
		switch c := named[string(b.text(field, fieldName))]; {
		case c == nil:
		case b.isTimeSpan(field):
			c.makeUnreadable()
		case b.field(field, fieldDictionary) != 0:
			c.declare(table.Categories)
		}
	}
	return b.err
}

// isTimeSpan reports whether a field holds durations or pandas's periods, alone or in lists.
func (b *flatBuffer) isTimeSpan(field int) bool {
	const mostPairs = 8 // an extension type has two
	for range maxDepth {
		if at := b.field(field, fieldType); at != 0 && b.number(at, 1) == arrowDuration {
			return true
		}
		pairs, count := b.vector(field, fieldMetadata)
		for i := range min(count, mostPairs) {
			if string(b.text(b.follow(pairs+4*i), pairValue)) == "pandas.period" {
				return true
			}
		}
		children, count := b.vector(field, fieldChildren)
		if count != 1 {
			break
		}
		field = b.follow(children)
	}
	return false
}

// flatBuffer reads FlatBuffers, whose objects are known by their offsets. Reading outside the data
// gives 0 and sets err.
type flatBuffer struct {
	data []byte
	err  error
}

func (b *flatBuffer) bytes(at, size int) []byte {
	if at < 0 || at+size > len(b.data) {
		b.err = errors.New("an offset is out of range")
		return nil
	}
	return b.data[at : at+size]
}

func (b *flatBuffer) number(at, size int) int {
	return int(bitsAt(b.bytes(at, size), 0, uint(8*size)))
}

func (b *flatBuffer) follow(at int) int { return at + b.number(at, 4) }

// field returns where a field of an object is, or 0 if the object lacks it.
func (b *flatBuffer) field(object, field int) int {
	offsets := object - int(int32(b.number(object, 4)))
	if slot := 4 + 2*field; slot < b.number(offsets, 2) {
		if offset := b.number(offsets+slot, 2); offset != 0 {
			return object + offset
		}
	}
	return 0
}

// vector returns where the elements of a field start, and how many there are.
func (b *flatBuffer) vector(object, field int) (start, count int) {
	at := b.field(object, field)
	if at == 0 {
		return 0, 0
	}
	at = b.follow(at)
	return at + 4, b.number(at, 4)
}

func (b *flatBuffer) text(object, field int) []byte { return b.bytes(b.vector(object, field)) }
