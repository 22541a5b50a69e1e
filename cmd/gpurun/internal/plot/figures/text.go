package figures

import (
	"image/color"
	"slices"
	"strings"
	"unicode"

	xfont "golang.org/x/image/font"
	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// Sizes of text, in points.
const (
	titleSize = 12
	labelSize = 10
	smallSize = 9
)

var raised, level = []rune("⁰¹²³⁴⁵⁶⁷⁸⁹⁻"), []rune("0123456789-")

func raise(digits string) string { return translate(digits, level, raised) }

func translate(s string, from, to []rune) string {
	return strings.Map(func(r rune) rune {
		if i := slices.Index(from, r); i >= 0 {
			return to[i]
		}
		return r
	}, s)
}

func regular(size vg.Length) text.Style {
	return text.Style{
		Color: color.Black, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		Handler: typesetter{text.Plain{Fonts: font.DefaultCache}},
	}
}

func bold(size vg.Length) text.Style {
	style := regular(size)
	style.Font.Weight = xfont.WeightBold
	return style
}

// typesetter sets one line of text. It draws superscript characters as small raised digits,
// because the PDF writer has only Windows-1252.
type typesetter struct{ text.Plain }

// piece is a stretch of a line in one size.
type piece struct {
	text string
	face font.Face
	lift vg.Length
}

func (t typesetter) pieces(line string, f font.Font) []piece {
	var pieces []piece
	for _, r := range line {
		next := piece{text: string(r), face: t.Fonts.Lookup(f, f.Size)}
		if slices.Contains(raised, r) {
			next = piece{strings.ReplaceAll(translate(next.text, raised, level), "-", "−"), t.Fonts.Lookup(f, 0.72*f.Size), 0.38 * f.Size}
		} else if !unicode.IsPrint(r) {
			// Control characters are not allowed in an SVG file.
			next.text = " "
		}
		if last := len(pieces) - 1; last >= 0 && pieces[last].lift == next.lift {
			pieces[last].text += next.text
		} else {
			pieces = append(pieces, next)
		}
	}
	// SVG drops a space at the start of a text, so it moves to the end of the one before.
	for i := 1; i < len(pieces); i++ {
		if rest, spaced := strings.CutPrefix(pieces[i].text, " "); spaced {
			pieces[i-1].text, pieces[i].text = pieces[i-1].text+" ", rest
		}
	}
	return pieces
}

// Lines never splits.
func (typesetter) Lines(line string) []string { return []string{line} }

// Box measures a line.
func (t typesetter) Box(line string, f font.Font) (width, height, depth vg.Length) {
	for _, p := range t.pieces(line, f) {
		width += p.face.Width(p.text)
	}
	extents := t.Extents(f)
	return width, extents.Ascent, extents.Descent
}

// Draw aligns the line's box with a point.
func (t typesetter) Draw(c vg.Canvas, line string, style text.Style, at vg.Point) {
	width, height, depth := t.Box(line, style.Font)
	c.Push()
	defer c.Pop()
	c.SetColor(style.Color)
	c.Translate(at)
	if style.Rotation != 0 {
		c.Rotate(style.Rotation)
	}
	pen := vg.Point{X: vg.Length(style.XAlign) * width, Y: vg.Length(style.YAlign)*(height+depth) + depth}
	for _, p := range t.pieces(line, style.Font) {
		c.FillString(p.face, vg.Point{X: pen.X, Y: pen.Y + p.lift}, p.text)
		pen.X += p.face.Width(p.text)
	}
}

// wrap breaks text into lines that fit a width.
func wrap(s string, style text.Style, width vg.Length) []string {
	var lines []string
	for word := range strings.FieldsSeq(s) {
		if last := len(lines) - 1; last >= 0 && style.Width(lines[last]+" "+word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, breakWord(word, style, width)...)
		}
	}
	return lines
}

// breakWord cuts a word that is too wide for a line, such as a formula without spaces.
func breakWord(word string, style text.Style, width vg.Length) []string {
	if style.Width(word) <= width {
		return []string{word}
	}
	lines := []string{""}
	for _, r := range word {
		if last := len(lines) - 1; lines[last] == "" || style.Width(lines[last]+string(r)) <= width {
			lines[last] += string(r)
		} else {
			lines = append(lines, string(r))
		}
	}
	return lines
}

// pdfText makes up for two faults of gonum's PDF canvas: it writes UTF-8 into a font that is
// encoded as Windows-1252, and it looks for a bold font under a style that it never registered.
type pdfText struct{ vg.CanvasSizer }

var pdfSubstitutes = strings.NewReplacer("−", "–", "≥", ">=", "≤", "<=", "≈", "~")

// FillString draws text in the PDF's encoding.
func (c pdfText) FillString(face font.Face, at vg.Point, s string) {
	if face.Font.Weight == xfont.WeightBold {
		face.Font.Variant, face.Font.Weight = face.Font.Variant+"Bold", xfont.WeightNormal
	}
	var encoded []byte
	for _, r := range pdfSubstitutes.Replace(s) {
		b, ok := charmap.Windows1252.EncodeRune(r)
		if !ok {
			b = '?'
		}
		encoded = append(encoded, b)
	}
	c.CanvasSizer.FillString(face, at, string(encoded))
}
