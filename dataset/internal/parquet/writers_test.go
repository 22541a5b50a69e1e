package parquet

import (
	"math"
	"strconv"
	"testing"

	"github.com/gpurun/gpurun/dataset/internal/table"
)

// These tests read the files of testdata/generate.py.

func TestTypesOfEachWriter(t *testing.T) {
	cells := map[string][2]string{
		"int8":    {"-128", "127"},
		"uint32":  {"4294967295", "0"},
		"uint64":  {"18446744073709551615", "1"},
		"half":    {"0.1", "-65500"},
		"single":  {"0.1", "1000000"},
		"decimal": {"-0.05", "123.40"},
		"wide":    {"-12345678901234567890.5", "0.1"},
		"bool":    {"1", "0"},
		"word":    {"größe", "2.5"},
		"date":    {"1969-12-31", "2024-02-29"},
		"moment":  {"1969-12-31 23:59:59.999999", "2023-11-14 22:13:20"},
	}
	for _, writer := range []string{"pyarrow", "polars", "duckdb"} {
		file := testdata(t, writer)
		columns := opened(t, file).Layout().Columns
		equal(t, writer+"'s columns", len(columns), 16)
		for i, column := range columns {
			t.Run(writer+"/"+column.Name, func(t *testing.T) {
				want, isPlain := cells[column.Name]
				got, err := inputs(opened(t, file), i)
				switch first, notNumber := strconv.ParseFloat(want[0], 64); {
				case column.Name == "grid":
					equal(t, "column", column, table.Column{Name: "grid", Kind: table.Block, Values: 4})
					equal(t, "inputs", got, []float32{1, 2, 3, 4})
					cellSays(t, err, `row 2, column 16 is ""`)
				case !isPlain:
					equal(t, "kind", column.Kind, table.Unreadable)
				case notNumber != nil:
					cellSays(t, err, strconv.Quote(want[0]))
				default:
					if column.Name == "half" && writer != "duckdb" {
						first = math.Ldexp(1638, -14) // the nearest to 0.1
					}
					equal(t, "inputs", got, []float32{float32(first)})
					cellSays(t, err, `is ""`)
				}
				if isPlain {
					got, err := texts(opened(t, file), i)
					says(t, err, "")
					equal(t, "kind", column.Kind, table.Plain)
					equal(t, "cells", got, []string{want[0], "", want[1]})
				}
			})
		}
	}
}

func TestPandas(t *testing.T) {
	r := readerOf(opened(t, testdata(t, "pandas"))).useAll(table.AsText)
	equal(t, "layout", r.Layout(), table.Layout{Named: true, Form: []string{"Parquet"}, Columns: []table.Column{
		{Name: "size"},
		{Name: "grade", Kind: table.Categories},
		{Name: "species", Kind: table.Categories},
		{Name: "month", Kind: table.Unreadable},
		{Name: "__index_level_0__", Kind: table.RowNames},
		{Name: "ring", Kind: table.RowNames},
	}})
	_, err := r.next()
	says(t, err, "")
	equal(t, "first row", r.cells, []string{"1.5", "3", "tit", "", "7", "70"})
}

func TestHuggingFace(t *testing.T) {
	file := testdata(t, "datasets")
	equal(t, "layout", opened(t, file).Layout(), table.Layout{Named: true, Form: []string{"Parquet", "3×2 grey images"}, Columns: []table.Column{
		{Name: "image", Kind: table.Block, Values: 6},
		{Name: "label", Kind: table.Classes, ClassNames: `["cat" "dog"]`},
		{Name: "tags", Kind: table.Unreadable},
	}})
	var want []float32
	for i := range 18 {
		want = append(want, float32(15*i))
	}
	pixels, err := inputs(opened(t, file), 0)
	says(t, err, "")
	equal(t, "pixels", pixels, want)

	const unlabelled = "row 3, column 2 is -1, which Hugging Face writes for a row that has no label"
	labels, err := texts(opened(t, file), 1)
	equal(t, "labels", labels, []string{"1", "0"})
	cellSays(t, err, unlabelled)
	numbers, err := inputs(opened(t, file), 1)
	equal(t, "labels as inputs", numbers, []float32{1, 0})
	cellSays(t, err, unlabelled)
}
