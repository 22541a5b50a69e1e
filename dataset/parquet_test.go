package dataset

import (
	"bytes"
	"testing"

	"github.com/parquet-go/parquet-go"
)

// classLabelled is a Parquet file whose labels 0 and 1 have these names, as Hugging Face declares them.
func classLabelled(t *testing.T, names string) string {
	t.Helper()
	type row struct {
		Size  float32 `parquet:"size"`
		Label int64   `parquet:"label"`
	}
	note := `{"info": {"features": {"label": {"_type": "ClassLabel", "names": ` + names + `}}}}`
	var file bytes.Buffer
	if err := parquet.Write(&file, []row{{0.5, 0}, {2.5, 1}, {1.5, 1}, {0.25, 0}}, parquet.KeyValueMetadata("huggingface", note)); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestParquetSplitsMustNumberClassesAlike(t *testing.T) {
	train := classLabelled(t, `["cat", "dog"]`)
	checkRefusals(t, map[string]refusal{"another order": {
		files: files{"train.parquet": train, "test.parquet": classLabelled(t, `["dog", "cat"]`)},
		want:  `numbers the classes as \["dog" "cat"\], but the training table as \["cat" "dog"\]`,
	}})
	files{"train.parquet": train, "test.parquet": train}.enter(t)
	if _, err := Load(t.Context(), Source{Data: "."}); err != nil {
		t.Errorf("the same order is refused: %v", err)
	}
}
