package model

import (
	"slices"

	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/internal/settings"
	"github.com/gpurun/gpurun/internal/settings/sequence"
)

// outsideIdentity lists the hardware, and the settings that only say where to find what a checksum covers.
var outsideIdentity = []string{"device", "threads", "data", "validation", "validation-fraction", "label-column", "drop-columns", "header", "init", "order"}

// Identity returns the settings that tell a run from others, beside the checksums of its files. config
// points to the resolved settings, with the exponents sorted, and unused names those without effect.
//
// Settings at their default are left out, so that one added later changes no identity. Stored results
// and checkpoints depend on every detail here.
func Identity(config any, unused map[string]string) map[string]string {
	identity := map[string]string{}
	for _, s := range settings.Of(config) {
		if _, noEffect := unused[s.Name]; noEffect || slices.Contains(outsideIdentity, s.Name) || s.IsDefault() {
			continue
		}
		if !settings.IsFormula(s.Name) {
			identity[s.Name] = s.String()
		} else if text := formula.Canonical(s.String()); text != s.Default {
			identity[s.Name] = text
		}
	}
	if _, ownFractions := unused["paths"]; !ownFractions {
		// The optimum follows from the rest, and its last digit should not matter.
		delete(identity, "mask-fraction")
	}
	if tasks, _ := sequence.Parse(identity["sequence"]); tasks.Kind == sequence.List {
		// The data's checksum covers the sets and their order, wherever they are kept.
		delete(identity, "sequence")
	}
	return identity
}
