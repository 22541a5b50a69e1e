package parquet

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"testing"

	"github.com/gpurun/gpurun/dataset/internal/table"
)

func pngOf(t testing.TB, picture image.Image) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := png.Encode(&file, picture); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

// imageCell is Hugging Face's struct.
type imageCell struct {
	Bytes []byte `parquet:"bytes,optional"`
	Path  string `parquet:"path,optional"`
}

func TestPixelsAreThoseOfPillow(t *testing.T) {
	file := testdata(t, "images")
	layout := opened(t, file).Layout()
	equal(t, "form", layout.Form, []string{
		"Parquet", "3×2 grey images", "3×2 16-bit grey images", "3×2 grey and alpha images", "3×2 RGB images", "3×2 RGBA images",
	})
	for i := 0; i < len(layout.Columns); i += 2 {
		got, err := inputs(opened(t, file), i)
		says(t, err, "")
		want, err := inputs(opened(t, file), i+1)
		says(t, err, "")
		equal(t, layout.Columns[i].Name, got, want)
	}
}

func TestSixteenBitColourKeepsAllItsBits(t *testing.T) {
	for alpha, want := range map[uint16][]float32{0xffff: {1, 300, 65535}, 2: {1, 300, 65535, 2}} {
		picture := image.NewNRGBA64(image.Rect(0, 0, 1, 1))
		picture.SetNRGBA64(0, 0, color.NRGBA64{R: 1, G: 300, B: 65535, A: alpha})
		got, err := inputs(opened(t, writtenColumn(t, pngOf(t, picture))), 0)
		says(t, err, "")
		equal(t, "pixels", got, want)
	}
}

func TestImagesThatAreRefused(t *testing.T) {
	grey := image.NewGray(image.Rect(0, 0, 3, 2))
	good := pngOf(t, grey)
	var photo bytes.Buffer
	says(t, jpeg.Encode(&photo, grey, nil), "")
	huge := bytes.Clone(good)
	copy(huge[16:], "\x00\x10\x00\x00\x00\x10\x00\x00") // the width and the height
	binary.BigEndian.PutUint32(huge[29:], crc32.ChecksumIEEE(huge[12:29]))

	for want, test := range map[string]struct {
		cell      *imageCell
		badAsSole bool
	}{
		`is ""`:                         {nil, true},
		"has only the path of an image": {&imageCell{Path: "cat.png"}, true},
		"is a JPEG image":               {&imageCell{Bytes: photo.Bytes()}, true},
		"is not a PNG image":            {&imageCell{Bytes: []byte("GIF89a")}, true},
		"is a damaged PNG image":        {&imageCell{Bytes: good[:len(good)-20]}, true},
		"is a 1048576×1048576 grey image, and the limit":       {&imageCell{Bytes: huge}, true},
		"is a 2×3 grey image, and the first row's is 3×2 grey": {&imageCell{Bytes: pngOf(t, image.NewGray(image.Rect(0, 0, 2, 3)))}, false},
		"is a 3×2 16-bit grey image, and the first":            {&imageCell{Bytes: pngOf(t, image.NewGray16(grey.Rect))}, false},
		"is a 3×2 RGBA image, and the first":                   {&imageCell{Bytes: pngOf(t, image.NewNRGBA(grey.Rect))}, false},
	} {
		file := writtenColumn(t, &imageCell{Bytes: good}, test.cell)
		_, err := inputs(opened(t, file), 0)
		cellSays(t, err, "row 2, column 1 "+want)
		says(t, readerOf(opened(t, file)).drain(func() {}), "") // the column can be left out
		if test.badAsSole {
			_, err := inputs(opened(t, writtenColumn(t, test.cell)), 0)
			cellSays(t, err, "row 1, column 1 "+want)
		}
	}

	rows := opened(t, writtenColumn(t, nil, new(photo.Bytes())))
	equal(t, "kind of a binary column with a gap and a JPEG", rows.Layout().Columns[0].Kind, table.Block)
}
