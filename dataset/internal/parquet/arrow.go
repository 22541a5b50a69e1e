package parquet

import (
	"encoding/base64"

	flatbuffers "github.com/google/flatbuffers/go"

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
func declareArrow(named map[string]*column, note string) (err error) {
	defer recovered(&err) // flatbuffers panics at an offset that is out of range
	message, err := base64.StdEncoding.DecodeString(note)
	if err != nil {
		return err
	}
	// The message follows its length, and since Arrow 0.15 a marker before that.
	root := object{flatbuffers.Table{Bytes: message, Pos: 4}}
	if root.GetInt32(0) == -1 {
		root.Pos = 8
	}
	root = root.follow(root.Pos)
	schema := root.follow(root.Pos + root.offset(messageHeader))
	for i := range schema.count(schemaFields) {
		field := schema.item(schemaFields, i)
		switch c := named[field.text(fieldName)]; {
		case c == nil:
		case isTimeSpan(field):
			c.makeUnreadable()
		case field.offset(fieldDictionary) != 0:
			c.declare(table.Categories)
		}
	}
	return nil
}

// isTimeSpan reports whether a field holds durations or pandas's periods, alone or in lists.
func isTimeSpan(field object) bool {
	const mostPairs = 8 // an extension type has two
	for range maxDepth {
		if at := field.offset(fieldType); at != 0 && field.GetByte(field.Pos+at) == arrowDuration {
			return true
		}
		for i := range min(field.count(fieldMetadata), mostPairs) {
			if field.item(fieldMetadata, i).text(pairValue) == "pandas.period" {
				return true
			}
		}
		if field.count(fieldChildren) != 1 {
			break
		}
		field = field.item(fieldChildren, 0)
	}
	return false
}

// object is a table of FlatBuffers, whose fields are known by their numbers.
type object struct{ flatbuffers.Table }

// offset is 0 if the object lacks the field.
func (o object) offset(field flatbuffers.VOffsetT) flatbuffers.UOffsetT {
	return flatbuffers.UOffsetT(o.Offset(4 + 2*field))
}

func (o object) follow(at flatbuffers.UOffsetT) object {
	return object{flatbuffers.Table{Bytes: o.Bytes, Pos: o.Indirect(at)}}
}

func (o object) count(field flatbuffers.VOffsetT) int {
	if o.offset(field) == 0 {
		return 0
	}
	return o.VectorLen(o.offset(field))
}

func (o object) item(field flatbuffers.VOffsetT, i int) object {
	return o.follow(o.Vector(o.offset(field)) + flatbuffers.UOffsetT(4*i))
}

func (o object) text(field flatbuffers.VOffsetT) string {
	if o.count(field) == 0 {
		return ""
	}
	return o.String(o.Pos + o.offset(field))
}
