package parquet

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"

	"github.com/parquet-go/parquet-go/format"

	"github.com/gpurun/gpurun/dataset/internal/table"
)

// declare applies what the file's writer noted about its columns, beyond Parquet's own types.
func declare(columns []column, metadata []format.KeyValue) error {
	named := make(map[string]*column, len(columns))
	for i := range columns {
		named[columns[i].Name] = &columns[i]
	}
	// Each may overrule those before it.
	for _, writer := range []struct {
		key     string
		declare func(named map[string]*column, note string) error
	}{{"ARROW:schema", declareArrow}, {"pandas", declarePandas}, {"huggingface", declareHuggingFace}} {
		for _, entry := range metadata {
			if entry.Key == writer.key && writer.declare(named, entry.Value) != nil {
				return damaged("its %q metadata cannot be read", entry.Key)
			}
		}
	}
	// This name outlives pandas's metadata when another program saves the table again.
	for name, c := range named {
		if strings.HasPrefix(name, "__index_level_") {
			c.declare(table.RowNames)
		}
	}
	return nil
}

// declare sets the kind of a column of single values. c is nil if the metadata outlived its column.
func (c *column) declare(kind table.Kind) {
	if c != nil && (c.content == scalars || c.content == blobs) {
		c.Kind = kind
	}
}

// unmarshalPython reads JSON as Python writes it, with NaN and Infinity among the numbers.
func unmarshalPython(note string, into any) error {
	if !json.Valid([]byte(note)) {
		note = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity`).ReplaceAllStringFunc(note, func(token string) string {
			if token[0] == '"' {
				return token
			}
			return "null"
		})
	}
	return json.Unmarshal([]byte(note), into)
}

func declarePandas(named map[string]*column, note string) error {
	var frame struct {
		Index   []any `json:"index_columns"` // a name, or the description of a range that is not stored
		Columns []struct {
			Field any    `json:"field_name"`
			Type  string `json:"pandas_type"`
		}
	}
	if err := unmarshalPython(note, &frame); err != nil {
		return err
	}
	for _, described := range frame.Columns {
		name, _ := described.Field.(string)
		if c := named[name]; c != nil && described.Type == "categorical" {
			c.declare(table.Categories)
		}
	}
	for _, index := range frame.Index {
		if name, ok := index.(string); ok {
			named[name].declare(table.RowNames)
		}
	}
	return nil
}

func declareHuggingFace(named map[string]*column, note string) error {
	var set struct {
		Info struct{ Features map[string]any }
	}
	if err := unmarshalPython(note, &set); err != nil {
		return err
	}
	for name, feature := range set.Info.Features {
		c := named[name]
		switch label := classLabel(feature); {
		case c == nil || label == nil:
		case c.content == lists: // several labels for a row, which must not pass for inputs
			c.makeUnreadable()
		case c.leaf.meaning == signed || c.leaf.meaning == unsigned:
			c.declare(table.Classes)
			if names, _ := label["names"].([]any); len(names) > 0 {
				c.classes, c.ClassNames = len(names), fmt.Sprintf("%q", names)
			}
		}
	}
	return nil
}

// classLabel returns the ClassLabel that a feature is or is a list of, or nil.
func classLabel(feature any) map[string]any {
	switch f := feature.(type) {
	case []any:
		if len(f) == 1 {
			return classLabel(f[0])
		}
	case map[string]any:
		if f["_type"] == "ClassLabel" {
			return f
		}
		return classLabel(f["feature"])
	}
	return nil
}
