// Package report writes a reproduction of the paper: its figures, its claims and one page with both.
package report

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

// PageFile is the name of the page in a report's folder.
const PageFile = "index.html"

// Report is the experiments that have been run, and how.
type Report struct {
	Analyses []paper.Analysis
	// Caveats stand at the top of the page.
	Caveats []string
	// Facts say how the runs were made, as pairs of a name and a value.
	Facts [][2]string
}

// claims returns those of all the experiments that keep accepts.
func (r Report) claims(keep func(paper.Claim) bool) []paper.Claim {
	var claims []paper.Claim
	for _, analysis := range r.Analyses {
		claims = append(claims, analysis.Claims...)
	}
	return slices.DeleteFunc(claims, func(c paper.Claim) bool { return !keep(c) })
}

func (r Report) from(origin paper.Origin) []paper.Claim {
	return r.claims(func(c paper.Claim) bool { return c.Origin == origin })
}

// Disagreements returns the paper's claims that our runs contradict.
func (r Report) Disagreements() []paper.Claim {
	return r.claims(func(c paper.Claim) bool { return c.Origin == paper.Paper && c.Verdict() == evidence.Disagrees })
}

// FollowUps returns those of the claim with an ID.
func (r Report) FollowUps(id string) []paper.Claim {
	return r.claims(func(c paper.Claim) bool { return c.Origin == paper.FollowUp && c.Follows == id })
}

// Tallies counts the verdicts, in a sentence for each origin that has any.
func (r Report) Tallies() []string {
	var tallies []string
	for _, counted := range []struct {
		origin paper.Origin
		name   string
	}{{paper.Paper, "claims"}, {paper.FollowUp, "follow-ups, chosen afterwards"}, {paper.Own, "expectations of our own"}} {
		claims, with := r.from(counted.origin), map[evidence.Verdict]int{}
		for _, c := range claims {
			with[c.Verdict()]++
		}
		if len(claims) > 0 {
			tallies = append(tallies, fmt.Sprintf("%d %s: %d agree, %d disagree, %d inconclusive.",
				len(claims), counted.name, with[evidence.Agrees], with[evidence.Disagrees], with[evidence.Inconclusive]))
		}
	}
	return tallies
}

// Write puts every figure in every format, the claims and the page into a folder. It returns the
// characters that some format lacks.
func (r Report) Write(dir string) (lost figures.Lost, err error) {
	files := map[string][]byte{"claims.md": r.claimsMarkdown()}
	for _, analysis := range r.Analyses {
		for _, format := range figures.Formats {
			content, lacking, err := analysis.Figure.Render(format)
			if err != nil {
				return nil, fmt.Errorf("drawing %s: %w", analysis.Name, err)
			}
			files[analysis.Name+"."+format] = content
			lost.Add(lacking...)
		}
	}
	if files["claims.csv"], err = r.claimsCSV(); err != nil {
		return nil, err
	}
	if files["further-claims.csv"], err = r.furtherCSV(); err != nil {
		return nil, err
	}
	if files[PageFile], err = r.page(files); err != nil {
		return nil, err
	}
	for name, content := range files {
		if err := atomicfile.WriteBytes(filepath.Join(dir, name), content); err != nil {
			return nil, err
		}
	}
	return lost, nil
}
