package figures

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"

	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/gpurun/gpurun/internal/files/csvtext"
)

// Formats lists what [Figure.Render] writes, as file extensions.
var Formats = []string{"png", "svg", "pdf", "csv"}

const dotsPerInch = 150

// Render returns the figure in one of the [Formats], and the characters that it lacks there.
func (f Figure) Render(format string) ([]byte, Lost, error) {
	var out bytes.Buffer
	var lost Lost
	var err error
	switch p := f.layout(); format {
	case "png":
		c := vgimg.NewWith(vgimg.UseWH(p.width, p.height), vgimg.UseDPI(dotsPerInch))
		p.draw(draw.New(watchedText{c, hasGlyph, &lost}))
		_, err = vgimg.PngCanvas{Canvas: c}.WriteTo(&out)
	case "svg":
		c := vgsvg.New(p.width, p.height)
		p.draw(draw.New(c))
		_, err = c.WriteTo(&out)
		return portableSVG(out.String()), nil, err
	case "pdf":
		c := vgpdf.New(p.width, p.height)
		p.draw(draw.New(watchedText{pdfText{c}, isInPDF, &lost}))
		_, err = c.WriteTo(&out)
	case "csv":
		err = f.writeCSV(&out)
	default:
		err = fmt.Errorf("%q is not one of the formats %s", format, strings.Join(Formats, ", "))
	}
	return out.Bytes(), lost, err
}

// portableSVG names fonts of the same widths for machines without Liberation Sans, and gives
// images, which gonum stores as PNG, their true type.
func portableSVG(svg string) []byte {
	return []byte(strings.NewReplacer(
		`style="font-family:Liberation Sans;`, `style="font-family:Liberation Sans,Arial,Helvetica,sans-serif;`,
		`"data:image/jpg;`, `"data:image/png;`,
	).Replace(svg))
}

// writeCSV writes a row for each point.
func (f Figure) writeCSV(w io.Writer) error {
	rows := [][]string{{"panel", "series", "x_label", "x", "y_label", "y", "y_low", "y_high", "seeds", "converged", "mark", "settings"}}
	for _, panel := range f.Panels {
		along, across := panel.X, panel.Y
		if panel.sideways() {
			along, across = across, along
		}
		for _, series := range panel.Series {
			for _, p := range series.Points {
				x, seeds, converged := csvtext.Float(p.X), "", ""
				if len(along.Categories) > 0 {
					x = csvtext.Text(along.Categories[int(p.X)])
				}
				if p.Seeds > 0 {
					seeds, converged = strconv.Itoa(p.Seeds), strconv.Itoa(p.Converged)
				}
				rows = append(rows, []string{
					csvtext.Text(panel.Title), csvtext.Text(series.Name), csvtext.Text(along.Label), x, csvtext.Text(across.Label),
					csvtext.Float(p.Y), csvtext.Float(p.Low), csvtext.Float(p.High), seeds, converged, string(p.Mark), csvtext.Text(p.Settings),
				})
			}
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}
