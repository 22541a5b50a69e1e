package dataset

import (
	"archive/zip"
	"fmt"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/dataset/internal/cifar"
)

// images are records of CIFAR-10, without the coarse labels that CIFAR-100 adds.
type images []string

// newImages starts with pixels that, after their label, look like an IDX header and like text.
func newImages(count, seed int) (all images) {
	for i := range count {
		record := []byte{byte(9 * (i / 3 % 2))}
		if i%3 == 2 {
			record[0] = 4
		}
		for j := range cifar.Inputs {
			record = append(record, byte(48+(i*7+j*j+seed)%200))
		}
		if record[0] == 0 {
			copy(record[1:], "\x00\x08\x01")
		}
		all = append(all, string(record))
	}
	return all
}

var trainImages, testImages = newImages(15, 1), newImages(6, 2)

func (all images) ten() string { return strings.Join(all, "") }

func (all images) hundred() (content string) {
	for _, record := range all {
		content += string([]byte{19 - record[0]/5}) + record
	}
	return content
}

func (all images) arrays() (x []float32, y []int) {
	for _, record := range all {
		y = append(y, map[byte]int{0: 0, 4: 1, 9: 2}[record[0]])
		for _, pixel := range []byte(record[1:]) {
			x = append(x, float32(pixel))
		}
	}
	return x, y
}

func cifarFiles() files {
	all := files{"test_batch.bin": testImages.ten(), "batches.meta.txt": "airplane\nautomobile\nbird\n\n", "readme.html": `<meta HTTP-EQUIV="REFRESH">`}
	for batch := range 5 {
		all[fmt.Sprintf("data_batch_%d.bin", batch+1)] = trainImages[3*batch:][:3].ten()
	}
	return all
}

func TestCIFARForms(t *testing.T) {
	x, y := trainImages.arrays()
	testX, testY := testImages.arrays()
	want, err := New(cifar.Inputs, x, y, testX, testY)
	if err != nil {
		t.Fatal(err)
	}
	plain := cifarFiles()
	hundred := files{"train.bin": trainImages.hundred(), "test.bin": testImages.hundred(), "fine_label_names.txt": "apple\nbaby\n"}
	forms := map[string]form{
		"the folder":          {files: plain},
		"the folder above":    {files: plain.renamed("cifar-10-batches-bin/").with(files{"cifar-10-batches-py/data_batch_1": "\x80\x02}"})},
		"one batch":           {files: plain, source: Source{Data: "data_batch_3.bin"}},
		"the test batch":      {files: plain, source: Source{Validation: "test_batch.bin"}},
		"gzipped":             {files: plain.changed(".gz", gzipped)},
		"packed and unpacked": {files: plain.with(plain.changed(".gz", gzipped))},
		"a zip":               {files: files{"c.zip": plain.renamed("bin/").zipped(zip.Deflate)}},
		"a batch in a zip":    {files: files{"c.zip": plain.zipped(zip.Store)}, source: Source{Data: "c.zip/data_batch_1.bin"}},
		"CIFAR-100":           {files: hundred.renamed("cifar-100-binary/")},
		"CIFAR-100's file":    {files: hundred, source: Source{Data: "train.bin"}},
	}
	for name, form := range forms {
		form.classes = "0|4|9"
		forms[name] = form
	}
	checkForms(t, want, forms)
}

func TestRefusesDamagedCIFAR(t *testing.T) {
	plain := cifarFiles()
	with := func(name, content, want string) refusal {
		return refusal{files: plain.with(files{name: content}), want: "^" + name + ".*" + want}
	}
	batch := trainImages[:3].ten()
	checkRefusals(t, map[string]refusal{
		"no first batch":      {files: plain.without("data_batch_1.bin"), want: "data_batch_1.bin is missing"},
		"no third batch":      {files: plain.without("data_batch_3.bin"), source: Source{Data: "data_batch_1.bin"}, want: "data_batch_3.bin is missing"},
		"no last batch":       {files: plain.without("data_batch_5.bin"), want: "data_batch_5.bin is missing"},
		"no test batch":       {files: plain.without("test_batch.bin"), want: "no test split"},
		"a sixth batch":       with("data_batch_6.bin", batch, "outside the 5"),
		"an empty first one":  with("data_batch_1.bin", "", "is empty"),
		"a web page":          with("data_batch_2.bin", webPage, "web page"),
		"cut in an image":     with("test_batch.bin", batch[:4000], "cut off after 1 images"),
		"cut between images":  with("data_batch_4.bin", trainImages[:2].ten(), "2 images.*cut off"),
		"a wrong label":       with("data_batch_2.bin", batch[:3073]+"\x0a"+batch[3074:], "image 1 .*label 10"),
		"two label bytes":     with("test_batch.bin", "\x01"+testImages.hundred()[1:], "another format|cut off"),
		"one label byte":      {files: files{"train.bin": trainImages[2:].ten(), "test.bin": testImages[2:].ten()}, want: "bin: it is not IDX"},
		"another name":        {files: files{"d.bin": trainImages[2:].ten()}, source: Source{Data: "d.bin"}, want: "not IDX.*its own name"},
		"zeros":               {files: files{"train.bin": strings.Repeat("\x00", 4*3074)}, want: "not IDX"},
		"a table's flag":      {files: plain, source: Source{Header: "no"}, want: "^--header has no effect"},
		"a batch to validate": {files: plain, source: Source{Validation: "data_batch_5.bin"}, want: "^--validation names the training split"},
		"the Python version":  {files: files{"data_batch_1": "\x80\x02}", "test_batch": "\x80\x02}"}, want: "pickle.*binary version"},
	})
}
