package cifar

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"
)

func TestRefusesAClassInTwoSuperclasses(t *testing.T) {
	image := make([]byte, Inputs)
	sound := slices.Concat([]byte{4, 0}, image, []byte{1, 1}, image)
	if !IsHundred(bytes.NewReader(sound)) || IsHundred(bytes.NewReader(slices.Concat(sound, []byte{5, 0}, image))) {
		t.Error("only the file whose classes keep their superclasses is CIFAR-100")
	}
}

// FuzzCIFAR checks that what is read to the end is whole records, each as it was written. The
// content is repeated, so that short inputs reach later records.
func FuzzCIFAR(f *testing.F) {
	f.Add([]byte{3}, uint16(2*3073), false)
	f.Add([]byte{19, 99}, uint16(2*3074), true)
	f.Fuzz(func(t *testing.T, pattern []byte, size uint16, isHundred bool) {
		content := bytes.Repeat(pattern, int(size)/max(1, len(pattern)))
		version, labels, classes := Ten, 1, 10
		if isHundred {
			version, labels, classes = Hundred, 2, 100
		}
		r, values := NewReader(bytes.NewReader(content), version), make([]float32, Inputs)
		for ; ; content = content[labels+Inputs:] {
			label, err := r.Next(values)
			if errors.Is(err, io.EOF) != (len(content) == 0) {
				t.Fatalf("%v with %d bytes left", err, len(content))
			} else if err != nil {
				return
			}
			same := slices.EqualFunc(values, content[labels:][:Inputs], func(value float32, pixel byte) bool { return value == float32(pixel) })
			if !same || label != int(content[labels-1]) || label >= classes {
				t.Fatalf("the label is %d, and the pixels are the same: %v", label, same)
			}
		}
	})
}
