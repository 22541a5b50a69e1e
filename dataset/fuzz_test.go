package dataset

import (
	"archive/zip"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// FuzzLoad puts any content under any name into a folder of sound IDX files, and loads both.
func FuzzLoad(f *testing.F) {
	plain := idxFiles(">u1", trainSample, testSample)
	for name, content := range plain.with(plain.changed(".gz", gzipped), tableFiles(sheet.csv), files{
		"d.npz":      npyFiles(fortranX, func(s sample) string { return oneHot("|u1", s) }).zipped(zip.Store),
		"a.zip":      plain.renamed("raw/").zipped(zip.Deflate),
		"Xtrain.npy": plainX(trainSample),
		"d.arff":     trainSample.arff(),
		"d.t":        trainSample.libsvm(1),
		"d.pkl":      "\x80\x02}",
	}) {
		f.Add(name, []byte(content))
	}
	folder := f.TempDir()
	for name, content := range plain.without("t10k-labels-idx1-ubyte") {
		if err := os.WriteFile(filepath.Join(folder, name+".bin"), []byte(content), 0o644); err != nil {
			f.Fatal(err)
		}
	}
	f.Fuzz(func(t *testing.T, name string, content []byte) {
		path := filepath.Join(folder, name)
		if strings.ContainsAny(name, `/\:`) || !filepath.IsLocal(name) || strings.HasSuffix(name, ".bin") || os.WriteFile(path, content, 0o644) != nil {
			t.Skip("not a new file's name")
		}
		defer func() { _ = os.Remove(path) }()
		for _, source := range []Source{{Data: folder}, {Data: path}, {Data: path, ValidationFraction: 0.3}} {
			set, err := Load(t.Context(), source)
			if err == nil {
				checkSound(t, set)
			} else if !strings.Contains(err.Error(), folder) {
				t.Errorf("the error names no file: %v", err)
			}
		}
	})
}

func checkSound(t *testing.T, set *Set) {
	t.Helper()
	for _, split := range []*Split{set.Train(), set.Validation()} {
		if split.Len() == 0 || len(set.classes) < 2 {
			t.Fatalf("%d samples of %d classes", split.Len(), len(set.classes))
		}
		for sample := range split.Len() {
			if label := split.Label(sample); label >= len(set.classes) {
				t.Fatalf("label %d of %d", label, len(set.classes))
			}
		}
		for _, value := range dense(split, set.Inputs()) {
			if math.IsNaN(float64(value - value)) {
				t.Fatalf("the value %v", value)
			}
		}
	}
}
