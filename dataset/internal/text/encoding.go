// Package text has what the formats made of text share: encodings, line ends and numbers.
package text

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// wideEncoding recognises UTF-16 and UTF-32 by a byte-order mark, and UTF-16 also by the zero
// that comes with every ASCII character.
func wideEncoding(start []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(start, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(start, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(start, []byte("\xff\xfe")), bytes.HasPrefix(start, []byte("\xfe\xff")):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	for side, order := range []unicode.Endianness{unicode.BigEndian, unicode.LittleEndian} {
		if zeros[side] > len(start)/4 && zeros[1-side] == 0 {
			return unicode.UTF16(order, unicode.IgnoreBOM)
		}
	}
	return nil
}

// Start returns the start of a file as UTF-8, or false if it is not text.
func Start(start []byte) (string, bool) {
	if wide := wideEncoding(start[:min(len(start), 64)]); wide != nil {
		start, _ = wide.NewDecoder().Bytes(start) // these decoders replace what they cannot read
	}
	binary := bytes.ContainsFunc(start, func(r rune) bool { return r < ' ' && !strings.ContainsRune("\t\n\v\f\r\x1a", r) })
	return strings.TrimPrefix(string(start), byteOrderMark), !binary
}

const byteOrderMark = "\ufeff"

// Word returns a cell as text. What is not UTF-8 is taken for Windows-1252: a wrong guess
// misspells a class's name, but keeps the classes apart.
func Word(cell []byte) string {
	if utf8.Valid(cell) {
		return string(cell)
	}
	var text strings.Builder
	for _, b := range cell {
		letter := charmap.Windows1252.DecodeByte(b)
		if letter == utf8.RuneError {
			letter = rune(b)
		}
		text.WriteRune(letter)
	}
	return text.String()
}
