package plotting

import (
	"fmt"
	"slices"

	"github.com/gpurun/gpurun/engine"
)

// revisionColumn holds the revision of the model's arithmetic. Runs of two revisions are never
// averaged, joined by a line or compared for the best, unless all are up to date.
const revisionColumn = "revision"

// fillRevisions gives revision 1 to the rows that have none, as in a table of the first release.
func (t *table) fillRevisions() {
	if !slices.Contains(t.columns, revisionColumn) {
		t.columns = append(t.columns, revisionColumn)
	}
	for _, row := range t.rows {
		if row[revisionColumn] == "" {
			row[revisionColumn] = "1"
		}
	}
}

// separateRevisions gives each revision its own curves, and warns of outdated ones.
func (s *sweepPlot) separateRevisions(t table) {
	var outdated int
	several, upToDate := false, true
	for _, row := range t.rows {
		// A cell that cannot be read leaves its default, which no correction concerns.
		config, _ := engine.RestoreConfig(row, "")
		stored, own := number(row[revisionColumn]), float64(config.Revision())
		several, upToDate = several || row[revisionColumn] != t.rows[0][revisionColumn], upToDate && stored == own
		if stored < own {
			outdated++
		}
	}
	if several && !upToDate && s.X != revisionColumn && !slices.Contains(s.By, revisionColumn) {
		s.By = append(slices.Clone(s.By), revisionColumn)
		s.Note("The runs are of several revisions of the model, and each has its own curves. To draw one, add --where revision=NUMBER.")
	}
	if outdated > 0 {
		s.caveat = fmt.Sprintf("Runs of an older revision of the model, with an error that has since been corrected: %d of %d.", outdated, len(t.rows))
		s.Note(s.caveat + " To train them again, repeat their sweep with --repeat-outdated.")
	}
}
