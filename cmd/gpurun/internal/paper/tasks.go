package paper

import (
	"fmt"
	"strconv"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
)

const (
	taskCount     = 5
	subnetPerTask = subnet + " mask-draw=per-task"
)

var (
	permuted  = fmt.Sprintf("permuted:%d", taskCount)
	taskRules = []rule{
		{"unrestricted", unrestricted, figures.Black}, {"a subnet for each task", subnetPerTask, figures.Purple},
		{"top-k by layer", topLayer, figures.Sky}, {"caching", caching, figures.Blue},
	}
)

// taskSize is shared out among the tasks' subnets, which are of the usual size if the preset allows.
func (s Study) taskSize() int { return min(taskCount*s.small, s.medium) }

func planTasks(p *planWriter) {
	p.comment("The limit on the samples is for each task")
	for _, g := range []grid{
		{},
		{"mask": "subnet", "plastic": p.taskSize() / taskCount, "mask-draw": "per-task"},
		grid{"select": "layer", "select-fraction": p.slowAxis([]float64{0.001, 0.003, 0.01, 0.03, 0.1, 0.3}, 0.03)}.searching("select-fraction", m1),
		grid{"cache-threshold": p.slowAxis([]float64{0.0001, 0.0003, commonThreshold, 0.003}, commonThreshold)}.searching("cache-threshold", m1),
	} {
		g["sequence"], g["max-samples"] = permuted, p.maxSamples
		p.add(p.taskSize(), g)
	}
}

// overTasks returns a rule's setting with least M1 over the whole sequence.
func (r results) overTasks(rule string) outcomes.Optimum {
	return r.at(r.taskSize(), rule+" sequence="+permuted).Best(m1)
}

func claimsTasks(r results) []Claim {
	plain := r.overTasks(unrestricted)
	claims := []Claim{{
		ID: "tasks-later-cheaper", Statement: "An unrestricted network spends less on the last task than on the first.", Paper: "less",
		Measure: atSize("M1 of the last task over that of the first", r.taskSize()), Band: evidence.AtMost(1),
		Ours: plain.Cost(ofTask(taskCount, m1)).Over(plain.Cost(ofTask(1, m1))).GeometricMean(),
	}}
	for _, expected := range []struct {
		id, name, rule    string
		m0, m1, forgetful expectation
	}{
		{"subnet", "a subnet for each task", subnetPerTask, expectSaving, expectSaving, expectMoreForgetting},
		{"top-layer", "top-k", topLayer, expectLargeSaving, expectSaving, expectSimilarForgetting},
		{"caching", "caching", caching, expectLargeSaving, expectLargeSaving, expectSimilarForgetting},
	} {
		claim := func(column, name string, e expectation) Claim {
			ratio := r.overTasks(expected.rule).Cost(column).Over(plain.Cost(column))
			if column == outcomes.Forgetting && (ratio.AtLeast || ratio.AtMost) {
				// What an unfinished sequence has forgotten is a bound in neither direction.
				ratio.AtLeast, ratio.AtMost = true, true
			}
			return Claim{
				ID: "tasks-" + expected.id + "-" + column, Statement: fmt.Sprintf("Over five tasks, %s %s %s.", expected.name, e.verb, name), Paper: e.word,
				Measure: atSize(name+" over that of unrestricted learning", r.taskSize()), Band: e.band, Ours: ratio.GeometricMean(),
			}
		}
		claims = append(claims, claim(m0, "M0", expected.m0), claim(m1, "M1", expected.m1), claim(outcomes.Forgetting, "forgetting", expected.forgetful))
	}
	return claims
}

// expectation is a band for a ratio, with its words.
type expectation struct {
	verb, word string
	band       evidence.Band
}

var (
	expectSaving            = expectation{"saves", "saves", saves}
	expectLargeSaving       = expectation{"saves much", "much", savesMuch}
	expectSimilarForgetting = expectation{"causes similar", "similar", similar}
	expectMoreForgetting    = expectation{"causes more", "more", evidence.AtLeast(same.High)}
)

func drawTasks(r results) figures.Figure {
	figure := figures.Figure{Columns: 2, PanelWidth: 370, PanelHeight: 190}
	for _, shown := range []struct{ column, title string }{
		{m0, "(a) M0 of each task"}, {m1, "(b) M1 of each task"}, {accuracy, "(c) Accuracy on each task at the end"},
	} {
		panel := figures.Panel{Title: shown.title + ", " + sizeName(r.taskSize()), X: figures.Axis{Label: "task"}, Y: columnAxis(shown.column)}
		for task := range taskCount {
			panel.X.Categories = append(panel.X.Categories, strconv.Itoa(task+1))
		}
		for _, each := range taskRules {
			series, best := figures.Series{Name: each.name, Colour: each.colour}, r.overTasks(each.query)
			for task := range taskCount {
				series.Points = append(series.Points, figures.PointOf(float64(task), best, ofTask(task+1, shown.column)))
			}
			panel.Series = append(panel.Series, series)
		}
		figure.Panels = append(figure.Panels, panel)
	}
	forgetting := figures.Panel{Title: "(d) Forgetting, as an arithmetic mean", X: figures.Axis{Label: "accuracy lost"}}
	series := figures.Series{Colour: figures.Black, Style: figures.Dots}
	for i, each := range taskRules {
		forgetting.Y.Categories = append(forgetting.Y.Categories, each.name)
		series.Points = append(series.Points, figures.PointOf(float64(i), r.overTasks(each.query), outcomes.Forgetting))
	}
	forgetting.Series = []figures.Series{series}
	figure.Panels = append(figure.Panels, forgetting)
	return figure
}
