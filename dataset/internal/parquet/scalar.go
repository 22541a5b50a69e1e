package parquet

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	parquetgo "github.com/parquet-go/parquet-go"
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

var unannotated = map[format.Type]scalar{
	format.Boolean:   {meaning: unsigned},
	format.Int32:     {meaning: signed, width: 4},
	format.Int64:     {meaning: signed, width: 8},
	format.Int96:     {meaning: timestamp, width: 12},
	format.Float:     {meaning: single, width: 4},
	format.Double:    {meaning: double, width: 8},
	format.ByteArray: {meaning: rawBytes},
}

func scalarOf(e *format.SchemaElement, decoded parquetgo.Type) scalar {
	s := unannotated[e.Type.V]
	if s.physical = e.Type.V; s.physical == format.FixedLenByteArray {
		s.width = int(e.TypeLength.V)
	}
	logical := e.LogicalType.Value
	if logical == nil && !e.ConvertedType.Valid {
		return s
	}
	if translated := decoded.LogicalType(); logical == nil && translated != nil { // from the older kind of annotation
		logical = translated.Value
	}
	isInteger, isFixed := s.meaning == signed && decoded.Kind() == parquetgo.Kind(s.physical), s.physical == format.FixedLenByteArray && s.width > 0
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

func (s *scalar) integer(v parquetgo.Value) int64 {
	if s.width == 4 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func (s *scalar) natural(v parquetgo.Value) uint64 {
	if s.width == 8 {
		return v.Uint64()
	}
	return uint64(v.Uint32())
}

func halfOf(v parquetgo.Value) float16.Float16 {
	return float16.Frombits(binary.LittleEndian.Uint16(v.ByteArray()))
}

// numbers converts values to inputs, with NaN for what is not a number. All pass through float64, as
// the cells of a text file do, so that both round alike.
func (s *scalar) numbers(values []parquetgo.Value, out []float32) {
	for i := range values {
		switch v := &values[i]; { // a copy would take most of the time
		case v.IsNull():
			out[i] = float32(math.NaN())
		case s.meaning == single:
			out[i] = v.Float()
		case s.meaning == double:
			out[i] = float32(v.Double())
		case s.meaning == signed:
			out[i] = float32(float64(s.integer(*v)))
		case s.meaning == unsigned:
			out[i] = float32(float64(s.natural(*v)))
		case s.meaning == half:
			out[i] = halfOf(*v).Float32()
		default:
			cell := s.text(*v)
			number, ok := text.Number(cell)
			if !ok || strings.Contains(cell, ",") {
				number = math.NaN()
			}
			out[i] = float32(number)
		}
	}
}

// text writes a value as a cell.
func (s *scalar) text(v parquetgo.Value) string {
	if v.IsNull() {
		return ""
	}
	switch s.meaning {
	case signed:
		return strconv.FormatInt(s.integer(v), 10)
	case unsigned:
		return strconv.FormatUint(s.natural(v), 10)
	case half:
		return halfText(halfOf(v))
	case single:
		return floatText(float64(v.Float()), 32)
	case double:
		return floatText(v.Double(), 64)
	case decimal:
		if inBytes(v) {
			return decimalText(bigEndianText(v.ByteArray()), s.scale)
		}
		return decimalText(strconv.FormatInt(s.integer(v), 10), s.scale)
	case date:
		return time.Unix(0, 0).UTC().AddDate(0, 0, int(v.Int32())).Format(time.DateOnly)
	case timestamp:
		return s.time(v).UTC().Format(time.DateTime + ".999999999")
	case uuid:
		b := v.ByteArray()
		return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
	}
	return text.Word(v.ByteArray())
}

func (s *scalar) time(v parquetgo.Value) time.Time {
	if s.physical == format.Int96 { // nanoseconds of the day, and a Julian day
		const julianEpoch, secondsInDay = 2440588, 24 * 60 * 60
		return time.Unix((int64(v.Int96()[2])-julianEpoch)*secondsInDay, v.Int96().Int64())
	}
	ticks, perSecond := v.Int64(), int64(math.Pow10(s.scale))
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

func inBytes(v parquetgo.Value) bool {
	return v.Kind() == parquetgo.ByteArray || v.Kind() == parquetgo.FixedLenByteArray
}

func isOddDecimal(v parquetgo.Value) bool {
	return inBytes(v) && (len(v.ByteArray()) == 0 || len(v.ByteArray()) > maxDecimalBytes)
}
