package parquet

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"
	"github.com/x448/float16"

	"github.com/gpurun/gpurun/dataset/internal/text"
)

// maxDecimalBytes holds Arrow's widest decimal, of maxDecimalDigits.
const maxDecimalBytes, maxDecimalDigits = 32, 76

// meaning is what the stored bits or bytes of a value stand for.
type meaning uint8

const (
	unknown meaning = iota
	rawBytes
	words
	uuid
	date
	timestamp
	signed // this and the rest are numbers
	unsigned
	half
	single
	double
	decimal
)

func (m meaning) isNumber() bool { return m >= signed }

// scalar is the type of a leaf.
type scalar struct {
	physical format.Type
	// width is the size of a value in bytes, or 0 for booleans and byte arrays of any length.
	width   int
	meaning meaning
	// scale is the number of decimal places of a decimal, or of a timestamp's seconds.
	scale int
}

// inBytes reports whether values are held as bytes, and not as 64 bits.
func (s scalar) inBytes() bool {
	return s.physical == format.ByteArray || s.physical == format.FixedLenByteArray || s.physical == format.Int96
}

var unannotated = map[format.Type]scalar{
	format.Boolean:   {meaning: unsigned},
	format.Int32:     {meaning: signed, width: 4},
	format.Int64:     {meaning: signed, width: 8},
	format.Int96:     {meaning: timestamp, width: 12},
	format.Float:     {meaning: single, width: 4},
	format.Double:    {meaning: double, width: 8},
	format.ByteArray: {meaning: rawBytes},
}

func scalarOf(e *format.SchemaElement) scalar {
	s := unannotated[e.Type.V]
	if s.physical = e.Type.V; s.physical == format.FixedLenByteArray {
		s.width = int(e.TypeLength.V)
	}
	logical := e.LogicalType.Value
	if logical == nil && !e.ConvertedType.Valid {
		return s
	}
	if logical == nil {
		logical = logicalOf(e)
	}
	isInteger, isFixed := s.meaning == signed, s.physical == format.FixedLenByteArray && s.width > 0
	means := func(m meaning, fits bool) {
		if s.meaning = m; !fits {
			s.meaning = unknown
		}
	}
	switch t := logical.(type) {
	case *format.NullType: // every cell is null
	case *format.StringType, *format.EnumType:
		means(words, s.physical == format.ByteArray)
	case *format.IntType:
		if means(unsigned, isInteger); t.IsSigned {
			means(signed, isInteger)
		}
	case *format.Float16Type:
		means(half, isFixed && s.width == 2)
	case *format.DecimalType:
		s.scale = int(t.Scale)
		means(decimal, (isInteger || isFixed || s.physical == format.ByteArray) && s.scale >= 0 && s.scale <= maxDecimalDigits)
	case *format.UUIDType:
		means(uuid, isFixed && s.width == 16)
	case *format.DateType:
		means(date, s.physical == format.Int32)
	case *format.TimestampType:
		if means(timestamp, s.physical == format.Int64 && t.Unit.Value != nil); s.meaning == timestamp {
			s.scale = 3 * int(t.Unit.Value.FieldID()) // milliseconds, microseconds, nanoseconds
		}
	default:
		s.meaning = unknown
	}
	return s
}

// logicalOf translates the older kind of annotation.
func logicalOf(e *format.SchemaElement) format.LogicalTypeValue {
	switch e.ConvertedType.V {
	case deprecated.UTF8, deprecated.Enum:
		return &format.StringType{}
	case deprecated.Int8, deprecated.Int16, deprecated.Int32, deprecated.Int64:
		return &format.IntType{IsSigned: true}
	case deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64:
		return &format.IntType{}
	case deprecated.Decimal:
		return &format.DecimalType{Scale: e.Scale.V}
	case deprecated.Date:
		return &format.DateType{}
	case deprecated.TimestampMillis:
		return &format.TimestampType{Unit: format.TimeUnit{Value: &format.MilliSeconds{}}}
	case deprecated.TimestampMicros:
		return &format.TimestampType{Unit: format.TimeUnit{Value: &format.MicroSeconds{}}}
	}
	return nil
}

// integer extends the sign of a value that is held as bits.
func (s scalar) integer(bits uint64) int64 {
	if s.width == 4 {
		return int64(int32(bits))
	}
	return int64(bits)
}

func (s scalar) natural(bits uint64) uint64 {
	if s.width == 4 {
		return uint64(uint32(bits))
	}
	return bits
}

// numbers converts values to inputs, with NaN for what is not a number. All pass through float64, as
// the cells of a text file do, so that both round alike.
func (s scalar) numbers(v values, out []float32) {
	switch s.meaning {
	case signed:
		for i, bits := range v.bits {
			out[i] = float32(float64(s.integer(bits)))
		}
	case unsigned:
		for i, bits := range v.bits {
			out[i] = float32(float64(s.natural(bits)))
		}
	case single:
		for i, bits := range v.bits {
			out[i] = math.Float32frombits(uint32(bits))
		}
	case double:
		for i, bits := range v.bits {
			out[i] = float32(math.Float64frombits(bits))
		}
	case half:
		for i, b := range v.bytes {
			out[i] = float16.Frombits(binary.LittleEndian.Uint16(b)).Float32()
		}
	default:
		for i := range out {
			cell := s.text(v, i)
			number, ok := text.Number(cell)
			if !ok || strings.Contains(cell, ",") {
				number = math.NaN()
			}
			out[i] = float32(number)
		}
	}
}

// text writes value i as a cell.
func (s scalar) text(v values, i int) string {
	switch s.meaning {
	case signed:
		return strconv.FormatInt(s.integer(v.bits[i]), 10)
	case unsigned:
		return strconv.FormatUint(s.natural(v.bits[i]), 10)
	case half:
		return halfText(float16.Frombits(binary.LittleEndian.Uint16(v.bytes[i])))
	case single:
		return floatText(float64(math.Float32frombits(uint32(v.bits[i]))), 32)
	case double:
		return floatText(math.Float64frombits(v.bits[i]), 64)
	case decimal:
		if s.inBytes() {
			return decimalText(bigEndianText(v.bytes[i]), s.scale)
		}
		return decimalText(strconv.FormatInt(s.integer(v.bits[i]), 10), s.scale)
	case date:
		return time.Unix(0, 0).UTC().AddDate(0, 0, int(s.integer(v.bits[i]))).Format(time.DateOnly)
	case timestamp:
		return s.time(v, i).UTC().Format(time.DateTime + ".999999999")
	case uuid:
		b := v.bytes[i]
		return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
	}
	return text.Word(v.bytes[i])
}

func (s scalar) time(v values, i int) time.Time {
	if s.physical == format.Int96 { // nanoseconds of the day, and a Julian day
		const julianEpoch, secondsInDay = 2440588, 24 * 60 * 60
		day := int64(binary.LittleEndian.Uint32(v.bytes[i][8:])) - julianEpoch
		return time.Unix(day*secondsInDay, int64(binary.LittleEndian.Uint64(v.bytes[i])))
	}
	ticks, perSecond := int64(v.bits[i]), int64(math.Pow10(s.scale))
	return time.Unix(ticks/perSecond, ticks%perSecond*(1e9/perSecond))
}

// floatText is the shortest text that gives the number back, without an exponent where people write none.
func floatText(number float64, bits int) string {
	if size := math.Abs(number); size >= 1e-4 && size < 1e16 {
		return strconv.FormatFloat(number, 'f', -1, bits)
	}
	return strconv.FormatFloat(number, 'g', -1, bits)
}

func halfText(h float16.Float16) string {
	const enoughDigits = 5
	exact := float64(h.Float32())
	for digits := 1; ; digits++ {
		short, _ := strconv.ParseFloat(strconv.FormatFloat(exact, 'g', digits, 64), 64)
		if digits == enoughDigits || float16.Fromfloat32(float32(short)) == h {
			return floatText(short, 64)
		}
	}
}

// bigEndianText writes an integer that is stored in two's complement.
func bigEndianText(b []byte) string {
	n := new(big.Int).SetBytes(b)
	if b[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
	}
	return n.String()
}

// decimalText puts a point before the last scale digits of an integer.
func decimalText(integer string, scale int) string {
	if scale == 0 {
		return integer
	}
	digits := strings.TrimPrefix(integer, "-")
	sign := integer[:len(integer)-len(digits)]
	digits = strings.Repeat("0", max(0, scale+1-len(digits))) + digits
	return sign + digits[:len(digits)-scale] + "." + digits[len(digits)-scale:]
}

// misfits reports whether a value that is held as bytes cannot be of this type.
func (s scalar) misfits(value []byte) bool {
	return s.width > 0 && len(value) != s.width || s.meaning == decimal && (len(value) == 0 || len(value) > maxDecimalBytes)
}
