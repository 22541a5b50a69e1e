package plotting

import (
	"strings"
	"testing"
)

const formulaResults = `propose,cost,param,param.k,seed,status,samples,accuracy,m1,m_cost
'-k*w + dw,dw,k=-1,-1,1,reached,5,0.9,2,-3
'-k * w+(dw),dw,k=-1,-1,2,reached,5,0.9,8,1
'-k*w + dw,dw,k=2,2,1,reached,5,0.9,1,0
'-k*w + dw,dw,k=2,2,2,reached,5,0.9,9,40
"max(dw, k)",dw,k=2,2,1,reached,5,0.9,5,1
dw,dw,,,1,reached,5,0.9,7,2
`

func TestSweepsOfFormulas(t *testing.T) {
	path, decay := file(t, "results.csv", formulaResults), []string{"propose=(-k)*w+dw"}
	for want, r := range map[string]Request{
		"propose=-k*w + dw: -1→4 2→3; propose=max(dw, k): 2→5; propose=dw (no param.k): -1→7 2→7": {By: []string{"propose"}},
		": -1→-1 2→20":        {X: "param.k", Y: []string{"m_cost"}, Where: decay},
		": 0→4 1→3":           {X: "param", Where: decay},
		": 0→-1 edge 1→1 2→2": {X: "propose", Y: []string{"m_cost"}, Best: []string{"param.k"}},
		": 0→-1 edge":         {X: "propose", Y: []string{"param.k"}, Best: []string{"param.k"}, Minimise: "m_cost", Where: decay},
		"param.k=2: 0→20 1→1": {X: "propose", Y: []string{"m_cost"}, By: []string{"param.k"}, Where: []string{"param.k=2.0"}},
	} {
		r.Note = func(note string) { t.Errorf("%+v: %s", r, note) }
		f, err := Draw([]string{path}, r)
		if err != nil {
			t.Errorf("%+v: %v", r, err)
		} else if got := sketch(f); got != want || f.Panels[0].Y.Log {
			// In the last, the means span a factor of 20, but one seed cost nothing.
			t.Errorf("%+v, logarithmic %v:\n got %s\nwant %s", r, f.Panels[0].Y.Log, got, want)
		}
	}
}

func TestDefaultScoreSplitsNoCurve(t *testing.T) {
	path := file(t, "results.csv", "hidden,select,score,seed,status,samples,accuracy,m1\n5,layer,abs(dw),1,reached,5,0.9,1\n5,by-error,,1,reached,5,0.9,2\n")
	if f, err := Draw([]string{path}, Request{X: "hidden", Best: []string{"select"}}); err != nil || sketch(f) != ": 5→1" {
		t.Errorf("%v: %s", err, sketch(f))
	}
}

func TestLongFormulasGoToTheFootnote(t *testing.T) {
	long := strings.Repeat("w*", 100)
	path := file(t, "results.csv", "hidden,propose,seed,status,samples,accuracy,m1\n5,"+long+"1,1,reached,5,0.9,1\n5,"+long+"2,1,reached,5,0.9,2\n")
	f, err := Draw([]string{path}, Request{X: "hidden"})
	start := "propose=" + long[:40]
	if err != nil || sketch(f) != start+"… [1]: 5→1; "+start+"… [2]: 5→2" || f.Note != "[1] is "+long+"1. [2] is "+long+"2." {
		t.Fatalf("%v: %s, with the note %s", err, sketch(f), f.Note)
	}
	if svg, _, err := f.Render("svg"); err != nil || strings.Contains(string(svg), long) {
		t.Errorf("the note is not broken into lines: %v", err)
	}
	if f, err = Draw([]string{path}, Request{X: "hidden", WholeFormulas: true}); err != nil || f.Panels[0].Series[1].Name != "propose="+long+"2" {
		t.Errorf("%v: %s", err, sketch(f))
	}
}
