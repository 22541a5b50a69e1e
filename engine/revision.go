package engine

// corrections lists each revision of the model's arithmetic after the first, with the runs whose
// results it corrected. A change of rounding is no correction. docs/compatibility.md describes them.
var corrections = []correction{
	// The CPU took the activity of a unit with no plastic outgoing synapse for 0.
	{2, func(c Config) bool {
		masksOutputs := c.Mask == "synapse" && len(c.MaskFraction) == 2 && c.MaskFraction[1] < 1 && !c.CacheSpread
		return masksOutputs && c.Select == "by-activity" && c.SelectFraction < 1 && c.Optimizer == "sgd" && c.WeightDecay == 0
	}},
}

type correction struct {
	revision int
	affects  func(Config) bool
}

// Revision returns the revision of the model's arithmetic that this version computes for resolved
// settings: that of the last correction to their results, or 1 if there was none. So a correction
// outdates only the results that it changes, and those are the ones with a lower Result.Revision.
func (c Config) Revision() int {
	revision := 1
	for _, fix := range corrections {
		if fix.affects(c) {
			revision = max(revision, fix.revision)
		}
	}
	return revision
}
