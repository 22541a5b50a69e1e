package dataset

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/gpurun/gpurun/dataset/internal/find"
	"github.com/gpurun/gpurun/dataset/internal/table"
)

// withStream opens a file for one reading, and names it in any error.
func withStream(ctx context.Context, file *find.File, read func(io.Reader) error) error {
	stream, err := file.Open(ctx)
	if err == nil {
		defer func() { _ = stream.Close() }()
		err = read(stream)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", file.Path, err)
	}
	return nil
}

// rowsOf returns a function that opens a file anew, as rows that close it.
func rowsOf(ctx context.Context, file *find.File, parse func(io.Reader) (table.Rows, error)) func() (table.Rows, error) {
	return func() (table.Rows, error) {
		stream, err := file.Open(ctx)
		if err != nil {
			return nil, err
		}
		rows, err := parse(stream)
		if err != nil {
			_ = stream.Close()
			return nil, err
		}
		return streamedRows{rows, stream}, nil
	}
}

type streamedRows struct {
	table.Rows
	stream io.Closer
}

func (r streamedRows) Close() error { return errors.Join(r.Rows.Close(), r.stream.Close()) }
