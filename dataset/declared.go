package dataset

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/gpurun/gpurun/dataset/internal/arff"
	"github.com/gpurun/gpurun/dataset/internal/find"
	"github.com/gpurun/gpurun/dataset/internal/parquet"
	"github.com/gpurun/gpurun/dataset/internal/table"
)

// This file opens the tables whose formats declare their columns.

func (l *loader) readARFF(ctx context.Context, file *find.File) (*part, error) {
	return l.readRows(file.Path, rowsOf(ctx, file, arff.Open))
}

func (l *loader) readParquet(ctx context.Context, at place) (*part, error) {
	var pieces []parquet.Piece
	for _, file := range at.Inputs {
		content, size, err := at.found.ReaderAt(ctx, file)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file.Path, err)
		}
		pieces = append(pieces, parquet.Piece{Name: filepath.Base(file.Path), ReaderAt: content, Size: size})
	}
	return l.readRows(at.origin(), func() (table.Rows, error) { return parquet.Open(pieces) })
}
