package store

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/internal/settings"
	"github.com/gpurun/gpurun/internal/settings/sequence"
)

// idBytes makes a collision among a million runs less likely than 1 in 10¹⁷.
const idBytes = 12

// Checksums stand for the files that a run reads. Those of Init and Order are empty without them.
type Checksums struct {
	Data, Init, Order string
}

// outsideIdentity lists the settings that are no part of a group's identity: the hardware, the
// seed, and those that only say where to find what Checksums covers.
var outsideIdentity = []string{"device", "threads", "seed", "data", "validation", "validation-fraction", "label-column", "drop-columns", "header", "init", "order"}

// The defaults, and each as text, are worked out once: a large folder needs them very often.
var (
	defaults     = engine.DefaultConfig()
	defaultTexts = func() map[string]string {
		texts := map[string]string{}
		for _, s := range settings.Of(&defaults) {
			texts[s.Name] = s.String()
		}
		return texts
	}()
)

// Group identifies resolved settings but for the seed. Settings at their default are left
// out, so that one added later changes no identity. Stored results depend on every detail here.
func Group(c engine.Config, sums Checksums) string {
	lines := []string{"data-checksum=" + sums.Data, "init-checksum=" + sums.Init, "order-checksum=" + sums.Order}
	unused := c.Unused()
	if _, ownFractions := unused["paths"]; !ownFractions {
		// The optimum follows from the rest, and its last digit should not matter.
		c.MaskFraction = nil
	}
	if tasks, _ := sequence.Parse(c.Sequence); tasks.Kind == sequence.List {
		// The data's checksum covers the sets and their order, wherever they are kept.
		c.Sequence = ""
	}
	c.Alpha = slices.Sorted(slices.Values(c.Alpha))
	for _, s := range settings.Of(&c) {
		if _, noEffect := unused[s.Name]; noEffect || slices.Contains(outsideIdentity, s.Name) {
			continue
		}
		text := s.String()
		if settings.IsFormula(s.Name) && text != defaultTexts[s.Name] {
			text = formula.Canonical(text)
		}
		if text != defaultTexts[s.Name] {
			lines = append(lines, s.Name+"="+text)
		}
	}
	slices.Sort(lines)
	return digest(strings.Join(lines, "\n"))
}

// ID identifies a run.
func ID(group string, seed uint64) string { return digest(fmt.Sprintf("%s\nseed=%d", group, seed)) }

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:idBytes])
}

func isID(text string) bool {
	return len(text) == 2*idBytes && strings.Trim(text, "0123456789abcdef") == ""
}
