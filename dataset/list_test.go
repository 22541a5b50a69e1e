package dataset

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"testing"
)

func TestListIsLoadedAsItsSets(t *testing.T) {
	idxFiles(">u1", trainSample, testSample).renamed("a/").with(idxFiles(">u1", testSample, trainSample).renamed("b/")).enter(t)
	a, b := setOf(t, trainSample, testSample), setOf(t, testSample, trainSample)
	list, err := Load(t.Context(), Source{List: []string{"a", "b", "a"}})
	if err != nil {
		t.Fatal(err)
	}
	sums, _ := hex.DecodeString(a.Checksum() + b.Checksum() + a.Checksum())
	if want := fmt.Sprintf("%x", sha256.Sum256(append([]byte("gpurun list 1\n"), sums...))); list.Checksum() != want {
		t.Errorf("the checksum is %s, want %s", list.Checksum(), want)
	}
	if sets := list.Sets(); len(sets) != 3 || sets[0] != sets[2] || sets[1].Checksum() != b.Checksum() || list.Train() != sets[0].Train() {
		t.Errorf("the list has the sets %v", sets)
	}
	pair, _ := NewList(a, b)
	if joined, err := NewList(pair, a); err != nil || joined.Checksum() != list.Checksum() {
		t.Errorf("a list within a list gives %v, %v", joined, err)
	}
	if _, err := NewList(a, nil); err == nil {
		t.Error("a list takes nil")
	}
}

func TestListsThatMakeNoSequenceAreRefused(t *testing.T) {
	idxFiles(">u1", trainSample, testSample).renamed("a/").with(files{
		"one.csv": "x,kind\n1,p\n2,q\n3,p\n4,q\n", "two.csv": "x,y,kind\n1,1,p\n2,2,q\n3,3,p\n4,4,q\n", "three.csv": "x,kind\n1,p\n2,q\n3,r\n4,q\n",
	}).enter(t)
	tables := func(names ...string) Source {
		return Source{List: names, LabelColumn: "kind", ValidationFraction: 0.25}
	}
	for want, source := range map[string]Source{
		"1 inputs in one.csv and 2 in two.csv":    tables("one.csv", "one.csv", "two.csv"),
		"2 classes in one.csv and 3 in three.csv": tables("one.csv", "three.csv"),
		"1 inputs in one.csv and 10 in a":         tables("one.csv", "a"),
		"--label-column has no effect":            tables("a", "a"),
		"--sequence needs two or more":            tables("one.csv"),
		"--sequence needs a name":                 tables("one.csv", ""),
		"--data cannot be combined":               {Data: "a", List: []string{"a", "a"}},
		"--validation cannot be combined":         {Validation: "a", List: []string{"a", "a"}},
	} {
		if _, err := Load(t.Context(), source); !errors.As(err, new(*SourceError)) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	_, err := Load(t.Context(), Source{List: []string{"a", "one.csv"}})
	if !errors.Is(err, ErrNoTestSplit) || !strings.HasPrefix(err.Error(), "task 2 of --sequence: one.csv") || strings.Contains(err.Error(), "--validation PATH") {
		t.Errorf("a lone table gives %v", err)
	}
}
