package parquet

import (
	"bytes"
	"fmt"
	"image"
	"math/rand/v2"
	"testing"

	parquetgo "github.com/parquet-go/parquet-go"

	"github.com/gpurun/gpurun/dataset/internal/table"
)

const benchRows, benchSide = 60_000, 28

// digits returns images that, like MNIST's, have one pixel in five above zero.
func digits() []*image.Gray {
	random := rand.New(rand.NewPCG(5, 6))
	images := make([]*image.Gray, 1000)
	for i := range images {
		images[i] = image.NewGray(image.Rect(0, 0, benchSide, benchSide))
		for y := 4; y < benchSide-4; y++ {
			for x := range 8 {
				images[i].Pix[y*benchSide+4+(i+y)%12+x] = byte(1 + random.IntN(255))
			}
		}
	}
	return images
}

// wideFile has a column for each pixel, as pandas writes them: optional, 64-bit, in a dictionary and with Snappy.
func wideFile(b *testing.B) []byte {
	schema := parquetgo.Group{}
	for i := range benchSide * benchSide {
		schema[fmt.Sprintf("pixel%03d", i)] = parquetgo.Optional(parquetgo.Encoded(parquetgo.Int(64), &parquetgo.RLEDictionary))
	}
	var file bytes.Buffer
	writer := parquetgo.NewWriter(&file, parquetgo.NewSchema("", schema), parquetgo.Compression(&parquetgo.Snappy))
	images, row := digits(), make(parquetgo.Row, len(schema))
	for i := range benchRows {
		for column, pixel := range images[i%len(images)].Pix {
			row[column] = parquetgo.Int64Value(int64(pixel)).Level(0, 1, column)
		}
		_, err := writer.WriteRows([]parquetgo.Row{row})
		says(b, err, "")
	}
	says(b, writer.Close(), "")
	return file.Bytes()
}

// blockFile has one column, with a cell for each image.
func blockFile[T any](b *testing.B, cellOf func(*image.Gray) T) []byte {
	var rows []oneColumn[T]
	for _, picture := range digits() {
		rows = append(rows, oneColumn[T]{cellOf(picture)})
	}
	for len(rows) < benchRows {
		rows = append(rows, rows[:1000]...)
	}
	return written(b, rows, parquetgo.Compression(&parquetgo.Snappy), parquetgo.MaxRowsPerRowGroup(1000))
}

func listFile(b *testing.B) []byte {
	return blockFile(b, func(picture *image.Gray) (list []float32) {
		for _, pixel := range picture.Pix {
			list = append(list, float32(pixel)/255)
		}
		return list
	})
}

func pngFile(b *testing.B) []byte {
	return blockFile(b, func(picture *image.Gray) imageCell { return imageCell{Bytes: pngOf(b, picture)} })
}

// BenchmarkRead reads a table of MNIST's size.
func BenchmarkRead(b *testing.B) {
	for _, form := range []struct {
		name string
		file func(*testing.B) []byte
	}{{"columns", wideFile}, {"lists", listFile}, {"PNG", pngFile}} {
		b.Run(form.name, func(b *testing.B) {
			file := form.file(b)
			measure := func(name string, read func(*reader) error) {
				b.Run(name, func(b *testing.B) {
					b.ReportAllocs()
					for b.Loop() {
						rows, err := Open(piecesOf(file))
						if err != nil {
							b.Fatal(err)
						}
						says(b, read(readerOf(rows)), "")
						says(b, rows.Close(), "")
					}
				})
			}
			measure("open", func(*reader) error { return nil })
			measure("unused", func(r *reader) error { return r.drain(func() {}) })
			measure("inputs", func(r *reader) error { return r.useAll(table.AsInput).drain(func() {}) })
		})
	}
}
