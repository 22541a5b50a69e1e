package dataset

import (
	"archive/zip"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// libsvm writes the sample without its zeros, with indices that start at first.
func (s sample) libsvm(first int) string {
	var text strings.Builder
	for i, label := range s.y {
		fmt.Fprint(&text, label)
		for j, value := range s.x[i*sampleInputs:][:sampleInputs] {
			if value != 0 {
				fmt.Fprintf(&text, " %d:%v", first+j, value)
			}
		}
		text.WriteString("\n")
	}
	return text.String()
}

func libsvmFiles(first int, pairs ...string) files {
	return files{"train.txt": trainSample.libsvm(first), "test.txt": testSample.libsvm(first)}.changed("", strings.NewReplacer(pairs...).Replace)
}

func (s sample) withoutInput(input int) sample {
	s.x = slices.Clone(s.x)
	for i := input; i < len(s.x); i += sampleInputs {
		s.x[i] = 0
	}
	return s
}

func TestLibsvmForms(t *testing.T) {
	plain := libsvmFiles(1)
	collection := plain.renamed("", "train.txt", "a9a", "test.txt", "a9a.t")
	lines := func(change func(label, rest string) string) files {
		return plain.changed("", func(content string) (changed string) {
			for line := range strings.Lines(content) {
				changed += change(line[:1], line[1:])
			}
			return changed
		})
	}
	checkForms(t, setOf(t, trainSample, testSample), map[string]form{
		"from 1":              {files: plain},
		"from 0":              {files: libsvmFiles(0)},
		"tabs and CRLF":       {files: libsvmFiles(1, " ", "\t", "\n", " \r\n")},
		"comments":            {files: libsvmFiles(1, "\n", " # 11:4\n\n# 1 12:5\n")},
		"a long comment":      {files: plain.changed("", func(s string) string { return strings.Repeat("# about\n", 100) + s })},
		"UTF-16":              {files: plain.changed("", func(s string) string { return wide("<u2", "\ufeff"+s) })},
		"signs":               {files: lines(func(label, rest string) string { return "+" + label + ".0" + rest })},
		"queries":             {files: lines(func(label, rest string) string { return label + " qid:7" + rest })},
		"gzipped, in a zip":   {files: files{"a.zip": collection.changed(".gz", gzipped).zipped(zip.Store)}},
		"NAME and NAME.t":     {files: collection},
		"NAME alone is given": {files: collection.with(files{"a8a": plain["test.txt"], "a9a.labels": "\x01"}), source: Source{Data: "a9a"}},
		"both are given":      {files: plain.renamed("", "train", "a", "test", "b"), source: Source{Data: "a.txt", Validation: "b.txt"}},
		"validated by CSV":    {files: plain.with(tableFiles(sheet.csv)), source: Source{Data: "train.txt", Validation: "test.csv"}},
	})
}

func TestLibsvmFilesShareTheirShape(t *testing.T) {
	const last = sampleInputs - 1
	for _, test := range []struct {
		first       int
		comment     string
		train, test sample
	}{
		{1, "", trainSample.withoutInput(last), testSample},
		{1, "", trainSample, testSample.withoutInput(last)},
		{0, "", trainSample, testSample.withoutInput(0)},
		{0, "# Column indices are zero-based\n", trainSample.withoutInput(0), testSample.withoutInput(0)},
	} {
		checkForms(t, setOf(t, test.train, test.test), map[string]form{
			"a file lacks an index": {files: files{"d": test.comment + test.train.libsvm(test.first), "d.t": test.comment + test.test.libsvm(test.first)}},
		})
	}
}

func TestRefusesDamagedLibsvm(t *testing.T) {
	plain := libsvmFiles(1)
	row := func(row, want string) refusal {
		return refusal{files: plain.with(files{"train.txt": plain["train.txt"] + row}), want: "^train.txt: row 25 .*" + want}
	}
	file := func(content, want string) refusal {
		return refusal{files: files{"d": content}, source: Source{ValidationFraction: 0.5}, want: "^d.*" + want}
	}
	var kernel, years string
	for i := range 40 {
		kernel += fmt.Sprintf("%d 0:%d 1:0.5\n", i%2, i+1)
		years += fmt.Sprintf("%d 1:0.5 2:%d\n", 1950+i, i)
	}
	packed := gzipped(strings.Repeat(plain["train.txt"], 20))
	checkRefusals(t, map[string]refusal{
		"unsorted":          row("1 3:1 2:1", "index 2 after 3"),
		"repeated":          row("1 3:1 3:1", "index 3 after 3"),
		"a negative index":  row("1 -3:1", "index:value"),
		"cut off":           row("1 3:1 4:", "cut off"),
		"cut in an index":   row("1 3:1 4", "cut off"),
		"a decimal comma":   row("1 3:1,5", "decimal point"),
		"not finite":        row("1 3:1e39", "finite"),
		"NaN":               row("1 3:nan", "finite"),
		"no label":          row(" 3:1 4:1", "no label"),
		"a word":            row("Total 3:1", `"Total"`),
		"a huge index":      row("1 99999999999:1", "limit"),
		"several labels":    file("1,2 1:1 2:1\n0,2 1:1\n", "row 1 .*multi-label"),
		"regression":        file("24 1:1 2:1\n21.6 1:1\n", "row 2 .*21.6.*regression"),
		"whole targets":     file(years, "40 different labels.*regression"),
		"a kernel":          file(kernel, "counts the rows"),
		"too many values":   file(strings.Repeat("0 1000000:1\n1 1:1\n", 2001), "4002 samples of 1000000 inputs.*limit"),
		"no inputs":         file("0 qid:1\n1 qid:1\n", "no inputs"),
		"cut gzip":          file(packed[:len(packed)-20], "cut off"),
		"two first indices": {files: plain.with(files{"train.txt": trainSample.libsvm(0)}), want: "0 to 9 in train.txt.*1 to 10 in test.txt"},
		"a table's flag":    {files: plain, source: Source{LabelColumn: "1"}, want: "^--label-column has no effect"},
		"the whole and its parts": {
			files: plain.with(files{"data.txt": plain["train.txt"] + plain["test.txt"]}), source: Source{Data: "data.txt"}, want: "no test split",
		},
	})
}
