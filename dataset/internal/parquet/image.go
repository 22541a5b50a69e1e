package parquet

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"slices"

	"github.com/gpurun/gpurun/dataset/internal/table"
)

// picture is what the images of a column must have in common.
type picture struct {
	width, height, channels int
	deep                    bool // 16 bits a channel
}

func (p picture) String() string {
	depth := ""
	if p.deep {
		depth = "16-bit "
	}
	return fmt.Sprintf("%d×%d %s%s", p.width, p.height, depth, [...]string{1: "grey", "grey and alpha", "RGB", "RGBA"}[p.channels])
}

func isPNG(file []byte) bool  { return bytes.HasPrefix(file, []byte("\x89PNG\r\n\x1a\n")) }
func isJPEG(file []byte) bool { return bytes.HasPrefix(file, []byte("\xff\xd8\xff")) }

// imageFile returns the bytes of a row's image, and what its header says.
func (c *column) imageFile(g *group, row int) ([]byte, picture, error) {
	at, err := c.cursor.seek(g, row)
	if err != nil {
		return nil, picture{}, err
	}
	if c.cursor.isNull(at) {
		return nil, picture{}, &table.CellError{}
	} else if c.cursor.values[at].IsNull() {
		return nil, picture{}, badCell("has only the path of an image; store its bytes, as with " +
			`dataset.with_format("arrow").map(datasets.table.embed_table_storage, batched=True)`)
	}
	file := c.cursor.values[at].ByteArray()
	p, err := pictureOf(file)
	return file, p, err
}

func pictureOf(file []byte) (picture, error) {
	const advice = "; save the images as PNG, or their pixels as lists of numbers"
	if isJPEG(file) {
		return picture{}, badCell("is a JPEG image, whose pixels differ from one decoder to another" + advice)
	} else if !isPNG(file) {
		return picture{}, badCell("is not a PNG image" + advice)
	}
	// The decoder does not tell grey with alpha from RGBA, so the header is read here too.
	const nameAt, depthAt, colourTypeAt = 12, 24, 25
	config, err := png.DecodeConfig(bytes.NewReader(file))
	if err != nil {
		return picture{}, badCell("is a damaged PNG image (%v)", err)
	} else if !bytes.HasPrefix(file[nameAt:], []byte("IHDR")) {
		return picture{}, badCell("is a damaged PNG image (its header does not come first)")
	}
	p := picture{config.Width, config.Height, [...]int{0: 1, 2: 3, 3: 3, 4: 2, 6: 4}[file[colourTypeAt]], file[depthAt] == 16}
	if palette, ok := config.ColorModel.(color.Palette); ok && slices.ContainsFunc(palette, isTranslucent) {
		p.channels = 4
	}
	if p.width > maxInputs/p.height/p.channels {
		return picture{}, badCell("is a %s image, and the limit is %d inputs; make the images smaller", p, maxInputs)
	}
	return p, nil
}

func isTranslucent(c color.Color) bool {
	_, _, _, alpha := c.RGBA()
	return alpha != 0xffff
}

func (c *column) measureImage(first *group) (err error) {
	_, c.picture, err = c.imageFile(first, 0)
	c.Values = c.picture.width * c.picture.height * c.picture.channels
	return err
}

func (c *column) image(g *group, row int, out []float32) error {
	file, p, err := c.imageFile(g, row)
	if err != nil {
		return err
	}
	if p != c.picture {
		return badCell("is a %s image, and the first row's is %s; convert all to one size and mode", p, c.picture)
	}
	decoded, err := png.Decode(bytes.NewReader(file))
	if err != nil {
		return badCell("is a damaged PNG image (%v)", err)
	}
	copyPixels(out, decoded, p)
	return nil
}

// copyPixels writes the channels as the file has them, never multiplied by alpha, in the order
// height, width, channel.
func copyPixels(out []float32, decoded image.Image, p picture) {
	var samples []byte // without padding, as the decoder makes them
	stored := 4        // channels of a pixel in samples
	switch m := decoded.(type) {
	case *image.Gray:
		samples, stored = m.Pix, 1
	case *image.Gray16:
		samples, stored = m.Pix, 1
	case *image.RGBA: // only if opaque
		samples = m.Pix
	case *image.RGBA64:
		samples = m.Pix
	case *image.NRGBA:
		samples = m.Pix
	case *image.NRGBA64:
		samples = m.Pix
	case *image.Paletted:
		samples = make([]byte, 0, 4*len(m.Pix))
		for _, index := range m.Pix {
			c := color.NRGBAModel.Convert(m.Palette[index]).(color.NRGBA)
			samples = append(samples, c.R, c.G, c.B, c.A)
		}
	}
	for channel, source := range [...][]int{1: {0}, {0, 3}, {0, 1, 2}, {0, 1, 2, 3}}[p.channels] {
		for i := channel; i < len(out); i, source = i+p.channels, source+stored {
			if p.deep {
				out[i] = float32(int(samples[2*source])<<8 | int(samples[2*source+1]))
			} else {
				out[i] = float32(samples[source])
			}
		}
	}
}
