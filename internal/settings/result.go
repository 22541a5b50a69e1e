package settings

import "slices"

// AreFromResult reports whether the given settings look like a result's config that is being
// given back. That always has these two, which resolving fills in, and few people write both.
func AreFromResult(given []string) bool {
	return slices.Contains(given, "input-scale") && slices.Contains(given, "max-samples")
}
