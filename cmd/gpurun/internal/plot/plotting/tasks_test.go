package plotting

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/internal/files/arrays"
)

func draw(t *testing.T, r Request, sources ...string) figures.Figure {
	t.Helper()
	if r.Note == nil {
		r.Note = func(note string) { t.Errorf("%+v: %s", r, note) }
	}
	f, err := Draw(sources, r)
	if err != nil {
		t.Fatalf("%+v: %v", r, err)
	}
	return f
}

const sizes = `hidden,depth,widths,lr,seed,status,samples,accuracy,m1
,,"100,30",1,1,reached,1,1,4
,,"30,100",1,1,reached,1,1,3
100,1,,1,1,reached,1,1,1
30,2,,1,1,reached,1,1,2
`

func TestSizesAsHiddenAndDepthOrAsWidths(t *testing.T) {
	path := file(t, "results.csv", sizes)
	for _, test := range []struct {
		Request
		want string
	}{
		{Request{}, "[100 30,30 30,100 100,30]: 0→1 1→2 2→3 3→4"},
		{Request{X: "widths"}, "[100 30,30 30,100 100,30]: 0→1 1→2 2→3 3→4"},
		{Request{X: "widths", Where: []string{"depth=1"}}, "[100]: 0→1"},
		{Request{X: "lr", Where: []string{"widths=30,30", "widths=30,100"}}, "[]widths=30,100: 1→3; widths=30,30: 1→2"},
		{Request{X: "depth", Best: []string{"widths"}}, "[]: 1→1 2→2"},
	} {
		f := draw(t, test.Request, path)
		if got := fmt.Sprint(f.Panels[0].X.Categories) + sketch(f); got != test.want {
			t.Errorf("%+v:\n got %s\nwant %s", test.Request, got, test.want)
		}
	}
}

func TestForgettingMayBeNegative(t *testing.T) {
	path := file(t, "results.csv", `sequence,seed,status,samples,accuracy,forgetting
permuted:2,1,reached,1,1,-0.1
permuted:2,2,reached,1,1,0.5
split:2,1,reached,1,1,0
split:2,2,reached,1,1,0.8
`)
	f := draw(t, Request{Y: []string{"forgetting"}}, path)
	if got := sketch(f); got != ": 0→0.2 1→0.4" || !strings.Contains(f.Note, "arithmetic") {
		t.Errorf("%s, with the note %q", got, f.Note)
	}
}

func TestTasksOfASweepAreNeverAveraged(t *testing.T) {
	path := file(t, "tasks.csv", `lr,seed,task,status,samples,accuracy,final_accuracy
1,1,1,reached,1,1,0.25
1,1,2,reached,1,1,0.9
2,1,1,reached,1,1,0.5
2,1,2,reached,1,1,0.8
`)
	y := []string{"final_accuracy"}
	if got := sketch(draw(t, Request{X: "lr", Y: y}, path)); got != "task=1: 1→0.25 2→0.5; task=2: 1→0.9 2→0.8" {
		t.Error(got)
	}
	if got := sketch(draw(t, Request{X: "task", Y: y, Best: []string{"lr"}}, path)); got != ": 1→0.5 edge 2→0.9 edge" {
		t.Error(got)
	}
}

func TestCurveOfASequence(t *testing.T) {
	path := file(t, "curve.csv", `samples,accuracy,m1,m1_direct,task,accuracy_1,accuracy_2
5,0.3,1,1,1,0.3,0.1
10,0.5,3,2,1,0.5,0.1
20,0.9,5,3,1,0.9,0.1
30,0.8,12,4,2,0.4,0.8
`)
	f := draw(t, Request{Y: []string{"accuracy", "m1", "m1_direct"}}, path)
	for i, want := range []string{
		"task 1: 5→0.3 10→0.5 20→0.9 30→0.4; task 2: 5→0.1 10→0.1 20→0.1 30→0.8; mean: 5→0.2 10→0.3 20→0.5 30→0.6",
		"task 1: 0→0 5→1 10→3 20→5; task 2: 20→0 30→7",
		path + ": 5→1 10→2 20→3 30→4",
	} {
		if got := sketch(figures.Figure{Panels: f.Panels[i:]}); got != want {
			t.Errorf("panel %d:\n got %s\nwant %s", i, got, want)
		}
		if got := fmt.Sprint(f.Panels[i].Dividers); got != "[{20 7 task 1} {30 7 task 2}]" {
			t.Errorf("panel %d has the dividers %s", i, got)
		}
	}
	if svg, _, err := f.Render("svg"); err != nil || bytes.Count(svg, []byte("stroke-dasharray:1,2")) != 6 {
		t.Errorf("the dividers are not all drawn: %v", err)
	}
	diverged := file(t, "diverged.csv", "samples,accuracy,m1,task,accuracy_1\n5,0,,1,0\n")
	if got := draw(t, Request{}, diverged).Panels; len(got) != 1 {
		t.Errorf("a curve without a finite energy has %d panels", len(got))
	}
	both := draw(t, Request{X: "m1"}, path, path).Panels[0]
	if got := fmt.Sprint(both.Dividers); len(both.Series) != 2 || got != "[{5 0 } {12 0 } {5 1 } {12 1 }]" {
		t.Errorf("two sequences have %d lines and the dividers %s", len(both.Series), got)
	}
}

func TestDeepNetworkWithAMaskForEachTask(t *testing.T) {
	var saved bytes.Buffer
	if err := arrays.WriteNPZ(&saved,
		arrays.Of("w1", []float32{1, -2, 3}, 1, 3), arrays.Of("w2", make([]float32, 4), 2, 2), arrays.Of("w3", make([]float32, 9), 3, 3),
		arrays.Of("mask1", make([]uint8, 6), 2, 1, 3), arrays.Of("mask2", []uint8{1, 1, 0, 0, 0, 0, 0, 1}, 2, 2, 2), arrays.Of("mask3", make([]uint8, 18), 2, 3, 3),
	); err != nil {
		t.Fatal(err)
	}
	f := draw(t, Request{Y: []string{"weights", "mask"}}, file(t, "network.npz", saved.String()))
	var titles []string
	for _, panel := range f.Panels {
		titles = append(titles, strings.SplitN(panel.Title, " (", 2)[0])
	}
	if want := slices.Repeat([]string{"Hidden layer 1: 1 units", "Hidden layer 2: 2 units", "Output layer: 3 classes"}, 2); !slices.Equal(titles, want) {
		t.Fatalf("the panels are %q", titles)
	}
	gap := math.NaN()
	if got, want := fmt.Sprint(f.Panels[4].Image.Values), fmt.Sprint([]float64{1, 1, gap, 0, 0, 0, 0, gap, 0, 1}); got != want {
		t.Errorf("the masks of layer 2 are %s, want %s", got, want)
	}
	if first := f.Panels[0]; first.X.Log || first.Image.Shades != figures.Signed {
		t.Errorf("negative weights cannot be seen in %+v", first)
	}
}
