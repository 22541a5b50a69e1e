package dataset

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// refusal is data that must be refused, with a message that matches want.
type refusal struct {
	files  files
	source Source
	want   string
}

func checkRefusals(t *testing.T, refusals map[string]refusal) {
	t.Helper()
	for name, test := range refusals {
		t.Run(name, func(t *testing.T) {
			test.files.enter(t)
			test.source.Data = cmp.Or(test.source.Data, ".")
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			_, err := Load(t.Context(), test.source)
			runtime.ReadMemStats(&after)
			if err == nil || !regexp.MustCompile("(?s)"+test.want).MatchString(strings.ReplaceAll(err.Error(), `\`, "/")) {
				t.Errorf("got %v\nwant %s", err, test.want)
			}
			if isUsage := errors.As(err, new(*SourceError)); isUsage != strings.HasPrefix(test.want, "^--") {
				t.Errorf("is a SourceError: %v", isUsage)
			}
			if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 16<<20 {
				t.Errorf("allocated %d bytes", allocated)
			}
			for _, advised := range advice(test.source, err) {
				_, next := Load(t.Context(), advised)
				if unfit, ok := errors.AsType[*SourceError](next); fmt.Sprint(next) == err.Error() || (ok && strings.Contains(err.Error(), "--"+unfit.Setting)) {
					t.Errorf("%v\nbut with %+v: %v", err, advised, next)
				}
			}
		})
	}
}

// advice returns the source as each run of flags in a message would change it.
func advice(source Source, err error) (advised []Source) {
	const flag = `--(label-column|drop-columns|header|validation-fraction) ([\w.,-]*\w)`
	for _, run := range regexp.MustCompile(`(?:add|else|or) (`+flag+` ?)+`).FindAllString(fmt.Sprint(err), -1) {
		changed := source
		for _, match := range regexp.MustCompile(flag).FindAllStringSubmatch(run, -1) {
			if match[1] == "validation-fraction" {
				changed.ValidationFraction, _ = strconv.ParseFloat(match[2], 64)
			} else {
				*map[string]*string{"label-column": &changed.LabelColumn, "drop-columns": &changed.DropColumns, "header": &changed.Header}[match[1]] = match[2]
			}
		}
		advised = append(advised, changed)
	}
	return advised
}

const webPage = "\n<!DOCTYPE html>\n<html><body>404, 1, 2</body></html>"

func TestRefusesDamagedIDX(t *testing.T) {
	const images, labels = "train-images-idx3-ubyte", "train-labels-idx1-ubyte"
	plain := idxFiles(">u1", trainSample, testSample)
	other := idxFiles(">u1", testSample, trainSample)
	with := func(name, content, want string) refusal {
		return refusal{files: plain.with(files{name: content}), want: name + ".*" + want}
	}
	packed := gzipped(plain[images])
	infinite := slices.Clone(trainSample.x)
	infinite[23] = math.Inf(1)
	checkRefusals(t, map[string]refusal{
		"a web page":          with(images, webPage, "web page"),
		"four web pages":      {files: plain.changed(".gz", func(string) string { return webPage }), want: `ubyte.gz: it is a web page`},
		"a plain error":       with(labels, "404: Not Found", "is text"),
		"an LFS pointer":      with(images, "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
		"empty":               with(labels, "", "is empty"),
		"cut off":             with(images, plain[images][:100], `cut off.*\(24, 2, 5\).*only 84 follow`),
		"cut in the header":   with(images, plain[images][:9], "cut off"),
		"cut gzip":            with(images, packed[:len(packed)/2], "cut off"),
		"cut gzip trailer":    with(images, packed[:len(packed)-3], "cut off"),
		"a wrong CRC":         with(images, packed[:len(packed)-8]+"\x00\x00\x00\x00"+packed[len(packed)-4:], "damaged"),
		"too long":            with(images, plain[images]+"\x00", "more than"),
		"counts disagree":     with(images, other[images], `9 samples.*`+labels+`.*\(24,\)`),
		"inputs disagree":     with(images, idx(">u1", trainSample.x[:24*9], 24, 9), "but 10 in t10k-images"),
		"above the limit":     with(images, idx(">u1", nil, 4e9, 4e9, 4e9), "limit"),
		"too many samples":    with(images, gzipped(idx(">u1", nil, 1e9, 2)), "limit"),
		"too many inputs":     with(images, gzipped(idx(">u1", nil, 24, 1e8)), "limit"),
		"no samples":          with(images, idx(">u1", nil, 0, 2, 5), "no samples"),
		"not finite":          with(images, idx(">f4", infinite, 24, 10), `row 2, column 3 .*\+Inf`),
		"an unseen label":     with("t10k-labels-idx1-ubyte", idx(">u1", []float64{0, 1, 2, 7, 0, 1, 2, 0, 1}, 9), `label "7" is not among`),
		"one class":           with(labels, idx(">u1", make([]float64, 24), 24), "at least 2 classes"),
		"no labels":           {files: plain.without(labels), want: images + " has no labels"},
		"no images":           {files: plain.without(images), want: labels + " has no inputs"},
		"no training split":   {files: plain.without(images, labels), want: "no training split"},
		"no test split":       {files: plain.without("t10k-images-idx3-ubyte", "t10k-labels-idx1-ubyte"), want: "no test split.*--validation-fraction"},
		"the test split only": {files: plain, source: Source{Data: "t10k-images-idx3-ubyte"}, want: "no test split"},
		"a gzip that claims much": {
			files: plain.with(files{images: gzipped(idx(">f8", nil, 4e6, 28, 28)), labels: gzipped(idx(">u1", nil, 4e6))}),
			want:  images + ": it is cut off",
		},
		"several prefixes": {
			files: plain.renamed("emnist-digits-").with(other.renamed("emnist-letters-")),
			want:  "2 data sets.*emnist-digits-train-images.*emnist-letters-train-images",
		},
		"namesakes in folders": {
			files: plain.renamed("MNIST/raw/").with(other.renamed("FashionMNIST/raw/")),
			want:  "2 data sets.*FashionMNIST/raw/train-images.* MNIST/raw/train-images",
		},
		"namesakes side by side": {files: plain.with(other.changed(".gz", gzipped)), want: "several data sets.*ubyte\n.*ubyte.gz"},
	})
}

// claiming is an archive whose one member claims a size.
func claiming(size uint64) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	member, _ := archive.CreateRaw(&zip.FileHeader{Name: "x_train.npy", Method: zip.Deflate, CompressedSize64: 4, UncompressedSize64: size})
	_, _ = member.Write([]byte("data"))
	_ = archive.Close()
	return out.String()
}

func TestRefusesDamagedNumPy(t *testing.T) {
	plain := npyFiles(plainX, plainY)
	file := func(content, want string) refusal {
		return refusal{files: files{"d.npz": content}, source: Source{Data: "d.npz"}, want: "d.npz.*" + want}
	}
	with := func(name, content, want string) refusal {
		return file(plain.with(files{name: content}).zipped(zip.Deflate), name+".*"+want)
	}
	labels := func(at int, value float64) string {
		return npy("<f8", slices.Replace(slices.Clone(trainSample.y), at, at+1, value), 24)
	}
	stored := plain.zipped(zip.Store)
	checkRefusals(t, map[string]refusal{
		"a web page":       file(webPage, "web page"),
		"empty":            file("", "is empty"),
		"cut off":          file(stored[:len(stored)-30], "cut off"),
		"a changed byte":   file(strings.Replace(stored, plainX(trainSample), plainX(trainSample.scaled(2)), 1), "x_train.npy: it is damaged"),
		"claims too much":  file(claiming(1<<30), "claims.*1.0 GiB"),
		"above the limit":  file(claiming(1<<40), "limit"),
		"weights":          file(files{"w1.npy": plainX(testSample)}.zipped(zip.Store), `no data set.*w1.npy.*x_train`),
		"a workbook":       file(files{"xl/workbook.xml": "<?xml"}.zipped(zip.Store), "save the sheet as CSV"),
		"HDF5":             file("\x89HDF\r\n", "HDF5"),
		"one array":        file(plainX(testSample), "one array"),
		"no y_test":        file(plain.without("y_test.npy").zipped(zip.Store), "x_test.npy has no labels"),
		"a header's claim": with("x_train.npy", npyHeader("<f8", "True", 4e6, 784), "cut off"),
		"an overflow":      with("x_train.npy", npyHeader("<f8", "False", 1<<32, 1<<32), "limit"),
		"a scalar":         with("x_train.npy", npy("<f8", []float64{1}), "no samples"),
		"objects":          with("y_train.npy", npyHeader("|O", "False", 24), "pickled"),
		"complex":          with("x_train.npy", npyHeader("<c8", "False", 24, 10), "real number"),
		"text inputs":      with("x_train.npy", npyHeader("|S1", "False", 24)+strings.Repeat("a", 24), "text"),
		"beyond float32":   with("x_train.npy", npy("<f8", trainSample.scaled(1e300).x, 24, 10), "row 0, column 0.*finite"),
		"a NaN label":      with("y_train.npy", labels(5, math.NaN()), "sample 5.*NaN"),
		"not one-hot":      with("y_train.npy", npy("<f8", trainSample.x, 24, 10), "one-hot"),
		"counts disagree":  with("y_train.npy", plainY(testSample), `\(9,\)`),
		"two of them":      {files: files{"a.npz": stored, "b.npz": stored}, want: "2 data sets.*a.npz.*b.npz"},
	})
}

func TestRefusesDamagedTables(t *testing.T) {
	s := trainSample.sheet()
	table := func(content, want string) refusal {
		return refusal{files: files{"d.csv": content}, source: Source{Data: "d.csv", ValidationFraction: 0.25}, want: "d.csv.*" + want}
	}
	test := func(content, want string) refusal {
		return refusal{files: files{"train.csv": s.csv(), "test.csv": content}, want: "test.csv.*" + want}
	}
	packed := gzipped(strings.Repeat(s[1:].csv(), 20))
	checkRefusals(t, map[string]refusal{
		"a web page":               table(wide("<u2", "\ufeff"+webPage), "web page"),
		"blank":                    table("\ufeff\r\n", "is empty"),
		"a header alone":           table(s[:1].csv(), "no rows of numbers"),
		"cut off":                  table(s.csv()+"1,2,3", "row 26 ends at column 3.*cut off"),
		"cut gzip":                 table(packed[:len(packed)-20], "cut off"),
		"an empty cell":            table(s.set(4, 2, "").csv(), `row 5, column 3 \("b"\) is empty`),
		"an empty last cell":       table(s.set(4, 10, "").csv(), `row 5, column 11 \("j"\) is empty`),
		"an empty label":           table(s.set(4, 0, "").csv(), `row 5, column 1 .*empty`),
		"NaN":                      table(s.set(4, 2, "NaN").csv(), `row 5, column 3 .*finite`),
		"infinity":                 table("\n\n"+s.set(4, 2, "-inf").csv(), `row 7, column 3 .*finite`),
		"beyond float32":           table(s.set(4, 2, "1e39").csv(), `row 5, column 3 .*finite`),
		"NA":                       table(s.set(4, 2, "NA").csv(), `row 5, column 3 .*no value`),
		"a word":                   table(s.set(4, 2, "0x1p2").csv(), `row 5, column 3 .*not a plain number`),
		"a word in the first row":  table(s[1:].set(0, 2, "oops").csv(), `row 1, column 3 is "oops"`),
		"a short first row":        table("1,2,3\n"+s[1:].csv(), `row 1 ends at column 3`),
		"a long row":               table(s.set(4, 10, "1,2").csv(), `row 5 ends at column 12`),
		"a short header":           table("label,a,b\n"+s[1:].csv(), `header in row 1 names 3 columns`),
		"an open quote":            table(s.set(4, 2, `"1`).csv(), `row 5 opens a quote`),
		"a label that is missing":  table(s.set(4, 0, "NA").set(5, 0, "NA").csv(), `row 5, column 1 .*"NA"`),
		"a stray word as a label":  table(s.set(4, 0, "l").csv(), `row 5, column 1 .*other labels are numbers`),
		"two spellings":            table(s.relabelled("ant", "bee", "cat").set(20, 0, "Ant.").csv(), `"ant".*row 21.*"Ant."`),
		"two encodings":            table(s.relabelled("ant", "été", "\xe9t\xe9").csv(), `UTF-8`),
		"a damaged first row":      table(s.relabelled("a", "b", "c")[:1].csv()+"a"+strings.Repeat(",oops", 10)+"\n"+s.relabelled("a", "b", "c")[1:].csv(), `row 2, column 2`),
		"an empty column":          table(s.set(0, 10, "j,k").csv(), `column 12 \("k"\) starts without values`),
		"a category":               table(s.rows(func(_ int, row []string) []string { return append(row, "male") }).set(0, 11, "sex").csv(), `column 12 \("sex"\).*"male".*--drop-columns sex`),
		"totals":                   table(s.relabelled("a", "b", "c").set(24, 0, "Total").csv(), `row 25.*totals`),
		"two decimal marks":        table(s.set(4, 2, "1.5").set(6, 3, "2,5").join(";"), `row 5, column 3 has a point.*row 7, column 4 a comma`),
		"thousands":                table(s.set(4, 2, `"1,234"`).csv(), `row 5, column 3.*1,234.*thousands`),
		"thousands, with points":   table(s.set(4, 2, `1.234`).join(";"), `row 5, column 3.*1.234.*thousands`),
		"two label columns":        table(s.set(0, 4, "class").csv(), `"label".*"class".*--label-column`),
		"test without labels":      test(s.rows(func(_ int, row []string) []string { return row[1:] }).csv(), "no labels.*--validation-fraction"),
		"columns in another order": test(s.set(0, 1, "b").set(0, 2, "a").csv(), `column 2 \("b"\).*same order`),
		"an unseen word":           test(s.relabelled("0", "one", "two").csv(), `"(one|two)" is not among`),
		"labels apart":             {files: files{"X_train.csv": s.csv(), "y_train.npy": plainY(trainSample)}, want: "X_train.csv is text and y_train.npy"},
		"one file":                 {files: files{"d.csv": s.csv()}, source: Source{Data: "d.csv"}, want: "d.csv has no test split"},
		"two pairs":                {files: tableFiles(sheet.csv).renamed("a_").with(tableFiles(sheet.csv).renamed("b_")), want: "a_train.csv --validation a_test.csv\n.*b_train"},
		"two tables":               {files: files{"a.csv": s.csv(), "b.txt": s.csv()}, want: "2 data sets.*a.csv.*b.txt"},
	})
}

func TestRefusesSettingsThatDoNotSuitTheData(t *testing.T) {
	tables := tableFiles(sheet.csv)
	checkRefusals(t, map[string]refusal{
		"a column of MNIST":    {source: Source{Data: "mnist", LabelColumn: "1"}, want: "^--label-column has no effect"},
		"a column of arrays":   {files: npyFiles(plainX, plainY), source: Source{LabelColumn: "1"}, want: "^--label-column has no effect"},
		"no such name":         {files: tables, source: Source{LabelColumn: "kind"}, want: `^--label-column "kind": train.csv.*"label" "a"`},
		"no such number":       {files: tables, source: Source{LabelColumn: "12"}, want: `^--label-column.*1 to 11`},
		"both validations":     {files: tables, source: Source{Validation: "test.csv", ValidationFraction: 0.1}, want: "^--validation-fraction cannot"},
		"a fraction of 1":      {files: tables, source: Source{ValidationFraction: 1}, want: "^--validation-fraction must"},
		"nothing held out":     {files: tables, source: Source{ValidationFraction: 0.01}, want: "^--validation-fraction.* 0 of the 24"},
		"too much held out":    {files: tables, source: Source{ValidationFraction: 0.95}, want: "^--validation-fraction.* 23 of the 24"},
		"no validation file":   {files: tables, source: Source{Validation: "gone.csv"}, want: "^gone.csv: "},
		"a mistyped name":      {source: Source{Data: "FashionMNIST"}, want: "did you mean fashion-mnist"},
		"another name":         {source: Source{Data: "emnist"}, want: "mnist, fashion-mnist, kmnist"},
		"an empty folder":      {want: "is empty"},
		"a folder of pictures": {files: files{"train/cat/1.png": "\x89PNG\x00"}, want: "no data set.*1.png"},
	})
}

func TestLoadStopsWhenCancelled(t *testing.T) {
	tableFiles(sheet.csv).enter(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Load(ctx, Source{Data: "."}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestRefusesWhatMemoryCannotHold(t *testing.T) {
	defer func(original func() float64) { maxMemory = original }(maxMemory)
	maxMemory = func() float64 { return 100 }
	checkRefusals(t, map[string]refusal{"table": {files: tableFiles(sheet.csv), want: "train.csv.*no memory"}})
}
