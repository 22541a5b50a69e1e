package plotting

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
)

const results = "\ufeffhidden,mask,plastic,mask-fraction,paths,target-accuracy,max-samples,seed,status,samples,accuracy,m1\r\n" + `10,none,,,,0.9,50,1,reached,5,0.91,10
10,none,,,,0.9,50,2,reached,5,0.91,40
100,none,,,,0.9,99,1,diverged,1,0.1,
10,subnet,2,,,0.9,50,1,limit,50,0.5,9
10,subnet,4,,,0.9,50,1,reached,9,0.92,3
10,subnet,8,,,0.9,50,1,reached,7,0.93,5
100,subnet,4,,,0.9,50,1,reached,9,0.92,7
100,subnet,8,,,0.9,50,1,reached,6,0.91,6
10,synapse,,"1,1",10,0.9,50,1,reached,8,0.9,8
100,synapse,,"0.1,1",10,0.9,50,1,limit,50,0.8,9
`

func file(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// sketch describes the first panel.
func sketch(f figures.Figure) string {
	var lines []string
	for _, series := range f.Panels[0].Series {
		line := series.Name + ":"
		for _, p := range series.Points {
			line += strings.TrimRight(fmt.Sprintf(" %.3g→%.3g %s", p.X, p.Y, p.Mark), " ")
		}
		if len(series.Points) > 0 {
			lines = append(lines, line)
		}
	}
	return strings.Join(lines, "; ")
}

func TestSweeps(t *testing.T) {
	folder := filepath.Dir(file(t, "results.csv", results))
	subnets := []string{"mask=subnet"}
	for want, r := range map[string]Request{
		"mask=none: 10→20 100→NaN diverged; mask=subnet: 10→3 100→6 edge; mask=synapse: 10→8 100→9 not converged": {
			X: "hidden", By: []string{"mask"}, Best: []string{"plastic"},
		},
		"plastic=2: 10→9 not converged; plastic=4: 10→3 100→7; plastic=8: 10→5 100→6": {X: "hidden", Where: subnets},
		": 10→4 100→8 edge":            {X: "hidden", Y: []string{"plastic"}, Best: []string{"plastic"}, Minimise: "m1", Where: subnets},
		": 10→0.93 edge 100→0.92 edge": {X: "hidden", Y: []string{"accuracy"}, Best: []string{"plastic"}, Where: subnets},
		": 0→20 1→3 2→8":               {X: "mask", Best: []string{"plastic"}, Where: []string{"hidden=1e1"}},
		": 5→20 8→8":                   {X: "samples", Where: []string{"hidden=10", "mask=none", "mask=synapse"}},
		": 1→10 2→40":                  {X: "seed", Where: []string{"hidden=10", "mask=none"}},
		"mask=subnet: 2→9 not converged 4→3 8→5; mask=none (no plastic): 2→20 8→20": {
			By: []string{"mask"}, Where: []string{"hidden=10", "mask=none", "mask=subnet"},
		},
	} {
		r.Note = func(note string) { t.Errorf("%+v: %s", r, note) }
		f, err := Draw([]string{folder}, r)
		if err != nil {
			t.Errorf("%+v: %v", r, err)
		} else if got := sketch(f); got != want {
			t.Errorf("%+v:\n got %s\nwant %s", r, got, want)
		}
	}
}

// searched has four values of plastic, of which 20 wins. One seed of 10 hit its limit, and the other was then stopped at once.
const searched = `hidden,mask,plastic,target-accuracy,max-m1,seed,status,samples,accuracy,m1
99,subnet,10,0.9,,1,limit,900,0.8,90
99,subnet,10,0.9,,2,budget,1,0.1,0.01
99,subnet,20,0.9,,1,reached,40,0.9,10
99,subnet,20,0.9,500,2,reached,40,0.9,40
99,subnet,30,0.9,,1,budget,30,0.8,25
99,subnet,30,0.9,,2,reached,30,0.9,36
99,subnet,40,0.9,,1,budget,20,0.7,25
99,subnet,40,0.9,,2,budget,20,0.7,25
`

func TestSearches(t *testing.T) {
	path, best := file(t, "results.csv", searched), []string{"plastic"}
	for _, c := range []struct {
		Request
		want  string
		doubt bool
	}{
		{Request{X: "plastic"}, ": 10→90 not converged 20→20 30→30 stopped 40→25 stopped", false},
		{Request{X: "hidden", Best: best}, ": 99→20", false},
		{Request{X: "hidden", Y: []string{"samples"}, Best: best, Minimise: "m1"}, ": 99→40", false},
		{Request{X: "hidden", Y: []string{"samples"}, Best: best}, ": 99→40 edge", true},
		{Request{X: "hidden", Y: []string{"accuracy"}, Best: best}, ": 99→0.9", true},
	} {
		noted := false
		c.Note = func(string) { noted = true }
		f, err := Draw([]string{path}, c.Request)
		if err != nil {
			t.Fatal(err)
		}
		if got := sketch(f); got != c.want || noted != c.doubt || strings.Contains(f.Note, "may have had a better") != c.doubt {
			t.Errorf("%+v: got %s, with the footnote %q", c, got, f.Note)
		}
		if lowest := f.Panels[0].Series[0].Points[0].Low; c.X == "plastic" && lowest != 90 {
			t.Errorf("the whisker of the setting that failed goes down to %g", lowest)
		}
	}
}

func TestMistakenRequests(t *testing.T) {
	path := file(t, "results.csv", results)
	for want, r := range map[string]Request{
		"did you mean hidden?":       {X: "hiden"},
		"choose from hidden, mask":   {By: []string{"colour-scheme"}},
		"does not hold numbers":      {Y: []string{"mask"}},
		"COLUMN=VALUE":               {Where: []string{"mask"}},
		"no row of":                  {Where: []string{"mask=neuron"}},
		"name a setting to minimise": {Best: []string{"samples"}},
		"no effect without --best":   {Minimise: "m1"},
		"say what it is best for":    {Y: []string{"plastic"}, Best: []string{"plastic"}},
		"no setting is left to vary": {Where: []string{"hidden=10", "mask=none"}},
	} {
		if _, err := Draw([]string{path}, r); !errors.As(err, new(*RequestError)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: %v, want %q", r, err, want)
		}
	}
}

func TestFilesThatCannotBeDrawn(t *testing.T) {
	for content, want := range map[string]string{
		"": "is neither", "a;b\n1;2\n": "is neither", "samples,accuracy\n": "no rows yet", "samples,accuracy\n1\n": "not a CSV table",
	} {
		if _, err := Draw([]string{file(t, "x.csv", content)}, Request{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", content, err, want)
		}
	}
}

func TestCurvesAndTheirScales(t *testing.T) {
	path := file(t, "curve.csv", "samples,accuracy,m1\n10,0.1,1\n1000,0.9,50\n")
	f, err := Draw([]string{path, path}, Request{Y: []string{"accuracy", "m1"}})
	if err != nil {
		t.Fatal(err)
	}
	if got, one := sketch(f), path+": 10→0.1 1e+03→0.9"; got != one+"; "+one {
		t.Error(got)
	}
	if f.Panels[0].X.Log || f.Panels[0].Y.Log || !f.Panels[1].Y.Log {
		t.Errorf("only m1 should be logarithmic: %+v", f.Panels)
	}
}

func TestSynapsesAsPictures(t *testing.T) {
	panels := inputPanels(savedLayer{1, 2, 5, []float64{1, 2, 3, 4, 99, 10, 20, 30, 40, 99}}, false)
	if total := panels[0].Image.Values; !slices.Equal(total, []float64{11, 22, 33, 44}) {
		t.Errorf("summed inputs %v", total)
	}
	gap := math.NaN()
	if got, want := fmt.Sprint(panels[1].Image.Values), fmt.Sprint([]float64{1, 2, gap, 10, 20, 3, 4, gap, 30, 40}); got != want {
		t.Errorf("tiles %s, want %s", got, want)
	}
}
