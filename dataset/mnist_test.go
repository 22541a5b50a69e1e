package dataset

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"testing"

	"github.com/gpurun/gpurun/internal/packed"
)

func loadMNIST(tb testing.TB) *Set {
	tb.Helper()
	set, err := Load(tb.Context(), Source{Data: "mnist"})
	if err != nil {
		tb.Fatal(err)
	}
	return set
}

// asIDX unpacks a split of 28×28 bytes into the two files that it came from.
func asIDX(split *Split) (images, labels []byte) {
	count := uint32(split.Len())
	images, _ = binary.Append(make([]byte, 0, 16+784*count), binary.BigEndian, []uint32{0x803, count, 28, 28})
	labels, _ = binary.Append(nil, binary.BigEndian, []uint32{0x801, count})
	positions, values := make([]int32, 784), make([]float32, 784)
	for sample := range split.Len() {
		var image [784]byte
		for i := range split.NonZero(sample, positions, values) {
			image[positions[i]] = byte(values[i])
		}
		images, labels = append(images, image[:]...), append(labels, byte(split.Label(sample)))
	}
	return images, labels
}

func TestEmbeddedMNISTUnpacksToThePublishedFiles(t *testing.T) {
	set := loadMNIST(t)
	trainImages, trainLabels := asIDX(set.Train())
	testImages, testLabels := asIDX(set.Validation())
	for want, file := range map[string][]byte{
		"ba891046e6505d7aadcbbe25680a0738ad16aec93bde7f9b65e87a2fc25776db": trainImages,
		"65a50cbbf4e906d70832878ad85ccda5333a97f0f4c3dd2ef09a8a9eef7101c5": trainLabels,
		"0fa7898d509279e482958e8ce81c8e77db3f2f8254e26661ceb7762c4d494ce7": testImages,
		"ff7bcfd416de33731a308c3f266cc351222c34898ecbeaf847f06e48f7ec33f2": testLabels,
	} {
		if got := fmt.Sprintf("%x", sha256.Sum256(file)); got != want {
			t.Errorf("a file of %d bytes has the hash %s, want %s", len(file), got, want)
		}
	}
}

func TestEmbeddedSummaryIsCurrent(t *testing.T) {
	set := loadMNIST(t)
	if want := packed.Summarise(set.train.samples(), set.validation.samples()); set.summary != want {
		t.Errorf("stored %+v, recomputed %+v", set.summary, want)
	}
	if got := fmt.Sprintf("%.4f", set.Mean()*set.Scale()); got != "0.1307" {
		t.Errorf("the scaled mean is %s, want the well-known 0.1307", got)
	}
}

func BenchmarkLoadMNIST(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		loadMNIST(b)
	}
}

func BenchmarkNonZero(b *testing.B) {
	train := loadMNIST(b).Train()
	positions, values := make([]int32, 784), make([]float32, 784)
	b.ReportAllocs()
	for sample := 0; b.Loop(); sample = (sample + 7919) % 60000 {
		train.NonZero(sample, positions, values)
	}
}
