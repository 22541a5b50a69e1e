package dataset

import (
	"archive/zip"
	"bytes"
	"cmp"
	"fmt"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
)

// arff has the label last, as Weka's files do.
func (s sample) arff() string {
	rows := s.sheet().labelLast()
	header := "% Made up\n@relation sample\n"
	for _, name := range rows[0][:sampleInputs] {
		header += "@attribute " + name + " numeric\n"
	}
	return header + "@attribute class {0,1,2}\n@data\n" + rows[1:].csv()
}

func (s sample) sparseARFF() string {
	content, _, _ := strings.Cut(s.arff(), "@data")
	content += "@data\n"
	for _, row := range s.sheet().labelLast()[1:] {
		var pairs []string
		for column, cell := range row {
			if cell != "0" {
				pairs = append(pairs, fmt.Sprint(column, " ", cell))
			}
		}
		content += "{" + strings.Join(pairs, ", ") + "}\n"
	}
	return content
}

func arffFiles(pairs ...string) files {
	return files{"train.arff": trainSample.arff(), "test.arff": testSample.arff()}.changed("", strings.NewReplacer(pairs...).Replace)
}

func TestARFFForms(t *testing.T) {
	plain := arffFiles()
	checkForms(t, setOf(t, trainSample, testSample), map[string]form{
		"plain":              {files: plain},
		"sparse":             {files: files{"train": trainSample.sparseARFF(), "test": testSample.sparseARFF()}},
		"capitals and tabs":  {files: arffFiles("@attribute ", "@ATTRIBUTE\t", "@data", "@DATA", ",", "\t", "\n", "\r\n")},
		"a long comment":     {files: arffFiles("% Made up\n", strings.Repeat("% 1,2,3\n", 1000))},
		"UTF-16":             {files: plain.changed("", func(s string) string { return wide("<u2", "\ufeff"+s) })},
		"gzipped, in a zip":  {files: files{"a.zip": plain.changed(".gz", gzipped).zipped(zip.Store)}},
		"a column by name":   {files: arffFiles("class", "kind"), source: Source{LabelColumn: "kind"}},
		"validated by CSV":   {files: plain.with(files{"v.csv": testSample.sheet().set(0, 0, "class").labelLast().csv()}), source: Source{Data: "train.arff", Validation: "v.csv"}},
		"CSV is read before": {files: tableFiles(sheet.csv).with(files{"train.arff": testSample.arff(), "test.arff": trainSample.arff()})},
	})
}

func TestRefusesDamagedARFF(t *testing.T) {
	row := func(row, want string) refusal {
		return refusal{files: arffFiles().with(files{"train.arff": trainSample.arff() + row}), want: "^train.arff: .*row 39.*" + want}
	}
	checkRefusals(t, map[string]refusal{
		"a gap":               row("1,2,?,4,5,6,7,8,9,10,0", `column 3 \("c"\)`),
		"no label":            row("1,2,3,4,5,6,7,8,9,10,?", `column 11 \("class"\)`),
		"an undeclared label": row("1,2,3,4,5,6,7,8,9,10,3", "column 11.*not among"),
		"cut off":             row("1,2,3", "cut off"),
		"a weight":            row("1,2,3,4,5,6,7,8,9,10,0,{3}", "weight"),
	})
}

// parquet has the samples in a range, with their inputs in a column of lists.
func (s sample) parquet(tb testing.TB, from, to int) string {
	tb.Helper()
	type row struct {
		Pixels []float64 `parquet:"pixels,list"`
		Label  int64     `parquet:"label"`
	}
	var rows []row
	for i := from; i < to; i++ {
		rows = append(rows, row{s.x[i*sampleInputs:][:sampleInputs], int64(s.y[i])})
	}
	var file bytes.Buffer
	if err := parquet.Write(&file, rows); err != nil {
		tb.Fatal(err)
	}
	return file.String()
}

func shardFiles(t *testing.T) files {
	t.Helper()
	return files{
		"train-00000-of-00002.parquet": trainSample.parquet(t, 0, 10), "train-00001-of-00002.parquet": trainSample.parquet(t, 10, 24),
		"test-00000-of-00001.parquet": testSample.parquet(t, 0, 9),
	}
}

func TestParquetForms(t *testing.T) {
	shards := shardFiles(t)
	checkForms(t, setOf(t, trainSample, testSample), map[string]form{
		"whole files":  {files: files{"train.pq": trainSample.parquet(t, 0, 24), "test.pq": testSample.parquet(t, 0, 9)}},
		"Hugging Face": {files: shards.renamed("mnist/").with(files{"README.md": "---\nlicense: mit\n", ".gitattributes": "*.parquet lfs"})},
		"gzipped":      {files: shards.changed(".gz", gzipped)},
		"a zip":        {files: files{"a.zip": shards.renamed("data/").zipped(zip.Deflate)}},
		"by a shard":   {files: shards, source: Source{Data: "train-00001-of-00002.parquet", Validation: "test-00000-of-00001.parquet"}},
		"Spark's folders": {
			files:  shards.renamed("", "train-", "a/part-", "test-", "b/part-", "-of-", "-1f-", ".parquet", "-c000.snappy.parquet"),
			source: Source{Data: "a", Validation: "b"},
		},
	})
}

func TestRefusesBrokenShards(t *testing.T) {
	const first, second = "train-00000-of-00002.parquet", "train-00001-of-00002.parquet"
	shards := shardFiles(t)
	checkRefusals(t, map[string]refusal{
		"one is missing": {files: shards.without(second), want: "number 1 is missing"},
		"one is cut off": {files: shards.with(files{second: shards[second][:100]}), want: second + ": .*cut off"},
		"one validates":  {files: shards, source: Source{Data: first, Validation: second}, want: "^--validation names the training split"},
	})
}

func pairFiles(separator string, fromRow int) files {
	all := files{}
	for split, s := range map[string]sample{"train": trainSample, "test": testSample} {
		rows := s.sheet()[fromRow:]
		all["X_"+split+".txt"] = rows.rows(func(_ int, row []string) []string { return row[1:] }).join(separator)
		all["y_"+split+".txt"] = rows.rows(func(_ int, row []string) []string { return row[:1] }).csv()
	}
	return all
}

func TestInputsAndLabelsInTwoTexts(t *testing.T) {
	plain := pairFiles(" ", 1)
	smartphones := plain.renamed("", "X_train", "train/X_train", "y_train", "train/y_train", "X_test", "test/X_test", "y_test", "test/y_test").with(
		plain.without("X_test.txt", "y_test.txt").renamed("train/Inertial Signals/body_acc_"),
		plain.without("X_train.txt", "y_train.txt").renamed("test/Inertial Signals/body_acc_"),
		files{"train/subject_train.txt": plain["y_train.txt"], "features.txt": "1 a\n2 b\n3 c\n", "activity_labels.txt": "0 WALKING\n1 SITTING\n2 LAYING\n"},
	).renamed("UCI HAR Dataset/")
	checkForms(t, setOf(t, trainSample, testSample), map[string]form{
		"the folder":          {files: plain},
		"the inputs":          {files: plain, source: Source{Data: "X_train.txt"}},
		"both inputs":         {files: plain, source: Source{Data: "X_train.txt", Validation: "X_test.txt"}},
		"CSV with headers":    {files: pairFiles(",", 0).renamed("", ".txt", ".csv")},
		"UCI's layout":        {files: smartphones},
		"UCI's layout, a zip": {files: files{"har.zip": smartphones.zipped(zip.Deflate)}, source: Source{Data: "har.zip"}},
		"UCI's inputs":        {files: smartphones, source: Source{Data: "UCI HAR Dataset/train/X_train.txt"}},
		"UCI's two folders":   {files: smartphones, source: Source{Data: "UCI HAR Dataset/train", Validation: "UCI HAR Dataset/test"}},
	})
}

func TestNotesSayWhatWasInferred(t *testing.T) {
	for want, form := range map[string]form{
		"qid is left out":               {files: libsvmFiles(1, "\n0 ", "\n0 qid:1 ")},
		`not on ["iris.csv"]`:           {files: libsvmFiles(1).with(files{"iris.csv": trainSample.sheet().csv()})},
		"there are 15 images":           {files: cifarFiles()},
		"the labels are the fine ones":  {files: files{"train.bin": trainImages.hundred(), "test.bin": testImages.hundred()}},
		"data_batch_2.bin is one piece": {files: cifarFiles(), source: Source{Data: "data_batch_2.bin"}},
	} {
		form.files.enter(t)
		set, err := Load(t.Context(), Source{Data: cmp.Or(form.source.Data, ".")})
		if err != nil {
			t.Fatal(err)
		}
		if !strings.Contains(strings.Join(set.notes, "\n"), want) {
			t.Errorf("the notes are %q, want %q", set.notes, want)
		}
	}
}
