package find

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// contents has the start of a file of each format, by a letter that follows a colon in a test's name for it.
var contents = map[string]string{
	"":  "1,2,3,0\n4,5,6,1\n7,8,2,0\n",
	"y": "0\n1\n0\n",
	"w": "cat\nred fox\n",
	"i": "id,label\na,cat\nb,dog\nc,cat\n",
	"n": "\x93NUMPY\x01\x00",
	"a": "@relation r\n",
	"s": "1 1:2 2:3\n",
	"p": "PAR1\x15\x00",
	"q": "PAR1\x15\x01",
	"e": "",
	"l": "version https://git-lfs.github.com/spec/v1\n",
}

// describe finds the data set among files, and lists those of its training split, a bar, and those of its test split.
func describe(t *testing.T, files, path string) (string, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	for file := range strings.FieldsSeq(files) {
		name, kind, _ := strings.Cut(file, ":")
		if err := cmp.Or(os.MkdirAll(filepath.Dir(name), 0o755), os.WriteFile(name, []byte(contents[kind]), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	found, err := Search(t.Context(), cmp.Or(path, "."))
	if err != nil {
		return "", err
	}
	defer found.Close()
	chosen := []Split{found.Training()}
	if split, ok := found.Testing(); ok {
		chosen = append(chosen, split)
	}
	var lists []string
	for _, split := range chosen {
		files, err := found.Files(t.Context(), split)
		if err != nil {
			return "", err
		}
		var paths []string
		for _, file := range append(files.Inputs, files.Labels) {
			if file != nil {
				paths = append(paths, filepath.ToSlash(file.Path))
			}
		}
		lists = append(lists, strings.Join(paths, " "))
	}
	return strings.Join(lists, " | "), nil
}

const (
	smartphones = "features.txt activity_labels.txt:w train/X_train.txt train/y_train.txt:y train/subject_train.txt:y " +
		"train/Signals/acc_x_train.txt train/Signals/acc_y_train.txt train/Signals/acc_z_train.txt " +
		"test/X_test.txt test/y_test.txt:y test/subject_test.txt:y test/Signals/acc_x_test.txt"
	smartphonePairs = "train/X_train.txt train/y_train.txt | test/X_test.txt test/y_test.txt"
	textPairs       = "X_train.csv y_train.csv:y X_test.csv y_test.csv:y"
	shards          = "data/train-00001-of-00002-ab.parquet:q data/train-00000-of-00002-c1.parquet:p data/test-00000-of-00001.parquet:p"
	trainingShards  = "data/train-00000-of-00002-c1.parquet data/train-00001-of-00002-ab.parquet"
)

func TestFinds(t *testing.T) {
	for name, test := range map[string]struct{ files, path, want string }{
		"shards":                 {shards + " README.md:w", "", trainingShards + " | data/test-00000-of-00001.parquet"},
		"a shard":                {shards, "data/train-00001-of-00002-ab.parquet", trainingShards},
		"shards from 1":          {"a-1-of-2:p a-2-of-2:p", "", "a-1-of-2 a-2-of-2"},
		"numbered files":         {"m/train/0000.parquet:p m/train/0001.parquet:p m/test/0000.parquet:p", "", "m/train/0000.parquet m/train/0001.parquet | m/test/0000.parquet"},
		"a numbered file":        {"train/0000.parquet:p train/0001.parquet:p test/0000.parquet:p", "train/0000.parquet", "train/0000.parquet train/0001.parquet"},
		"Dask":                   {"part.0.parquet:p part.1.parquet:p _metadata:p _common_metadata:p", "", "part.0.parquet part.1.parquet"},
		"Spark":                  {"_SUCCESS:e part-00000-9a-c000.snappy.parquet:p part-00000-9a-c001.snappy.parquet:p part-00001-9a-c000.snappy.parquet:p", "", "part-00000-9a-c000.snappy.parquet part-00000-9a-c001.snappy.parquet part-00001-9a-c000.snappy.parquet"},
		"a year":                 {"2023.parquet:p 2024.parquet:p", "2024.parquet", "2024.parquet"},
		"a numbered CSV":         {"0000.csv 0001.csv", "0001.csv", "0001.csv"},
		"results beside Parquet": {"train.parquet:p results.csv", "", "train.parquet"},

		"CSV before the rest":  {"train.csv test.csv train.arff:a test.arff:a train.txt:s " + shards, "", "train.csv | test.csv"},
		"one CSV before ARFF":  {"iris.csv iris.arff:a iris_train.parquet:p", "", "iris.csv"},
		"arrays before shards": {"m_x_train.npy:n m_y_train.npy:n " + shards, "", "m_x_train.npy m_y_train.npy"},
		"ARFF before Parquet":  {"iris.arff:a iris.parquet:p iris.libsvm:s", "", "iris.arff"},
		"ARFF by its name":     {"train.csv train.arff:a test.arff:a", "train.arff", "train.arff"},

		"pairs":                  {textPairs, "", "X_train.csv y_train.csv | X_test.csv y_test.csv"},
		"pairs by the inputs":    {textPairs + " train.csv test.csv:y", "X_train.csv", "X_train.csv y_train.csv | X_test.csv y_test.csv"},
		"pairs by the labels":    {textPairs, "y_train.csv", "X_train.csv y_train.csv | X_test.csv y_test.csv"},
		"the whole of the pairs": {textPairs + " X.csv y.csv:y", "X.csv", "X.csv y.csv"},
		"labels with names":      {"data.csv labels.csv:i", "data.csv", "data.csv labels.csv"},
		"smartphones":            {smartphones, "", smartphonePairs},
		"smartphones by a file":  {smartphones, "train/X_train.txt", smartphonePairs},

		"no labels beside it":     {"train_data.csv test_data.csv y_test.csv:y", "train_data.csv", "train_data.csv"},
		"no role in its name":     {"train.csv train_labels.csv:y", "train.csv", "train.csv"},
		"no inputs beside it":     {"train.csv train_labels.csv", "train_labels.csv", "train_labels.csv"},
		"names of classes":        {"data.csv labels.txt:w", "data.csv", "data.csv"},
		"another axis":            {"acc_x.csv acc_y.csv", "acc_x.csv", "acc_x.csv"},
		"arrays beside it":        {"train_data.csv x_train.npy:n y_train.npy:n", "train_data.csv", "train_data.csv"},
		"an empty file beside it": {"data.csv labels:e", "data.csv", "data.csv"},
	} {
		t.Run(name, func(t *testing.T) {
			if got, err := describe(t, test.files, test.path); got != test.want {
				t.Errorf("got %q, %v\nwant %q", got, err, test.want)
			}
		})
	}
}

func TestRefuses(t *testing.T) {
	for name, test := range map[string]struct{ files, path, want string }{
		"no first shard":       {"train-00001-of-00003.parquet:p train-00002-of-00003.parquet:p", "", "3 pieces, and number 0 is missing"},
		"no last shard":        {"train-00000-of-00002.parquet:p", "train-00000-of-00002.parquet", "2 pieces, and number 1 is missing"},
		"a shard too many":     {"a-0-of-2:p a-1-of-2:p a-2-of-2:p", "", "a-2-of-2 has a number outside"},
		"a gap":                {"train/0000.parquet:p train/0002.parquet:p", "", "number 1 is missing"},
		"a gap in the chunks":  {"part-0-a-c000.parquet:p part-0-a-c002.parquet:p", "", "number 0 is missing"},
		"a pointer as a shard": {"train-0-of-2.parquet:l train-1-of-2.parquet:p", "", "^train-0-of-2.parquet: .*git lfs pull"},
		"a pointer beside it":  {"train-0-of-2.parquet:p train-1-of-2.parquet:l", "train-0-of-2.parquet", "^train-1-of-2.parquet: .*git lfs pull"},
		"only pointers":        {"data/train-0-of-1.parquet:l README.md:w", "", "git lfs pull"},
		"two versions":         {shards + " data/train-00000-of-00001.parquet:p", "", "different versions"},
		"shards and the whole": {shards + " train.parquet:p", "", "different versions"},
		"two jobs":             {"part-00000-a-c000.parquet:p part-00000-b-c000.parquet:q", "", "these files differ"},
		"two configurations":   {"a/train-0-of-1.parquet:p a/test-0-of-1.parquet:p b/train-0-of-1.parquet:p", "", "2 data sets.*train-0-of-1.parquet --validation a"},
		"two data sets":        {"iris.csv wine.arff:a", "", "2 data sets"},

		"text and an array":    {"X_train.csv y_train.npy:n", "X_train.csv", "X_train.csv is text and y_train.npy is a NumPy array"},
		"an array and text":    {"X_train.npy:n y_train.csv:y", "", "X_train.npy is a NumPy array and y_train.csv is text"},
		"by the array":         {"X_train.npy:n y_train.csv:y", "X_train.npy", "X_train.npy is a NumPy array and y_train.csv is text"},
		"a pair of Parquet":    {"X_train.parquet:p y_train.parquet:p", "X_train.parquet", "is Parquet.*one table"},
		"empty labels":         {"X_train.csv y_train.csv:e", "X_train.csv", "^y_train.csv: it is empty"},
		"no labels for a test": {"X_train.csv y_train.csv:y X_test.csv", "", "^X_test.csv has no labels.*--validation-fraction"},
		"no inputs for a test": {"X_train.csv y_train.csv:y y_test.csv:y", "", "^y_test.csv has no inputs"},
	} {
		t.Run(name, func(t *testing.T) {
			if got, err := describe(t, test.files, test.path); err == nil || !regexp.MustCompile("(?s)"+test.want).MatchString(err.Error()) {
				t.Errorf("got %q, %v\nwant %s", got, err, test.want)
			}
		})
	}
}
