package plan

import (
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestSearchesOfGrids(t *testing.T) {
	p, err := Parse(Source{Text: `
[base]
best = "plastic"
curve = true
[[grid]]
plastic = [1, 2, 3]
hidden = [10, 20]
mask = "subnet"
[[grid]]
curve = false
[[grid]]
best = []
[[grid]]
propose = "k*dw"
param.k = [1, 2]
lazy = [false, true]
lr = [1, 2]
best = ["param.k", "lr"]
minimise = "samples, hidden_m1"`})
	if err != nil {
		t.Fatal(err)
	}
	plastic, two, figures := []string{"plastic"}, []string{"param.k", "lr"}, []string{"samples", "hidden_m1"}
	want := []Search{
		{plastic, usualFigures, []int{0, 2, 4}}, {plastic, usualFigures, []int{1, 3, 5}}, {plastic, usualFigures, []int{6}},
		{two, figures, []int{8, 9, 12, 13}}, {two, figures, []int{10, 11, 14, 15}},
	}
	if diff := cmp.Diff(want, p.Searches); diff != "" {
		t.Error(diff)
	}
	if c := p.Cells; c[2].Remoteness >= c[0].Remoteness || c[0].Remoteness != c[4].Remoteness || c[7].IsSearched || !c[7].KeepsCurve || c[6].KeepsCurve {
		t.Errorf("the cells are %+v", c)
	}
}
