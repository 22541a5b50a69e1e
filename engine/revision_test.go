package engine_test

import "testing"

func TestOnlyCorrectedRunsHaveALaterRevision(t *testing.T) {
	const corrected = "mask=synapse mask-fraction=0.5,0.2 select=by-activity "
	for flags, want := range map[string]int{
		"":                                 1,
		corrected:                          2,
		corrected + "device=reference":     2,
		corrected + "cache-threshold=0.01": 2,
		"mask=synapse paths=1 select=by-activity":       2,
		corrected + "mask-fraction=0.5":                 1,
		corrected + "select=by-error":                   1,
		corrected + "weight-decay=0.1":                  1,
		corrected + "cache-threshold=0.01 cache-spread": 1,
	} {
		if result := train(t, flags+" max-samples=0"); result.Revision != want || result.Config.Revision() != want {
			t.Errorf("%q has the revision %d, and its settings %d: want %d", flags, result.Revision, result.Config.Revision(), want)
		}
	}
}
