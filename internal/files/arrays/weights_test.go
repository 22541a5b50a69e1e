package arrays

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

// filled returns a matrix that holds one value.
func filled(name string, value float32, rows, columns int) Array {
	values := make([]float32, rows*columns)
	for i := range values {
		values[i] = value
	}
	return Of(name, values, rows, columns)
}

// The networks here have 2 inputs and 2 classes.
var (
	deep1, deep2, deep3 = filled("w1", 1, 1, 3), filled("w2", 2, 3, 2), filled("w3", 3, 2, 4)
	shallow2            = filled("w2", 2, 2, 2)
)

func TestDeepNetworkIsRead(t *testing.T) {
	path := saveNPZ(t, deep3, filled("b3", 4, 2, 3), deep1, filled("m0_w4", 0, 1, 1), filled("w04", 0, 1, 1), deep2)
	for withFeedback, feedback := range map[bool]string{false: "[[] [] []]", true: "[[] [] [4 4 4 4 4 4]]"} {
		got, err := ReadNetwork(path, 2, 2, withFeedback)
		if want := "{[[1 1 1] [2 2 2 2 2 2] [3 3 3 3 3 3 3 3]] " + feedback + " [1 3]  false}"; fmt.Sprint(got) != want {
			t.Errorf("got %v, %v; want %s", got, err, want)
		}
	}
	// A hidden layer may be as wide as the output.
	if got, err := ReadNetwork(saveNPZ(t, deep1, shallow2, filled("w3", 3, 2, 3)), 2, 2, false); fmt.Sprint(got.Widths) != "[1 2]" {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestOtherArraysBesideAWholeNetworkAreLeftOut(t *testing.T) {
	for note, other := range map[string]Array{
		"array w3: its shape is (7,)": Of("w3", make([]float32, 7)),
		"no array w3":                 filled("w2024", 0, 2, 3),
		"":                            Of("b2", make([]float32, 2)),
	} {
		got, err := ReadNetwork(saveNPZ(t, deep1, shallow2, other), 2, 2, false)
		if err != nil || len(got.Weights) != 2 || !strings.Contains(got.Note, note) || (note == "") != (got.Note == "") {
			t.Errorf("beside %s: got %v, %v", other.name, got, err)
		}
	}
}

func TestDeepMistakesNameTheArray(t *testing.T) {
	for want, all := range map[string][]Array{
		"array w2: its shape is (3, 3), but the 1 hidden units of w1 need (N, 2)":               {deep1, filled("w2", 0, 3, 3), deep3},
		"array w3: its shape is (2, 3), but 2 classes and the 3 hidden units of w2 need (2, 4)": {deep1, deep2, filled("w3", 0, 2, 3)},
		"array w3: its shape is (5, 4), but 2 classes":                                          {deep1, deep2, filled("w3", 0, 5, 4)},
		`no array w2, only ["w1" "w3"]: number the layers`:                                      {deep1, deep3},
		`no array w3, only ["w1" "w2" "w4"]: number the layers`:                                 {deep1, deep2, filled("w4", 0, 2, 4)},
		"array b3: its shape is (2, 4), but must be (2, 3), that of w3 without":                 {deep1, deep2, deep3, filled("b3", 0, 2, 4)},
		"b2[0, 0] is NaN": {deep1, deep2, deep3, filled("b2", float32(math.NaN()), 3, 1)},
	} {
		if _, err := ReadNetwork(saveNPZ(t, all...), 2, 2, true); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
