package dataset

import (
	"slices"
	"testing"
)

func inputsOf(s sheet) sheet { return s.rows(func(_ int, row []string) []string { return row[1:] }) }
func labelsOf(s sheet) sheet { return s.rows(func(_ int, row []string) []string { return row[:1] }) }

func twoFiles(x, y func(sheet) string) files {
	train, test := trainSample.sheet(), testSample.sheet()
	return files{"X_train.csv": x(inputsOf(train)), "y_train.csv": y(labelsOf(train)), "X_test.csv": x(inputsOf(test)), "y_test.csv": y(labelsOf(test))}
}

func bare(s sheet) string        { return s[1:].csv() }
func withIndex(s sheet) string   { return s.indexed("").csv() }
func namedByZero(s sheet) string { return s.set(0, 0, "0").csv() }

func TestFormsOfAFileOfLabels(t *testing.T) {
	checkForms(t, setOf(t, trainSample, testSample), map[string]form{
		"headers":             {files: twoFiles(sheet.csv, sheet.csv)},
		"a header over y":     {files: twoFiles(bare, sheet.csv)},
		"a header over X":     {files: twoFiles(sheet.csv, bare)},
		"pandas's header":     {files: twoFiles(sheet.csv, namedByZero)},
		"indices":             {files: twoFiles(withIndex, withIndex)},
		"an index in y":       {files: twoFiles(sheet.csv, withIndex)},
		"numpy.savetxt":       {files: twoFiles(bare, func(s sheet) string { return "# y\n" + bare(s.relabelled("0.0e+00", "1.0e+00", "2.0e+00")) })},
		"UTF-16":              {files: twoFiles(bare, func(s sheet) string { return wide("<u2", "\ufeff"+bare(s)) })},
		"words":               {files: twoFiles(bare, func(s sheet) string { return bare(s.relabelled("-", "a 1", `"b, c"`)) }), classes: "-|a 1|b, c"},
		"labels in the table": {files: twoFiles(bare, bare).with(files{"X_train.csv": trainSample.sheet().csv(), "X_test.csv": testSample.sheet().csv()})},
	})
}

func TestRefusesLabelsThatMayNotMatchTheInputs(t *testing.T) {
	y := func(write func(sheet) string, want string) refusal {
		return refusal{files: twoFiles(bare, write), want: "y_train.csv: .*" + want}
	}
	reversed := func(s sheet) string {
		s = s.indexed("")
		slices.Reverse(s[1:])
		return s.csv()
	}
	checkRefusals(t, map[string]refusal{
		"one too many":          y(namedByZero, "25 labels, but X_train.csv has 24"),
		"one too few":           y(func(s sheet) string { return s[2:].csv() }, "23 labels"),
		"a header, one too few": y(func(s sheet) string { return s[:len(s)-1].csv() }, "23 labels"),
		"a gap":                 y(func(s sheet) string { return bare(s.set(3, 0, "NA")) }, "row 3.*no value"),
		"one-hot":               y(func(s sheet) string { return bare(s.relabelled("1 0 0", "0 1 0", "0 0 1")) }, "3 cells"),
		"one-hot, two classes":  y(func(s sheet) string { return bare(s.relabelled("1,0", "0,1", "0,1")) }, "two cells"),
		"another order":         {files: twoFiles(withIndex, reversed), want: `row 2 is for "23".*same order`},
	})
}
