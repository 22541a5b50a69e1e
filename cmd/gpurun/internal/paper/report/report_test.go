package report

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
)

func TestWrite(t *testing.T) {
	const markup = "<em>my data</em>"
	dir := t.TempDir()
	r := Report{Caveats: []string{markup}, Facts: [][2]string{{"Task", markup}}, Analyses: []paper.Analysis{{
		Experiment: paper.Experiment{Name: "fig9"},
		Claims: []paper.Claim{
			{ID: "a", Band: evidence.WithinFactor(0.06, 2), Ours: evidence.Estimate{Value: 0.007, Low: 0.005, High: 0.01, Seeds: 3}},
			{ID: "b", Band: evidence.AtLeast(1e8), Ours: evidence.Estimate{Value: 2.5e8, Low: 2.5e8, High: math.Inf(1), Seeds: 1}},
			{ID: "c", Band: evidence.AtMost(1), Ours: evidence.Unknown("no run")},
		},
	}, {
		Experiment: paper.Experiment{Name: "later"},
		Claims: []paper.Claim{
			{ID: "a-again", Origin: paper.FollowUp, Follows: "a", Statement: "Again.", Band: evidence.AtMost(1), Ours: evidence.Estimate{Seeds: 2}},
			{ID: "z-again", Origin: paper.FollowUp, Follows: "z", Statement: "Alone.", Band: evidence.AtLeast(1), Ours: evidence.Estimate{Seeds: 2}},
		},
	}, {
		Experiment: paper.Experiment{Name: "ours"},
		Claims:     []paper.Claim{{ID: "d", Origin: paper.Own, Statement: "Ours.", Band: evidence.AtLeast(1), Ours: evidence.Estimate{Seeds: 2}}},
	}}}
	if _, err := r.Write(dir); err != nil {
		t.Fatal(err)
	}
	read := func(name string) string {
		content, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		return string(content)
	}
	for name, wanted := range map[string][]string{
		"claims.csv":         {"a,,,,,0.007,0.005,0.01,3,0.03,0.12,disagrees,,a-again\n", "b,,,,,250000000,250000000,,1,100000000,,agrees,\"one seed", "c,,,,,,,,0,,1,inconclusive,no run,\n"},
		"further-claims.csv": {",agrees,,follow-up,a\n", ",disagrees,,follow-up,z\n", ",disagrees,,own,\n"},
		"claims.md":          {"| 0.03 to 0.12 | 0.007 (0.005 to 0.01) | **disagrees** |\n| ↳ *Chosen afterwards:* Again.", "Alone.", "| expected |", "| ≥ 10⁸ | 2.5·10⁸ (≥ 2.5·10⁸) |", "| ≤ 1 | none | inconclusive (no run) |"},
		PageFile:             {"3 claims: 1 agree, 1 disagree, 1 inconclusive.", "2 follow-ups, chosen afterwards: 1 agree, 1 disagree", "1 expectations of our own: 0 agree, 1 disagree", "Where we disagree", "&lt;em&gt;my data", `src="data:image/svg`},
		"fig9.png":           {"PNG"}, "fig9.pdf": {"%PDF"}, "fig9.svg": {"<svg"}, "fig9.csv": {"panel,series"},
	} {
		for _, want := range wanted {
			if !strings.Contains(read(name), want) {
				t.Errorf("%s lacks %q", name, want)
			}
		}
	}
	page := read(PageFile)
	if rows := strings.Count(read("claims.csv"), "\n") - 1; rows != 3 {
		t.Errorf("claims.csv has %d rows, and the paper 3 claims", rows)
	}
	// A disagreement is also listed at the top, with its follow-up. Ours are not the paper's.
	for statement, want := range map[string]int{"Again.": 2, "Alone.": 1, "Ours.": 1} {
		if got := strings.Count(page, statement); got != want {
			t.Errorf("the page has %q %d times, want %d", statement, got, want)
		}
	}
	if strings.Contains(page, markup) {
		t.Error("a user's text became markup")
	}
	for _, link := range regexp.MustCompile(`(?:src|href)="([^"]*)"`).FindAllStringSubmatch(page, -1) {
		if !strings.HasPrefix(link[1], "data:") && !strings.HasPrefix(link[1], "#") {
			t.Errorf("the page needs %s", link[1])
		}
	}
}
