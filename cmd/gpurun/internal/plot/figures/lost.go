package figures

import (
	"fmt"
	"slices"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// Lost is the characters that a figure's format could not show. SVG loses none, as its viewer finds
// the fonts.
type Lost []rune

// Add takes in those characters that are new.
func (l *Lost) Add(characters ...rune) {
	for _, r := range characters {
		if !slices.Contains(*l, r) {
			*l = append(*l, r)
		}
	}
}

// Warning names the characters, the files that lack them and the remedy. It is empty if none is lost.
func (l Lost) Warning(files, remedy string) string {
	const shown = 20
	if len(l) == 0 {
		return ""
	}
	characters := string(l[:min(shown, len(l))])
	if len(l) > shown {
		characters += "…"
	}
	return fmt.Sprintf("warning: the font of %s lacks the characters %q, which SVG keeps: %s", files, characters, remedy)
}

// watchedText is a canvas that notes each character that it is asked for and cannot show.
type watchedText struct {
	vg.CanvasSizer
	shows func(font.Face, rune) bool
	lost  *Lost
}

// FillString draws the text, and notes what is lost of it.
func (c watchedText) FillString(face font.Face, at vg.Point, s string) {
	for _, r := range s {
		if !c.shows(face, r) {
			c.lost.Add(r)
		}
	}
	c.CanvasSizer.FillString(face, at, s)
}

func hasGlyph(face font.Face, r rune) bool {
	index, err := face.Face.GlyphIndex(nil, r)
	return err == nil && index != 0
}

func isInPDF(_ font.Face, r rune) bool {
	_, encoded := charmap.Windows1252.EncodeRune(r)
	return encoded || pdfSubstitutes.Replace(string(r)) != string(r)
}
