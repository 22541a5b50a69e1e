// Package report writes a reproduction of the paper: its figures, its claims and one page with both.
package report

import (
	"fmt"
	"path/filepath"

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

// Claims returns those of all the experiments.
func (r Report) Claims() []paper.Claim {
	var claims []paper.Claim
	for _, analysis := range r.Analyses {
		claims = append(claims, analysis.Claims...)
	}
	return claims
}

// With returns the claims that have a verdict.
func (r Report) With(verdict evidence.Verdict) []paper.Claim {
	var claims []paper.Claim
	for _, claim := range r.Claims() {
		if claim.Verdict() == verdict {
			claims = append(claims, claim)
		}
	}
	return claims
}

// Tally counts the verdicts in a sentence.
func (r Report) Tally() string {
	return fmt.Sprintf("%d claims: %d agree, %d disagree, %d inconclusive.",
		len(r.Claims()), len(r.With(evidence.Agrees)), len(r.With(evidence.Disagrees)), len(r.With(evidence.Inconclusive)))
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
